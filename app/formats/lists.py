"""A CSV file or a workbook as a list in a request, such as charging sessions or storages.

The first row has the headings, and each further row is one entry.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from copy import deepcopy
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from pydantic import ValidationError

from app.formats.errors import FormatError, listed, quoted
from app.formats.headings import ListReference, Source, check_fields, field_of, sources_of
from app.formats.imports import archives, delimited, workbook
from app.formats.imports.cells import Allowance, Cell, Row, is_missing, text_of
from app.formats.imports.clock_changes import readings
from app.formats.imports.faults import Needed, TimedFault, refuse_or_warn
from app.formats.imports.layouts import Layout
from app.formats.imports.prices import scaled
from app.formats.imports.stamps import Span, Stamp, parse_span
from app.formats.imports.table import Table
from app.formats.imports.wall_times import choose_order, wall_of
from app.formats.imports.zones import named_zone
from app.formats.text import Warn, decode
from solver_core.assets.ev_fleet.schema import Session

SUFFIXES = (".csv", ".tsv", ".xlsx")
# These hold names, even if they look like numbers.
_NAMES = {"id", "bus", "programme", "heat_network", "network"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I | re.A)
_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*", re.A)
_SESSION_NEEDS = [name for name, field in Session.model_fields.items() if field.is_required()]
_A_YEAR = timedelta(days=366)

Entry = dict[str, Any]


class _Sheet:
    """The rows below the headings, and how each becomes an entry."""

    def __init__(self, data: bytes, reference: ListReference, warn: Warn) -> None:
        rows, self._comma_is_decimal = _rows(data, reference, warn)
        if not rows:
            raise FormatError("the file is empty; its first row must name the fields")
        self._reference, self._width, self.rows = reference, len(rows[0].cells), rows[1:]
        headings = [text_of(cell) or f"column {at}" for at, cell in enumerate(rows[0].cells, 1)]
        self.sources = [
            source
            for source in sources_of(headings, reference)
            if any(row.at(source.place) != "" for row in self.rows)
        ]
        self._respell_times(warn)

    def _respell_times(self, warn: Warn) -> None:
        """Puts times such as 15/01/2027 6:30 PM into ISO 8601, in one order of day and month."""
        found = [
            (row, source.place, stamp)
            for source in self.sources
            if not _holds_names(source)
            for row in self.rows
            if (stamp := _local_time(row.at(source.place)))
        ]
        table = Table(Layout("csv"), [], [row for row, _, _ in found])
        spans: list[Span] = [(stamp, None) for _, _, stamp in found]
        order = choose_order(table, spans, self._reference.date_order, warn)
        for row, place, stamp in found:
            row.cells[place] = wall_of(stamp, order).time.isoformat(" ")

    def entry(self, row: Row) -> Entry:
        if len(row.cells) > self._width:
            raise FormatError(f"{row.place} has more cells than the first row has names")
        entry: Entry = {}
        for name, value in self._reference.constants.items():
            _put(entry, *field_of(name), deepcopy(value))
        for source in self.sources:
            if row.at(source.place) != "":
                _put(entry, source.field, source.factor, self._read(row, source))
        return entry

    def _read(self, row: Row, source: Source) -> object:
        cell = row.at(source.place)
        if _holds_names(source):
            return text_of(cell)
        try:
            return _value(cell, self._reference, self._comma_is_decimal)
        except ValueError as error:
            raise FormatError(f"{row.place}, {source.heading}: {quoted(cell)} {error}") from None


def read_list(
    data: bytes, reference: ListReference, fields: Collection[str], warn: Warn
) -> list[Entry]:
    """`fields` are those that an entry may have; with none, the headings are not checked."""
    sheet = _Sheet(data, reference, warn)
    if fields:
        check_fields(sheet.sources, reference, fields, required=())
    return [sheet.entry(row) for row in sheet.rows]


def read_sessions(data: bytes, reference: ListReference, needed: Needed, warn: Warn) -> list[Entry]:
    """Charging sessions. A faulty one outside the `needed` times is left out with a warning."""
    sheet = _Sheet(data, reference, warn)
    check_fields(sheet.sources, reference, Session.model_fields, _SESSION_NEEDS * bool(sheet.rows))
    zone = named_zone(reference.timezone) if reference.timezone else UTC
    entries, faulty, longest_stay = [], [], timedelta(days=1)
    for row in sheet.rows:
        try:
            entry = sheet.entry(row)
            longest_stay = max(longest_stay, min(_stay(row, entry), _A_YEAR))
            entries.append(entry)
        except FormatError as error:
            faulty.append((row, error))
    faults = []
    for row, fault in faulty:
        times = _times(row, sheet.sources, zone)
        if not times or not entries:
            raise fault
        # A car whose other time is unknown may stay as long as any in the file.
        start = min(times.values()) - longest_stay * ("arrive" not in times)
        end = max(times.values()) + longest_stay * ("depart" not in times)
        faults.append(TimedFault(fault, start, end))
    refuse_or_warn(faults, needed, zone, warn)
    return entries


def _stay(row: Row, entry: Entry) -> timedelta:
    """How long a sound session lasts."""
    try:
        session = Session.model_validate(entry)
    except ValidationError as error:
        causes = (f"{'.'.join(map(str, one['loc']))}: {one['msg']}" for one in error.errors())
        raise FormatError(f"{row.place}, {'; '.join(causes)}") from None
    if session.depart <= session.arrive:
        raise FormatError(f"{row.place}: the car does not depart after it arrives")
    return session.depart - session.arrive


def _times(row: Row, sources: list[Source], zone: tzinfo) -> dict[str, datetime]:
    """Whichever of a faulty session's two times can be read."""
    times = {}
    for source in sources:
        if source.field in ("arrive", "depart"):
            with suppress(ValueError):
                time = datetime.fromisoformat(text_of(row.at(source.place)))
                if 1900 < time.year < 2200:
                    times[source.field] = time.replace(tzinfo=time.tzinfo or zone).astimezone(UTC)
    return times


def _holds_names(source: Source) -> bool:
    return source.field.rpartition(".")[2] in _NAMES


def _local_time(cell: Cell) -> Stamp | None:
    """A date that exists and a time of day, with no zone, in another spelling than ISO 8601."""
    span = parse_span(cell) if isinstance(cell, str) and not _TIME.fullmatch(cell) else None
    if span is None or span[1] or span[0].zone or span[0].seconds is None:
        return None
    day = span[0].day
    return span[0] if day and any(map(day.read, day.orders or ("ymd",))) else None


def _put(entry: Entry, field: str, factor: float, value: object) -> None:
    *parents, last = field.split(".")
    for parent in parents:
        entry = entry.setdefault(parent, {})
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = scaled(value, factor)
    entry[last] = value


def _rows(data: bytes, reference: ListReference, warn: Warn) -> tuple[list[Row], bool]:
    """Also whether a comma is the decimal mark, as it is in a file with semicolons."""
    if not data.startswith(b"PK"):
        rows, separator = delimited.read_rows(decode(data, warn=warn), Allowance())
        return rows, separator == ";"
    sheets = workbook.read_sheets(archives.unzip(data), hidden=reference.sheet is not None)
    filled = [name for name, rows in sheets.items() if rows and reference.sheet in (None, name)]
    if len(filled) != 1:
        raise FormatError(f"choose one `sheet` that has rows: {listed(sheets)}", "sheet")
    return sheets[filled[0]], False


def _value(cell: Cell, reference: ListReference, comma_is_decimal: bool) -> float | bool | str:
    """Raises ValueError with the rest of a sentence about the cell."""
    if isinstance(cell, float):
        return cell
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    if _TIME.fullmatch(cell):
        return _instant(cell, reference.timezone)
    if comma_is_decimal and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
        raise ValueError("may have a decimal point or a thousands mark; write it with a comma")
    if _NUMBER.fullmatch(number := cell.replace(",", ".") if comma_is_decimal else cell):
        return float(number)
    hint = (
        "leave the cell empty for the default"
        if is_missing(cell)
        else "write times as 2027-01-15 18:30"
    )
    raise ValueError(f"is no plain number and no time; {hint}")


def _instant(text: str, zone: str | None) -> str:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("is no time that exists") from None
    if time.tzinfo:
        return time.isoformat()
    if zone is None:
        raise ValueError("has no offset; add one, or give `timezone` beside `file`")
    try:
        before, after = readings(time, named_zone(zone))
    except OverflowError:
        raise ValueError("is no time that exists") from None
    if before != after:
        raise ValueError(f"lies in a clock change of {zone}; write it with its offset")
    return before.isoformat()
