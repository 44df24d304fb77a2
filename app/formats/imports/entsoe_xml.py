"""ENTSO-E's XML documents: prices (A44), and load and generation in the same shape."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise

from lxml import etree

from app.formats.areas import zone_code
from app.formats.errors import FormatError, quoted
from app.formats.imports.cells import Allowance, Cell, Row, tidy
from app.formats.imports.layouts import Layout
from app.formats.imports.table import Table

Element = etree._Element

_LABELS = {
    "Sequence": "classificationSequence_AttributeInstanceComponent.position",
    "Contract": "contract_MarketAgreement.type",
    "Business": "businessType",
    "Production type": "MktPSRType/psrType",
}
_UNIT_CODES = {"MAW": "MW", "MWH": "MWh", "KWH": "kWh", "KWT": "kW"}


def read_document(text: str, allowance: Allowance) -> Table:
    root = _parse(text)
    all_series = root.findall("{*}TimeSeries")
    if not all_series:
        reason = _text(root, "Reason/text")
        said = f"; it says {quoted(reason)}" if reason else ""
        raise FormatError(f"the XML file has no ENTSO-E TimeSeries{said}")
    value_tag = "quantity" if root.find(".//{*}price.amount") is None else "price.amount"
    # A few bytes can stand for years of repeated values, so they are counted before any is made.
    steps = sum(_grid(period)[2] for period in root.iterfind("{*}TimeSeries/{*}Period"))
    allowance.take_implied(steps - len(root.findall("{*}TimeSeries/{*}Period/{*}Point")))
    rows = allowance.take(row for series in all_series for row in _rows(series, value_tag))
    name = "entsoe_a44_xml" if _text(root, "type") == "A44" else "entsoe_xml"
    names = ["start", "end", "Area", *_LABELS, "Flow", "Unit", value_tag]
    return Table(Layout(name, decimal="point"), names, rows)


def _parse(text: str) -> Element:
    if "<!DOCTYPE" in text:
        raise FormatError("the file has a DOCTYPE: XML entities are not read")
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True
    )
    # The text is decoded already, so its declaration may no longer be true.
    body = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    try:
        return etree.fromstring(body.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        raise FormatError(f"the file is not well-formed XML: {error}") from None


def _text(element: Element, *paths: str) -> str:
    """The text at the first of these paths that has any, in whatever namespace."""
    found = (element.findtext("{*}" + path.replace("/", "/{*}")) for path in paths)
    return tidy(next(filter(None, found), ""))


def _rows(series: Element, value_tag: str) -> Iterator[Row]:
    curve = _text(series, "curveType") or "A01"
    if curve not in ("A01", "A03"):
        raise FormatError(f"{_place(series)}: curveType {quoted(curve)} is not A01 or A03")
    labels = _labels(series, value_tag)
    for period in series.iterfind("{*}Period"):
        start, step, count = _grid(period)
        try:
            points = _points(period, count)
        except FormatError as error:
            edges = [start.isoformat(), (start + count * step).isoformat()]
            yield Row(_place(period), [*edges, *labels, "-"], error.detail)
            continue
        for position, following in pairwise([*sorted(points), count + 1]):
            point = points[position]
            value = _text(point, value_tag) or "-"
            # In curve type A03 a value holds until the next position given.
            for index in range(position - 1, following - 1 if curve == "A03" else position):
                edges = [(start + (index + end) * step).isoformat() for end in (0, 1)]
                yield Row(_place(point), [*edges, *labels, value])


def _labels(series: Element, value_tag: str) -> list[Cell]:
    into = zone_code(_text(series, "in_Domain.mRID", "inBiddingZone_Domain.mRID"))
    out_of = zone_code(_text(series, "out_Domain.mRID", "outBiddingZone_Domain.mRID"))
    flow = "" if into == out_of else f"from {out_of}" if out_of else f"into {into}"
    kind = "price" if value_tag == "price.amount" else "quantity"
    code = _text(series, f"{kind}_Measure_Unit.name", f"{kind}_Measurement_Unit.name")
    unit = _UNIT_CODES.get(code, code)
    if kind == "price":
        unit = f"{_text(series, 'currency_Unit.name')}/{unit}"
    named = [
        f"{name} {text}" if (text := _text(series, path)) else "" for name, path in _LABELS.items()
    ]
    return [into or out_of, *named, flow, unit]


def _grid(period: Element) -> tuple[datetime, timedelta, int]:
    """A period's start, its step, and how many steps it has."""
    resolution = _text(period, "resolution")
    found = re.fullmatch(r"PT([1-9][0-9]{0,2})([MH])", resolution)
    if not found:
        raise FormatError(
            f"{_place(period)}: resolution {quoted(resolution)} is not in minutes or hours"
        )
    step = timedelta(minutes=int(found[1]) * (60 if found[2] == "H" else 1))
    start, end = (_instant(period, f"timeInterval/{edge}") for edge in ("start", "end"))
    if end <= start or (end - start) % step:
        raise FormatError(f"{_place(period)}: the interval is not a whole number of {resolution}")
    return start, step, (end - start) // step


def _instant(period: Element, path: str) -> datetime:
    text = _text(period, path)
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        instant = None
    if instant is None or instant.tzinfo is None or not 1900 < instant.year < 2200:
        raise FormatError(f"{_place(period)}: {path} {quoted(text)} is not a time in UTC")
    return instant


def _points(period: Element, count: int) -> dict[int, Element]:
    points: dict[int, Element] = {}
    for point in period.iterfind("{*}Point"):
        text = _text(point, "position")
        if not text.isdecimal() or not 1 <= int(text) <= count or int(text) in points:
            detail = f"position {quoted(text)} is repeated or outside 1 to {count}"
            raise FormatError(f"{_place(point)}: {detail}")
        points[int(text)] = point
    return points


def _place(element: Element) -> str:
    return f"line {element.sourceline}"
