"""Reads one series, or every column, of a file."""

import re
from collections import Counter
from datetime import tzinfo
from typing import NamedTuple

from app.formats.errors import FormatError, listed, quoted
from app.formats.imports.cells import text_of
from app.formats.imports.entries import Entries, Entry, read_entries
from app.formats.imports.faults import Interval, Needed, TimedFault, is_needed, refuse_or_warn
from app.formats.imports.prices import (
    UNCONVERTED_WARNING,
    price_factor,
    price_unit,
    scaled,
    with_titled_unit,
)
from app.formats.imports.row_units import doubtful_label, read_units
from app.formats.imports.schema import ImportedPoint, ImportedSeries, ImportedTable, ImportOptions
from app.formats.imports.selection import Selection, select_column, select_rows
from app.formats.imports.sources import load_table
from app.formats.imports.time_columns import TimeColumns, check_periods_are_named, find_time_columns
from app.formats.imports.units import (
    POWER_OR_ENERGY,
    SIZE_IN_NAME,
    describe_unit,
    mw_factor,
    names_price,
    price_units_in,
    unit_in,
)
from app.formats.imports.zones import named_zone
from app.formats.text import Warn

GAP_WARNING = "The file has no value from"
_NO_VALUES = "the rows chosen hold no values"


class Coverage(NamedTuple):
    """The intervals that a series has values or faulty rows for, and the file's own clock."""

    sound: list[Interval]
    faulty: list[Interval]
    zone: tzinfo


class _Column(NamedTuple):
    """A value for each entry. `file_unit` is None where each row was converted from its own."""

    values: list[float | None]
    unit: str | None
    file_unit: str | None


def read_coverage(data: bytes, options: ImportOptions) -> Coverage:
    """What a caller must know to choose the times that it needs from `read_series`."""
    _, entries = _one_series(data, options, [], lambda _: None)
    sound = [entry[:2] for entry in entries.sound if not entry.is_empty]
    if not sound:
        raise entries.faults[0].error if entries.faults else FormatError(_NO_VALUES)
    return Coverage(sound, [fault[1:] for fault in entries.faults], entries.zone)


def read_series(
    data: bytes, options: ImportOptions, *, is_price: bool = False, needed: Needed = None
) -> ImportedSeries:
    """The one series that the options leave, with the file's own values and resolution.

    `is_price` says that the caller takes it for a price, and sees to its conversion. Faulty rows
    outside the `needed` times are left out with a warning.
    """
    warnings: list[str] = []
    selection, read = _one_series(data, options, needed, warnings.append)
    refuse_or_warn(read.faults, needed, read.zone, warnings.append)
    entries = read.sound
    units = _units(selection, read, 0, options, needed, warnings.append)
    settled = {
        unit: _series_unit(selection, unit, options, is_price, warnings.append)
        for unit in dict.fromkeys(units.values())
    }
    units = {row: settled[unit] for row, unit in units.items()}
    values, described, unit = _column(entries, 0, units, options.to_mw)
    if not is_price:
        name = selection.names(selection.values)[0]
        factor, described = _price_conversion(name, described, options, warnings.append)
        values = [value and scaled(value, factor) for value in values]
    items = [
        ImportedPoint(start=entry.start, end=entry.end, value=value)
        for entry, value in zip(entries, values, strict=True)
        if value is not None
    ]
    return ImportedSeries(
        format=selection.table.layout.name,
        series=_series_name(selection),
        unit=described,
        items=items,
        file_unit=unit,
        warnings=[*dict.fromkeys(warnings), *_gap_warnings(items, entries)],
    )


def read_table(data: bytes, options: ImportOptions, *, needed: Needed = None) -> ImportedTable:
    """Every column of numbers. `to_mw` converts those that state a unit of power or energy."""
    warnings: list[str] = []
    selection, times = _open(data, options, needed, warnings.append)
    read = read_entries(selection, times, options, warnings.append)
    refuse_or_warn(read.faults, needed, read.zone, warnings.append)
    entries = read.sound
    names = selection.names(selection.values)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise FormatError(f"several columns are named {listed(repeated)}; rename them")
    columns = {}
    for index, name in enumerate(names):
        units = _units(selection, read, index, options, needed, warnings.append)
        columns[name] = _column(entries, index, units, options.to_mw)
    return ImportedTable(
        starts=[entry.start for entry in entries],
        ends=[entry.end for entry in entries],
        columns={name: column.values for name, column in columns.items()},
        units={name: column.unit for name, column in columns.items()},
        file_units={name: column.file_unit for name, column in columns.items()},
        title=selection.table.about,
        warnings=list(dict.fromkeys(warnings)),
    )


def _one_series(
    data: bytes, options: ImportOptions, needed: Needed, warn: Warn
) -> tuple[Selection, Entries]:
    selection, times = _open(data, options, needed, warn)
    selection = select_column(selection, options.column, warn)
    return selection, read_entries(selection, times, options, warn)


def _open(
    data: bytes, options: ImportOptions, needed: Needed, warn: Warn
) -> tuple[Selection, TimeColumns]:
    if options.timezone is not None:
        named_zone(options.timezone)
    table = load_table(data, options, warn)
    if not table.rows:
        raise FormatError("the file holds no values")
    misshapen = [row.fault for row in table.rows if row.fault]
    if misshapen and (needed is None or len(misshapen) == len(table.rows)):
        raise FormatError(misshapen[0])
    for note in table.notes:
        warn(note)
    times = find_time_columns(table, options.time_column, options.period_column)
    selection = select_rows(table, times, options, warn)
    check_periods_are_named(selection.table, times)
    return selection, times


def _units(
    selection: Selection,
    read: Entries,
    index: int,
    options: ImportOptions,
    needed: Needed,
    warn: Warn,
) -> dict[int, str | None]:
    """The unit of each row whose value can be used: all are alike, or `to_mw` makes them so."""
    table, place = selection.table, selection.values[index]
    filled = [entry for entry in read.sound if entry.values[index] is not None]
    units, faults = read_units(selection, place, [each.row for each in filled], options.unit, warn)
    doubly = [TimedFault(faults[entry.row], *entry[:2]) for entry in filled if entry.row in faults]
    refuse_or_warn(doubly, needed, read.zone, warn)
    filled = [entry for entry in filled if entry.row in units]
    distinct = list(dict.fromkeys(units.values()))
    if len(distinct) < 2:
        return units
    name, mixed = quoted(table.names[place]), listed(unit or "none" for unit in distinct)
    is_convertible = all(unit in POWER_OR_ENERGY for unit in distinct)
    if is_convertible and options.to_mw:
        warn(f"Column {name} mixes units: {mixed}. Each row was converted from its own.")
        return units
    option = "to_mw" if is_convertible else "where"
    advice = "convert each row with" if is_convertible else "choose the rows of one with"
    error = FormatError(f"column {name} mixes units: {mixed}; {advice} `{option}`", option)
    first = next((entry for entry in filled if is_needed(*entry[:2], needed)), filled[0])
    kept = units[first.row]
    others = [TimedFault(error, *entry[:2]) for entry in filled if units[entry.row] != kept]
    refuse_or_warn(others, needed, read.zone, warn)
    return {row: unit for row, unit in units.items() if unit == kept}


def _series_unit(
    selection: Selection, unit: str | None, options: ImportOptions, is_price: bool, warn: Warn
) -> str | None:
    (place,), table = selection.values, selection.table
    name = table.names[place]
    if options.to_mw:
        return _power_unit(selection, unit, warn)
    is_titled = price_units_in(table.about) and (len(selection.numeric) == 1 or names_price(name))
    if is_price or options.currency or is_titled:
        unit = with_titled_unit(name, unit, table.about, warn)
    if unit is None and (titled := unit_in(table.title)):
        warn(f"The column states no unit, but the title mentions {titled}; set `unit`.")
    return unit


def _price_conversion(
    name: str, unit: str | None, options: ImportOptions, warn: Warn
) -> tuple[float, str | None]:
    """The factor that `currency` asks for, and the unit that it gives."""
    price, currency = price_unit(unit), options.currency
    if currency is None:
        if options.exchange_rate is not None:
            raise FormatError("`exchange_rate` needs the `currency` to convert to", "currency")
        if price and price.factor != 1:
            warn(f"{UNCONVERTED_WARNING} {unit}. Set `currency` to convert them for a request.")
        return 1, unit
    if unit is not None and price is None:
        raise FormatError(f"column {quoted(name)} is in {unit}, which is not a price", "currency")
    factor = price_factor(name, price, currency, options.exchange_rate, warn)
    return factor, price.in_currency(currency) if price else f"{currency}/MWh"


def _power_unit(selection: Selection, unit: str | None, warn: Warn) -> str:
    name = quoted(selection.names(selection.values)[0])
    if unit in POWER_OR_ENERGY:
        assert unit is not None
        return unit
    if unit is not None:
        cause = f"column {name} is in {unit}, which is not power or energy"
        raise FormatError(f"{cause}; choose another `column`, or turn `to_mw` off", "column")
    if (titled := unit_in(selection.table.title)) in POWER_OR_ENERGY and titled != "MW":
        raise FormatError(
            f"column {name} states no unit, but the title mentions {titled}; set `unit`", "unit"
        )
    if label := doubtful_label(selection):
        cause = f"column {name} states no unit, but its rows are labelled {quoted(label)}"
        raise FormatError(f"{cause}; set `unit`", "unit")
    if re.search("energ|volum", name, re.I) or SIZE_IN_NAME.search(name):
        raise FormatError(f"column {name} may be energy or power; set `unit`, such as kWh", "unit")
    warn(f"Column {name} states no unit and was taken to be in MW; `unit` overrides that.")
    return "MW"


def _column(entries: list[Entry], index: int, units: dict[int, str | None], to_mw: bool) -> _Column:
    values = [entry.values[index] if entry.row in units else None for entry in entries]
    distinct = set(units.values())
    unit = next(iter(distinct)) if len(distinct) == 1 else None
    if not (to_mw and distinct and distinct <= POWER_OR_ENERGY.keys()):
        lengths = {entry.length for entry in entries if entry.row in units}
        return _Column(values, describe_unit(unit, lengths), unit)
    in_mw = [
        value and scaled(value, mw_factor(str(units[entry.row]), entry.length))
        for entry, value in zip(entries, values, strict=True)
    ]
    return _Column(in_mw, "MW", unit)


def _series_name(selection: Selection) -> str:
    labels = [selection.distinct(place) for place in selection.labels]
    constant = [text_of(texts[0]) for texts in labels if len(texts) == 1 and texts[0]]
    return ", ".join([*selection.names(selection.values), *constant])


def _gap_warnings(items: list[ImportedPoint], entries: list[Entry]) -> list[str]:
    if not items:
        raise FormatError(_NO_VALUES)
    ends = [entries[0].start, *(item.end for item in items)]
    starts = [*(item.start for item in items), entries[-1].end]
    gaps = [(end, start) for end, start in zip(ends, starts, strict=True) if end < start]
    if not gaps:
        return []
    shown = ", ".join(f"{a:%Y-%m-%dT%H:%MZ} to {b:%Y-%m-%dT%H:%MZ}" for a, b in gaps[:3])
    more = f", and in {len(gaps) - 3} more gaps" if len(gaps) > 3 else ""
    return [f"{GAP_WARNING} {shown}{more}. Nothing was filled in."]
