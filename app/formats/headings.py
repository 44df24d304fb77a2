"""Which field of a list's entries each column of a file gives, and in what unit."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from app.formats.errors import FormatError, listed, quoted
from app.formats.imports.cells import tidy
from app.formats.imports.prices import price_unit
from app.formats.imports.schema import DateOrder
from app.formats.imports.units import MW_PER_UNIT, MWH_PER_UNIT, unit_in

_IN_KILO = re.compile(r"(?<!_per)_kw(h?)$")
_IN_MEGA = re.compile(r"(?<!_per)_mw(h?)$")
# As in kwhTotal and kWhDelivered.
_LEADING_UNIT = re.compile(r"^((?i:[kmg]?wh|[kmg]w))(?=[A-Z][a-z])")


class ListReference(BaseModel):
    """A CSV file or a workbook in the place of a list."""

    model_config = ConfigDict(extra="forbid")

    file: str
    timezone: str | None = Field(None, description="Of times that state no offset.")
    date_order: DateOrder | None = Field(None, description="For dates such as 01/02/2027.")
    sheet: str | None = Field(None, description="The sheet of a workbook that has several.")
    columns: dict[str, str] = Field(
        default_factory=dict,
        description="By field, the file's own heading. By default, a heading is a field's name.",
    )
    constants: dict[str, JsonValue] = Field(
        default_factory=dict, description="By field, a value for every row, in the field's unit."
    )
    ignore: list[str] = Field(default_factory=list, description="Headings of columns to leave out.")


class Source(NamedTuple):
    """A column, its field, and what its numbers are multiplied by."""

    place: int
    heading: str
    field: str
    factor: float


def field_of(name: str) -> tuple[str, float]:
    """The field that a name gives, and the factor to its unit: `charge_kw` gives `charge_mw`."""
    spelled = _spelled(name)
    field = _IN_KILO.sub(r"_mw\1", spelled)
    return field, 1 if field == spelled else 1e-3


def sources_of(headings: list[str], reference: ListReference) -> list[Source]:
    """The columns that `columns` maps, and those that are neither mapped nor ignored."""
    sources = [
        _mapped(name, _place(heading, headings, name), heading)
        for name, heading in reference.columns.items()
    ]
    taken = {source.place for source in sources}
    ignored = set(map(_spelled, reference.ignore))
    for place, heading in enumerate(headings):
        if place not in taken and _spelled(heading) not in ignored:
            sources.append(Source(place, heading, *field_of(heading)))
    fields = [*(source.field for source in sources), *(field_of(n)[0] for n in reference.constants)]
    for at, field in enumerate(fields):
        if any(f"{other}.".startswith(f"{field}.") for other in fields[:at] + fields[at + 1 :]):
            giver = "column or constant" if reference.constants else "column"
            raise FormatError(
                f"more than one {giver} gives {quoted(field)}; list a column under `ignore`"
            )
    return sources


def check_fields(
    sources: list[Source], reference: ListReference, known: Collection[str], required: Iterable[str]
) -> None:
    """Names a wrong heading once, where the request's own check would name it for every row."""

    def unknown(names: Iterable[str]) -> list[str]:
        return [name for name in names if field_of(name)[0].partition(".")[0] not in known]

    for setting, names in (("columns", reference.columns), ("constants", reference.constants)):
        if wrong := unknown(names):
            raise FormatError(f"{quoted(wrong[0])} is no field; choose {listed(known)}", setting)
    given = {*(source.field for source in sources), *(field_of(n)[0] for n in reference.constants)}
    missing = [field for field in required if field not in given]
    strange = [source.heading for source in sources if unknown([source.field])]
    faults = []
    if strange:
        faults.append(
            f"no field is named {listed(strange)}: map a heading under `columns`, as field: "
            f"heading, or list it under `ignore`. The fields are {listed(known)}"
        )
    if missing:
        faults.append(
            f"no column gives {listed(missing)}: name its heading under `columns`, or give one "
            "value for every row under `constants`"
        )
    if faults:
        raise FormatError("; ".join(faults), "columns" if strange else "constants")


def _spelled(name: str) -> str:
    return name.strip().lower().replace(" ", "_")


def _place(heading: str, headings: list[str], name: str) -> int:
    spelled = list(map(_spelled, headings))
    places = [at for at, each in enumerate(spelled) if each == _spelled(tidy(heading))]
    if len(places) > 1:
        raise FormatError(f"several columns are named {quoted(heading)}; rename them", "columns")
    if not places:
        advice = (
            f"write the field first, as {heading}: {name}"
            if _spelled(name) in spelled
            else f"the headings are {listed(headings)}"
        )
        raise FormatError(f"no column is named {quoted(heading)}; {advice}", "columns")
    return places[0]


def _mapped(name: str, place: int, heading: str) -> Source:
    """A unit in the heading is converted to the field's, so that kWh is never read as MWh."""
    field, factor = field_of(name)
    unit = unit_in(_LEADING_UNIT.sub(r"\1 ", heading))
    if unit and (mega := _IN_MEGA.search(field)):
        stated = (MWH_PER_UNIT if mega[1] else MW_PER_UNIT).get(unit)
        fits, factor = stated is not None and factor in (1, stated), stated or factor
    else:
        price = price_unit(unit)
        fits = unit != "%" and not (price and price.factor != 1)
    if not fits:
        cause = f"column {quoted(heading)} is in {unit}, which does not fit {quoted(name)}"
        raise FormatError(f"{cause}; map another field or column", "columns")
    return Source(place, heading, field, factor)
