"""What the IEC 62325 documents share: checked identifiers, the header and the XML itself."""

import uuid
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, TypeAlias

from lxml import etree
from stdnum import ean
from stdnum.eu import eic
from stdnum.exceptions import InvalidChecksum, ValidationError

from app.formats.areas import EIC_OF_ZONE, zone_code
from app.formats.errors import FormatError, quoted
from app.formats.exports.schema import ExportOptions


class Identifier(NamedTuple):
    code: str
    scheme: str = "A01"


# An element's name and content, in the schema's order. None leaves the element out.
Node: TypeAlias = tuple[str, "str | Identifier | list[Node] | None"]


def checked_eic(code: str, option: str) -> Identifier:
    try:
        return Identifier(eic.validate(code.upper()))
    except InvalidChecksum:
        cause = "its check character does not match"
    except ValidationError:
        cause = "an EIC has 16 letters, digits and hyphens"
    raise FormatError(f"{quoted(code)} is not a valid EIC: {cause}", option)


def party(code: str, option: str) -> Identifier:
    """A party's EIC, or the 13-digit GS1 number that some system operators use."""
    if len(code) == 13 and code.isascii() and code.isdecimal():
        if not ean.is_valid(code):
            raise FormatError(f"{quoted(code)} is not a GS1 number: wrong check digit", option)
        return Identifier(code, "A10")
    found = checked_eic(code, option)
    if found.code[2] == "Y":
        raise FormatError(f"{quoted(code)} is the EIC of an area, not of a party", option)
    return found


def area(name: str, option: str) -> Identifier:
    """An area by its EIC or its short code."""
    code = EIC_OF_ZONE.get(zone_code(name), name)
    if len(code) < 10:
        raise FormatError(f"unknown area {quoted(name)}; give its EIC", option)
    found = checked_eic(code, option)
    if found.code[2] != "Y":
        raise FormatError(f"{quoted(name)} is not the EIC of an area, which has Y third", option)
    return found


class Parties(NamedTuple):
    sender: Identifier
    receiver: Identifier
    area: Identifier
    domain: Identifier

    @classmethod
    def of(cls, options: ExportOptions) -> "Parties":
        sender, receiver, zone = options.required("sender", "receiver", "area")
        return cls(
            party(sender, "sender"),
            party(receiver, "receiver"),
            area(zone, "area"),
            area(options.domain or zone, "domain"),
        )


class DocumentCodes(NamedTuple):
    """The usual codes of one kind of document. The export's settings replace them by name."""

    document_type: str
    process_type: str
    sender_role: str
    receiver_role: str
    classification: str | None = None


def header(
    options: ExportOptions, parties: Parties, usual: DocumentCodes, covered: Node
) -> list[Node]:
    created = (options.created_at or datetime.now(UTC)).astimezone(UTC)
    sender_role = options.sender_role or usual.sender_role
    return [
        ("mRID", options.document_id or str(uuid.uuid4())),
        ("revisionNumber", str(options.revision)),
        ("type", options.document_type or usual.document_type),
        ("process.processType", options.process_type or usual.process_type),
        ("process.classificationType", usual.classification),
        ("sender_MarketParticipant.mRID", parties.sender),
        ("sender_MarketParticipant.marketRole.type", sender_role),
        ("receiver_MarketParticipant.mRID", parties.receiver),
        (
            "receiver_MarketParticipant.marketRole.type",
            options.receiver_role or usual.receiver_role,
        ),
        ("createdDateTime", f"{created:%Y-%m-%dT%H:%M:%SZ}"),
        covered,
        ("domain.mRID", parties.domain),
        ("subject_MarketParticipant.mRID", parties.sender),
        ("subject_MarketParticipant.marketRole.type", sender_role),
    ]


def interval(start: datetime, end: datetime) -> list[Node]:
    return [("start", f"{start:%Y-%m-%dT%H:%MZ}"), ("end", f"{end:%Y-%m-%dT%H:%MZ}")]


def period(start: datetime, resolution: timedelta, points: Sequence[list[Node]]) -> Node:
    return "Period", [
        ("timeInterval", interval(start, start + len(points) * resolution)),
        ("resolution", f"PT{resolution // timedelta(minutes=1)}M"),
        *(("Point", [("position", str(at)), *point]) for at, point in enumerate(points, 1)),
    ]


def decimal(value: float) -> str:
    """A plain decimal: the schemas refuse exponents and more than 17 digits."""
    return f"{round(value, 6) + 0.0:.6f}".rstrip("0").rstrip(".")


def to_xml(name: str, namespace: str, children: Iterable[Node]) -> bytes:
    def fill(parent: etree._Element, nodes: Iterable[Node]) -> None:
        for tag, content in nodes:
            if content is None:
                continue
            element = etree.SubElement(parent, f"{{{namespace}}}{tag}")
            if isinstance(content, Identifier):
                element.text = content.code
                element.set("codingScheme", content.scheme)
            elif isinstance(content, str):
                element.text = content
            else:
                fill(element, content)

    root = etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})  # type: ignore[dict-item]
    fill(root, children)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
