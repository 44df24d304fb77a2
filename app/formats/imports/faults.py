"""Faults of single rows, which refuse a file only where those rows are needed."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import groupby
from typing import NamedTuple

from app.formats.errors import FormatError
from app.formats.text import Warn

Interval = tuple[datetime, datetime]
# The times that the caller will use. None stands for the whole file.
Needed = Sequence[Interval] | None

_MAX_WARNINGS = 5
_DAY = timedelta(days=1)


class RowFaults(FormatError):
    """Every row that fails one check, by its index, so that the others can be read again."""

    def __init__(self, by_row: Mapping[int, FormatError]) -> None:
        first = by_row[min(by_row)]
        super().__init__(first.detail, first.option)
        self.by_row = by_row


class TimedFault(NamedTuple):
    """A fault, and the time for which it leaves the file without a value."""

    error: FormatError
    start: datetime
    end: datetime


def refuse_rows(by_row: Mapping[int, FormatError]) -> None:
    if by_row:
        raise RowFaults(by_row)


def is_needed(start: datetime, end: datetime, needed: Needed) -> bool:
    if needed is None:
        return True
    if start == end:
        # A surplus row between two days could belong to either.
        return any(first <= start <= last for first, last in needed)
    return any(start < last and first < end for first, last in needed)


def place_in_time(
    by_row: Mapping[int, FormatError], intervals: Sequence[Interval | None]
) -> list[TimedFault]:
    """A row whose own time is unknown is taken to lie between its neighbours in the file."""
    timed = list(filter(None, intervals))
    if by_row and not timed:
        raise by_row[min(by_row)]
    rows = range(len(intervals))
    in_time_order = rows[::-1] if timed and timed[0] > timed[-1] else rows
    faults = []
    for _, run in groupby(in_time_order, key=lambda row: intervals[row] is None):
        members = list(run)
        before, after = (
            intervals[row] if row in rows else None
            for row in (members[0] - in_time_order.step, members[-1] + in_time_order.step)
        )
        faults += [
            TimedFault(by_row[row], *(intervals[row] or _between(before, after, len(members))))
            for row in members
            if row in by_row
        ]
    return faults


def _between(before: Interval | None, after: Interval | None, rows: int) -> Interval:
    if before and after:
        return min(before[1], after[0]), max(before[1], after[0])
    if before:
        return before[1], before[1] + rows * min(before[1] - before[0], _DAY)
    assert after is not None
    return after[0] - rows * min(after[1] - after[0], _DAY), after[0]


def refuse_or_warn(faults: Iterable[TimedFault], needed: Needed, zone: tzinfo, warn: Warn) -> None:
    """Raises the first fault among the needed times, or else warns of each faulty day."""
    by_day: dict[str, FormatError] = {}
    for error, start, end in sorted(faults, key=lambda fault: fault.start):
        if is_needed(start, end, needed):
            raise error
        by_day.setdefault(start.astimezone(zone).date().isoformat(), error)
    days = list(by_day)
    for day in days[:_MAX_WARNINGS]:
        error = by_day[day]
        # A clock change is the only place where a wrong zone shows.
        doubt = " A wrong `timezone` would shift the other days too." * (error.option == "timezone")
        warn(f"A fault on {day}, outside the time planned, was left out: {error}.{doubt}")
    if more := days[_MAX_WARNINGS:]:
        warn(f"Faults on {len(more)} more days, from {more[0]} to {more[-1]}, were left out too.")
