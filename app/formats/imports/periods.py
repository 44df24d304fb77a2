"""Days whose intervals are numbered rather than timed."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise

from app.formats.errors import FormatError, quoted
from app.formats.imports.cells import Row, text_of
from app.formats.imports.time_columns import PERIOD_NUMBER

Interval = tuple[datetime, datetime]


def period_number(row: Row, place: int) -> int:
    """The number in a cell. OMIE's H2Q1 is the fifth quarter of an hour."""
    found = PERIOD_NUMBER.fullmatch(text_of(row.cells[place]))
    if not found:
        raise FormatError(f"{row.place}: {quoted(row.cells[place])} is not a period's number")
    return 4 * (int(found[1]) - 1) + int(found[2]) if found[2] else int(found[1])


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
    grids = {day: _grid(day, count, zone, step_minutes) for day, count in highest.items()}
    # Markets move to shorter periods. Longer ones mean that 96 quarters were cut off at 48 or 24.
    for before, day in pairwise(sorted(grids)):
        step = grids[before][1]
        if grids[day][1] > step:
            if step != timedelta(minutes=step_minutes or 0):
                raise _uneven(day, highest[day], zone)
            grids[day] = grids[day][0], step
    return [
        (midnight + (number - 1) * step, midnight + number * step)
        for (midnight, step), number in zip(map(grids.__getitem__, days), numbers, strict=True)
    ]


def _grid(
    day: date, count: int, zone: tzinfo, step_minutes: int | None
) -> tuple[datetime, timedelta]:
    start, end = whole_day(day, zone)
    length = (end - start) // timedelta(minutes=1)
    for minutes in (60, 30, 15, 5):
        if count * minutes == length:
            return start, timedelta(minutes=minutes)
    if step_minutes and count * step_minutes <= length and count * step_minutes != 24 * 60:
        return start, timedelta(minutes=step_minutes)
    raise _uneven(day, count, zone)


def _uneven(day: date, count: int, zone: tzinfo) -> FormatError:
    start, end = whole_day(day, zone)
    return FormatError(
        f"{day} lasts {(end - start) / timedelta(hours=1):g} hours in {zone}, but its periods "
        f"count to {count}; check `timezone`, or for part of a day set `step_minutes`",
        "step_minutes",
    )
