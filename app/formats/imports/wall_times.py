"""What the time columns say, row by row, before any time zone is applied."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

from app.formats.errors import FormatError, quoted
from app.formats.imports.cells import Cell, Row, is_missing, text_of
from app.formats.imports.faults import refuse_rows
from app.formats.imports.schema import DateOrder
from app.formats.imports.stamps import DAY_S, Day, Span, Stamp, parse_number, parse_span
from app.formats.imports.table import Table
from app.formats.imports.time_columns import TimeColumns, spaced_range
from app.formats.imports.zones import ZONE_NAME
from app.formats.text import Warn


class Wall(NamedTuple):
    """A reading of a clock, and the zone label beside it."""

    time: datetime
    label: str | None


def read_spans(table: Table, columns: TimeColumns) -> list[Span]:
    """Each row's start and end, put together from the cells that hold their parts."""
    spans = _column(table, columns.start)
    if columns.end is not None:
        ends = _column(table, columns.end)
        spans = [(start, end) for (start, _), (end, _) in zip(spans, ends, strict=True)]
    if columns.clock is not None:
        clocks = _column(table, columns.clock)
        if columns.end_clock is not None:
            ends = _column(table, columns.end_clock)
            clocks = [(start, end) for (start, _), (end, _) in zip(clocks, ends, strict=True)]
        spans = [
            (clock._replace(day=day.day), end_clock and end_clock._replace(day=end and end.day))
            for (day, end), (clock, end_clock) in zip(spans, clocks, strict=True)
        ]
    if columns.zone is not None:
        labels = [_zone_label(cell) for cell in table.column(columns.zone)]
        spans = [
            (start._replace(zone=start.zone or label or None), end)
            for (start, end), label in zip(spans, labels, strict=True)
        ]
    refuse_rows(
        {
            index: _not_a_time(row, columns.start)
            for index, (row, (start, _)) in enumerate(zip(table.rows, spans, strict=True))
            if start.day is None
        }
    )
    return _with_closing_midnights(spans)


def _zone_label(cell: Cell) -> str:
    text = "" if is_missing(cell) else text_of(cell)
    return text if re.fullmatch(ZONE_NAME, text) else text.upper()


def _with_closing_midnights(spans: list[Span]) -> list[Span]:
    """Meters list a date from 00:15 to 00:00, where that 00:00 is 24:00."""
    if any(end for _, end in spans):
        return spans
    days = [
        [start.seconds or 0 for start, _ in rows]
        for _, rows in groupby(spans, key=lambda span: span[0].day)
    ]

    def closes(seconds: list[int]) -> bool:
        return len(seconds) > 2 and seconds[-1] == 0 < seconds[-3] < seconds[-2] >= DAY_S - 3600

    def opens(seconds: list[int]) -> bool:
        return len(seconds) > 2 and seconds[0] == 0 < seconds[1] < seconds[-1]

    # A day with rows missing may do neither, and then follows the others.
    either_way = [*days, *(day[::-1] for day in days)]
    if any(map(opens, either_way)) or not any(map(closes, either_way)):
        return spans
    return [(at._replace(seconds=DAY_S) if at.seconds == 0 else at, None) for at, _ in spans]


def _column(table: Table, place: int) -> list[Span]:
    cells = table.column(place)
    distinct = list(dict.fromkeys(cells))
    respell: Callable[[str], str] = spaced_range if _dashes_are_ranges(distinct) else str
    spans: dict[Cell, Span | None] = {}
    for cell in distinct:
        span = parse_span(respell(cell)) if isinstance(cell, str) else None
        spans[cell] = span or ((number, None) if (number := parse_number(cell)) else None)
    refuse_rows(
        {
            index: _not_a_time(row, place)
            for index, row in enumerate(table.rows)
            if spans[row.cells[place]] is None
        }
    )
    return [span for cell in cells if (span := spans[cell])]


def _dashes_are_ranges(cells: list[Cell]) -> bool:
    """In `00:00-01:00` the tail may be an end or an offset. An offset stays much the same."""
    tails = {found[1] for cell in cells if (found := re.search(r":\d\d-(.*)", text_of(cell)))}
    offsets = {tail for tail in tails if re.fullmatch(r"(0[2-9]|1[0-2]):[03]0", tail)}
    return tails != offsets or len(tails) > 2


def _not_a_time(row: Row, place: int) -> FormatError:
    return FormatError(f"{row.place}: {quoted(text_of(row.cells[place]))} is not a date and time")


def choose_order(table: Table, spans: list[Span], asked: DateOrder | None, warn: Warn) -> DateOrder:
    """The order of day and month in which every date of the table exists."""
    days = {
        stamp.day: row
        for row, span in zip(table.rows, spans, strict=True)
        for stamp in span
        if stamp and stamp.day
    }
    usual = list(dict.fromkeys(order for day in days for order in day.orders)) or ["ymd"]
    orders = [asked] if asked else usual
    possible = [order for order in orders if all(day.read(order) for day in days)]
    if not possible:
        # A date that exists in no order is a slip. One that needs another puts all in doubt.
        slips = {day for day in days if not any(map(day.read, [*usual, *orders]))}
        refuse_rows(
            {
                index: FormatError(f"{row.place}: there is no date {_spelled(stamp.day)}")
                for index, (row, span) in enumerate(zip(table.rows, spans, strict=True))
                for stamp in span
                if stamp and stamp.day and stamp.day in slips
            }
        )
        order = max(orders, key=lambda order: sum(bool(day.read(order)) for day in days))
        day = next(day for day in days if not day.read(order))
        read_as = f" in the order {order}, which `date_order` sets" if day.orders else ""
        raise FormatError(f"{days[day].place}: there is no date {_spelled(day)}{read_as}")
    if len({tuple(day.read(order) for day in days) for order in possible}) == 1:
        return possible[0]
    unbroken = [order for order in possible if _are_consecutive({day.read(order) for day in days})]
    # A spreadsheet may have rewritten a publisher's dates, which shows as days left out.
    published = table.layout.date_order
    if published and published in (unbroken or possible):
        return published
    if len(unbroken) == 1 and any(start.seconds for start, _ in spans):
        warn(f"Dates were read in the order {unbroken[0]}, the only one that leaves out no day.")
        return unbroken[0]
    day = next(day for day in days if len({day.read(order) for order in possible}) > 1)
    readings = " or ".join(f"{order} ({day.read(order)})" for order in possible)
    cause = f"the order of day and month in {_spelled(day)} is ambiguous"
    raise FormatError(f"{cause}; set `date_order` to {readings}", "date_order")


def _spelled(day: Day) -> str:
    return "/".join(f"{number:02}" for number in day.numbers)


def _are_consecutive(dates: set[date | None]) -> bool:
    return all((b - a).days == 1 for a, b in pairwise(sorted(filter(None, dates))))


def wall_of(stamp: Stamp, order: DateOrder, day: Day | None = None) -> Wall:
    """The reading of a stamp, on the given day if it has none of its own."""
    written = stamp.day or day
    read = written.read(order) if written else None
    assert read is not None, "choose_order has checked every date"
    return Wall(datetime.combine(read, time()) + timedelta(seconds=stamp.seconds or 0), stamp.zone)


def runs_to_24(spans: list[Span]) -> bool:
    """Whether days run from 01:00 or so to 24:00, as they do when times mark ends."""
    seconds = {start.seconds for start, _ in spans}
    return DAY_S in seconds and 0 not in seconds
