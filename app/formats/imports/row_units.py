"""The unit of each row's value, from the column's name, its cells, or the labels beside it."""

import re
from collections.abc import Collection, Iterable

from app.formats.errors import FormatError, listed, quoted
from app.formats.imports.cells import Cell, text_of
from app.formats.imports.layouts import matches
from app.formats.imports.numbers import parse_written
from app.formats.imports.prices import price_unit
from app.formats.imports.selection import Selection
from app.formats.imports.units import (
    CURRENCIES,
    POWER_OR_ENERGY,
    completes,
    is_unit,
    names_price,
    unit_in,
)
from app.formats.text import Warn

_UNIT_COLUMN = "^(unit|units|einheit|enhed|currency)$"
# `PV 500 kW` gives a plant's size, but `Channel 1 kWh` a unit, so neither is relied on.
_SIZE = re.compile(r"\d[\d.,']* ?[kmgt]?wh?(?![^\W_])", re.I)
# Among other words, W may be west, KW a calendar week, and MW or EUR part of a name.
_UNIT_WORD = re.compile(r"kW|(?i:[kmg]w\W*$|wh|watt|[km]va)")
_BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]")


def read_units(
    selection: Selection, place: int, rows: list[int], asked: str | None, warn: Warn
) -> tuple[dict[int, str | None], dict[int, FormatError]]:
    """The unit of each of these rows, or its fault where it is given two.

    A row that states none shares the only unit of the others.
    """
    table = selection.table
    name = table.names[place]
    unit_columns = [p for p in selection.labels if matches(_UNIT_COLUMN, table.names[p])]
    labels = [p for p in selection.labels if p not in unit_columns]
    wanted = None if asked is None else unit_in(asked)
    if asked is not None and wanted is None:
        cause = "it is not a unit such as kWh, MW or EUR/MWh"
        raise FormatError(f"`unit` is {quoted(asked)}, but {cause}", "unit")
    in_cells = {cell: _in_number(cell) for cell in set(table.column(place))}
    beside = {
        p: {cell: unit_in(text_of(cell)) for cell in set(table.column(p))} for p in unit_columns
    }
    in_labels = {p: _in_labels(table.names[p], set(table.column(p))) for p in labels}

    def signs(row: int) -> tuple[str | None, tuple[str | None, ...], tuple[str | None, ...]]:
        cells = table.rows[row].cells
        return (
            in_cells[cells[place]],
            tuple(beside[p][cells[p]] for p in unit_columns),
            tuple(in_labels[p][cells[p]] for p in labels),
        )

    by_row = {row: signs(row) for row in rows}
    units, faults = {}, {}
    for found in dict.fromkeys(by_row.values()):
        in_cell, in_columns, labelled = found
        try:
            stated = _stated(selection, name, in_cell, in_columns)
            unit = _with_labels(selection, name, stated, labelled, wanted, warn)
            if wanted and unit and not completes(wanted, unit):
                raise FormatError(f"`unit` is {quoted(asked)}, but the file says {unit}", "unit")
            units[found] = unit
        except FormatError as error:
            faults[found] = error
    known = _most_complete(units.values())
    shared = wanted or (known[0] if len(known) == 1 else None)
    return (
        {row: shared or units[found] for row, found in by_row.items() if found in units},
        {row: faults[found] for row, found in by_row.items() if found in faults},
    )


def doubtful_label(selection: Selection) -> str | None:
    """A label in which a number precedes a unit, which may or may not be that of the values."""
    texts = (text for place in selection.labels for text in selection.distinct(place))
    return next(filter(_SIZE.search, texts), None)


def _in_number(cell: Cell) -> str | None:
    written = parse_written(cell) if isinstance(cell, str) else None
    return written.unit if written else None


def _in_labels(heading: str, cells: Collection[Cell]) -> dict[Cell, str | None]:
    """The unit in each label: all of it, in brackets as in `Import (kWh)`, or as a word."""
    names_units = matches("unit|uom|einheit|enhe[dt]|eenheid|unidad|yksikk", heading)
    units: dict[Cell, str | None] = {}
    for cell in cells:
        text = _SIZE.sub(" ", text_of(cell))
        unit = unit_in(text)
        is_set_apart = any(map(is_unit, _BRACKETED.findall(text))) or (
            names_units and is_unit(text)
        )
        is_word = _UNIT_WORD.search(text) is not None and unit not in ("W", "%", *CURRENCIES)
        units[cell] = unit if is_set_apart or is_word or text.strip() in CURRENCIES else None
    return units


def _stated(
    selection: Selection, name: str, in_cell: str | None, in_columns: Iterable[str | None]
) -> str | None:
    """What the column's name, the cell itself and any column named Unit or Currency say."""
    table = selection.table
    beside = set(in_columns)
    # A column of currencies says nothing of a volume in the same row.
    if unit_in(name) in POWER_OR_ENERGY and not matches("currency", name):
        beside -= set(CURRENCIES)
    units = _most_complete([unit_in(name), in_cell, *beside])
    # ENTSO-E writes [Currency/MWh] and gives the currency row by row.
    per = re.search(r"(?:currency/|per )([kmg]wh?)\b", name, re.I)
    if per and (currencies := [unit for unit in (in_cell, *beside) if unit in CURRENCIES]):
        units = sorted({f"{currency}/{unit_in(per[1])}" for currency in currencies})
    if len(units) > 1:
        raise FormatError(f"column {quoted(name)} mixes units: {listed(units)}")
    stated = next(iter(units), None)
    if stated is None and table.layout.is_published:
        stated = unit_in(table.title)
    if stated in CURRENCIES and matches(table.layout.per_mwh, name):
        stated = f"{stated}/MWh"
    return stated


def _with_labels(
    selection: Selection,
    name: str,
    stated: str | None,
    labelled: Iterable[str | None],
    wanted: str | None,
    warn: Warn,
) -> str | None:
    """A label speaks for the whole row, so it counts only where it can be about this column."""
    known = stated or wanted
    fitting = [
        unit
        for unit in filter(None, labelled)
        if (
            _kind(unit) == _kind(known)
            if known
            else _kind(unit) == "price" or not names_price(name)
        )
    ]
    units = _most_complete([stated, *fitting])
    if len(units) > 1:
        if wanted in units:
            return wanted
        cause = f"column {quoted(name)} and the labels of its rows state different units"
        raise FormatError(f"{cause}; set `unit` to one of {listed(units)}", "unit")
    if units and not known and len(selection.numeric) > 1:
        warn(f"Column {quoted(name)} was taken to be in {units[0]}, as its rows' labels say.")
    return next(iter(units), None)


def _kind(unit: str) -> str:
    return "price" if price_unit(unit) else "quantity"


def _most_complete(units: Iterable[str | None]) -> list[str]:
    """The different units, without those that another spells out, as EUR/MWh does EUR."""
    given = set(filter(None, units))
    return sorted(u for u in given if not any(completes(other, u) for other in given - {u}))
