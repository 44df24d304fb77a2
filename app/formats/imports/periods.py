"""Days whose intervals are numbered rather than timed."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from app.formats.errors import FormatError, quoted
from app.formats.imports.cells import text_of
from app.formats.imports.faults import Interval, refuse_rows
from app.formats.imports.table import Table
from app.formats.imports.time_columns import PERIOD_NUMBER

# As in SP12, Period 12 and 12.0.
_AROUND_NUMBER = re.compile(r"^[^\W\d_]+ ?|[.,]0$")


def period_numbers(table: Table, place: int) -> list[int]:
    """The number in each row. OMIE's H2Q1 is the fifth quarter of an hour."""
    numbers, faults = [], {}
    for index, row in enumerate(table.rows):
        cell = row.cells[place]
        if found := PERIOD_NUMBER.fullmatch(_AROUND_NUMBER.sub("", text_of(cell))):
            numbers.append(4 * (int(found[1]) - 1) + int(found[2]) if found[2] else int(found[1]))
        else:
            faults[index] = FormatError(f"{row.place}: {quoted(cell)} is not a period's number")
    refuse_rows(faults)
    return numbers


def whole_day(day: date, zone: tzinfo) -> Interval:
    start, end = (
        datetime.combine(day + timedelta(n), time(), zone).astimezone(UTC) for n in (0, 1)
    )
    return start, end


def follows_the_clock(days: list[date], numbers: list[int], zone: tzinfo) -> bool:
    """Whether hours count to 24 even at a clock change, by skipping or repeating a number."""
    full_days = {day for day, number in zip(days, numbers, strict=True) if number == 24}
    lengths = {end - start for start, end in (whole_day(day, zone) for day in full_days)}
    return max(numbers) == 24 and lengths != {timedelta(hours=24)}


def numbered_intervals(
    days: list[date], numbers: list[int], zone: tzinfo, step_minutes: int | None
) -> list[Interval]:
    """Period 1 starts at local midnight. A day's highest number tells how long its periods are."""
    highest: dict[date, int] = {}
    for day, number in zip(days, numbers, strict=True):
        highest[day] = max(number, highest.get(day, 0))
    grids: dict[date, tuple[datetime, timedelta]] = {}
    uneven: dict[date, FormatError] = {}
    before: timedelta | None = None
    for day, count in sorted(highest.items()):
        step = _step(day, count, zone, step_minutes)
        # Markets move to shorter periods. Longer ones mean that 96 quarters were cut off at 48.
        if step and before and step > before:
            step = before if before == timedelta(minutes=step_minutes or 0) else None
        if step:
            grids[day], before = (whole_day(day, zone)[0], step), step
        else:
            uneven[day] = _uneven(day, count, zone)
    refuse_rows({index: uneven[day] for index, day in enumerate(days) if day in uneven})
    return [
        (midnight + (number - 1) * step, midnight + number * step)
        for (midnight, step), number in zip(map(grids.__getitem__, days), numbers, strict=True)
    ]


def _step(day: date, count: int, zone: tzinfo, step_minutes: int | None) -> timedelta | None:
    start, end = whole_day(day, zone)
    length = (end - start) // timedelta(minutes=1)
    for minutes in (60, 30, 15, 5):
        if count * minutes == length:
            return timedelta(minutes=minutes)
    if step_minutes and count * step_minutes <= length and count * step_minutes != 24 * 60:
        return timedelta(minutes=step_minutes)
    return None


def _uneven(day: date, count: int, zone: tzinfo) -> FormatError:
    start, end = whole_day(day, zone)
    return FormatError(
        f"{day} lasts {(end - start) / timedelta(hours=1):g} hours in {zone}, but its periods "
        f"count to {count}; check `timezone`, or for part of a day set `step_minutes`",
        "step_minutes",
    )
