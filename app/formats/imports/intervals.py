"""The interval of each row, in UTC."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import groupby, pairwise
from typing import NamedTuple

from app.formats.errors import FormatError
from app.formats.imports.clock_changes import RepeatedHour, ends_to_instants, readings, to_instants
from app.formats.imports.faults import Interval, RowFaults, refuse_rows
from app.formats.imports.layouts import matches
from app.formats.imports.periods import (
    follows_the_clock,
    numbered_intervals,
    period_numbers,
    whole_day,
)
from app.formats.imports.schema import DateOrder, ImportOptions
from app.formats.imports.stamps import Span
from app.formats.imports.table import Table
from app.formats.imports.time_columns import TimeColumns, marks_end, names_hours
from app.formats.imports.wall_times import Wall, choose_order, read_spans, runs_to_24, wall_of
from app.formats.imports.zones import (
    WINTER_LABELS,
    ZONE_LABEL,
    ZONE_NAME,
    named_zone,
    zone_of_column,
    zone_of_label,
)
from app.formats.text import Warn

_HOUR = timedelta(hours=1)
_A_MINUTE_SHORT = {timedelta(minutes=minutes) for minutes in (14, 29, 59)}
_MARKET_STEPS = {timedelta(minutes=minutes) for minutes in (1, 5, 10, 15, 20, 30, 60)}


class Timing(NamedTuple):
    """Each row's interval, which is None for a faulty row and in the hour that the clocks skip.

    `zone` is the clock of the first row, and `in_repeated_hour` the faults that autumn causes.
    """

    intervals: list[Interval | None]
    zone: tzinfo
    faults: dict[int, FormatError]
    in_repeated_hour: set[int]


def read_intervals(
    table: Table, columns: TimeColumns, options: ImportOptions, warn: Warn
) -> Timing:
    """Times the rows. Each check sets aside the rows that fail it, and the rest start again."""
    faults: dict[int, FormatError] = {}
    in_repeated_hour: set[int] = set()
    order = options.date_order
    while rows := [index for index in range(len(table.rows)) if index not in faults]:
        sound = replace(table, rows=[table.rows[index] for index in rows])
        try:
            spans = read_spans(sound, columns)
            # Once chosen it stays, since days that are set aside are evidence of it too.
            order = choose_order(sound, spans, order, warn)
            zones = _zones(sound, columns, spans, order, options, warn)
            found = _intervals(sound, columns, spans, order, zones, options, warn)
        except RowFaults as error:
            faults |= {rows[index]: fault for index, fault in error.by_row.items()}
            if isinstance(error, RepeatedHour):
                in_repeated_hour |= {rows[index] for index in error.by_row}
        else:
            by_row = dict(zip(rows, found, strict=True))
            intervals = [by_row.get(index) for index in range(len(table.rows))]
            return Timing(intervals, zones[0], faults, in_repeated_hour)
    return Timing([None] * len(table.rows), UTC, faults, in_repeated_hour)


def _intervals(
    table: Table,
    columns: TimeColumns,
    spans: list[Span],
    order: DateOrder,
    zones: list[tzinfo],
    options: ImportOptions,
    warn: Warn,
) -> list[Interval | None]:
    if columns.period is not None:
        numbers = period_numbers(table, columns.period)
        if 0 in numbers and (max(numbers) > 23 or not names_hours(table.names[columns.period])):
            numbers = [number + 1 for number in numbers]
            counts_hours = False
        elif counts_hours := 0 in numbers or options.time_marks == "start":
            spans = _with_hours(table, spans, numbers)
    walls = [wall_of(start, order) for start, _ in spans]
    days = [wall.time.date() for wall in walls]
    places = [row.place for row in table.rows]
    if columns.period is not None and not counts_hours:
        if not (table.layout.is_published or options.time_marks):
            warn("A day's first period was read as starting at midnight; see `time_marks`.")
        if table.layout.is_published or not follows_the_clock(days, numbers, zones[0]):
            return [*numbered_intervals(days, numbers, zones[0], options.step_minutes)]
        walls = [Wall(w.time + (n - 1) * _HOUR, None) for w, n in zip(walls, numbers, strict=True)]
        instants = to_instants(walls, zones, places)
        return [(start, start + _HOUR) if start else None for start in instants]
    if all(start.seconds is None and end is None for start, end in spans):
        return [whole_day(day, zone) for day, zone in zip(days, zones, strict=True)]
    if all(end for _, end in spans):
        return _with_stated_ends(table, spans, order, to_instants(walls, zones, places), zones)
    ends = _times_are_ends(table, columns, spans, walls, options, warn)
    instants = (ends_to_instants if ends else to_instants)(walls, zones, places)
    known = sorted({instant for instant in instants if instant})
    lengths = _lengths(known[::-1] if ends else known, options.step_minutes)
    if options.step_minutes is None:
        _warn_of_long_steps(lengths, table.layout.is_published, warn)
    spanned = {at: (at - length, at) if ends else (at, at + length) for at, length in lengths}
    if not ends:
        _stretch_over_autumn(spanned, dict(zip(instants, zones, strict=True)))
    return [spanned[instant] if instant else None for instant in instants]


def _warn_of_long_steps(
    lengths: Sequence[tuple[datetime, timedelta]], is_published: bool, warn: Warn
) -> None:
    """Without ends, a coarse series looks just like a finer one that lacks every other row."""
    in_order = sorted(lengths)
    longer = [(at, length) for at, length in in_order if length > _HOUR]
    if not is_published:
        longer += [later for earlier, later in pairwise(in_order) if later[1] > earlier[1]]
    if longer:
        at, length = longer[0]
        warn(
            f"From {at:%Y-%m-%dT%H:%MZ} the rows are {length / timedelta(minutes=1):g} minutes "
            "apart, and each was taken to last that long. If rows are missing, add them."
        )


def _stretch_over_autumn(
    spanned: dict[datetime, Interval], zones: dict[datetime | None, tzinfo]
) -> None:
    """A block of four hours, or a day, lasts an hour longer when the clocks go back within it."""
    for start, following in pairwise([*spanned, None]):
        assert start is not None
        end = spanned[start][1]
        if end - start > _HOUR:
            on_the_clock = (start.astimezone(zones[start]) + (end - start)).astimezone(UTC)
            if end < on_the_clock <= (following or on_the_clock):
                spanned[start] = start, on_the_clock


def _with_hours(table: Table, spans: list[Span], hours: list[int]) -> list[Span]:
    advice = "number hours from 0 to 23, or a day's periods from 1"
    refuse_rows(
        {
            index: FormatError(f"{row.place}: {hour} is not an hour of the day; {advice}")
            for index, (row, hour) in enumerate(zip(table.rows, hours, strict=True))
            if hour > 23 or hour < 0
        }
    )
    return [
        (start._replace(seconds=3600 * hour), None)
        for (start, _), hour in zip(spans, hours, strict=True)
    ]


def _zones(
    table: Table,
    columns: TimeColumns,
    spans: list[Span],
    order: DateOrder,
    options: ImportOptions,
    warn: Warn,
) -> list[tzinfo]:
    """Each row's zone: its own label, else the header's, the publisher's, the one asked for."""
    asked = named_zone(options.timezone) if options.timezone else None
    headings = [
        table.names[place]
        for place in (columns.start, columns.clock, columns.period)
        if place is not None
    ]
    stated = zone_of_column(" ".join(headings))
    if stated is None and table.layout.zone:
        stated = named_zone(table.layout.zone)
    elif stated and asked and not table.layout.is_published and _is_winter_time_of(asked, stated):
        stated = asked
    zones, faults = [], {}
    walls = [wall_of(start, order) for start, _ in spans]
    for index, (row, (_, end), wall) in enumerate(zip(table.rows, spans, walls, strict=True)):
        label = wall.label or (end.zone if end and not stated else None)
        zone = zone_of_label(label) if label else stated or asked
        if label in WINTER_LABELS and not table.layout.is_published and _in_summer(wall, zone):
            zone = asked
        if zone is None:
            cause = (
                f"{label} in summer may be local time or not"
                if label
                else "the times state no time zone"
            )
            faults[index] = FormatError(
                f"{row.place}: {cause}; set `timezone`, such as Europe/Berlin or UTC", "timezone"
            )
        else:
            zones.append(zone)
    refuse_rows(faults)
    first = walls[0].time
    if asked and stated and stated is not UTC and stated.utcoffset(first) != asked.utcoffset(first):
        warn(f"The file's times are in {stated}, so `timezone` was not used.")
    titled = re.search(rf"\b(?:{ZONE_NAME}|(?=[A-Y])(?:{ZONE_LABEL}))\b", table.title)
    if titled and zones[0] is asked and not _agrees(titled[0], asked, first):
        warn(f"The file's title mentions {titled[0]}, but its times were read in {asked}.")
    return zones


def _agrees(label: str, zone: tzinfo, at: datetime) -> bool:
    try:
        return zone_of_label(label).utcoffset(at) == zone.utcoffset(at)
    except FormatError:  # "Europe/Asia" in a title names no zone.
        return True


def _is_winter_time_of(fixed: tzinfo, clock: tzinfo) -> bool:
    """Whether a zone keeps a clock's winter time all year, as a heading "CET" may mean."""
    winter, summer = (datetime.fromisoformat(day) for day in ("2025-01-15", "2025-07-15"))
    return fixed.utcoffset(winter) == fixed.utcoffset(summer) == clock.utcoffset(winter)


def _in_summer(wall: Wall, zone: tzinfo | None) -> bool:
    return all(wall.time.replace(tzinfo=zone, fold=fold).dst() for fold in (0, 1))


def _with_stated_ends(
    table: Table,
    spans: list[Span],
    order: DateOrder,
    starts: list[datetime | None],
    zones: list[tzinfo],
) -> list[Interval | None]:
    lengths = [
        _stated_length(span, order, start, zone) if start else None
        for span, start, zone in zip(spans, starts, zones, strict=True)
    ]
    intervals: list[Interval | None] = []
    faults = {}
    for index, (start, length, zone) in enumerate(zip(starts, lengths, zones, strict=True)):
        if start and not length and _clocks_change_after(start, zone):
            # SMARD ends the last interval before the spring change on the wrong day.
            length = next(filter(None, lengths[max(index - 1, 0) : index + 2]), None)
        if start and not length:
            faults[index] = FormatError(
                f"{table.rows[index].place}: the interval does not end after it starts"
            )
        intervals.append((start, start + length) if start and length else None)
    refuse_rows(faults)
    return intervals


def _clocks_change_after(instant: datetime, zone: tzinfo) -> bool:
    return instant.astimezone(zone).utcoffset() != (instant + _HOUR).astimezone(zone).utcoffset()


def _stated_length(span: Span, order: DateOrder, start: datetime, zone: tzinfo) -> timedelta | None:
    """The shortest length that the end allows.

    At a clock change some files write the end on the old clock and some on the new one.
    """
    first, last = span
    assert last is not None
    end = wall_of(last, order, first.day)
    times = [end.time] if last.day else [end.time, end.time + timedelta(days=1)]
    end_zone = zone_of_label(end.label) if end.label and end.label != first.zone else zone
    lengths = [instant - start for time in times for instant in readings(time, end_zone)]
    on_the_clock = end.time - wall_of(first, order).time
    if end_zone is zone and on_the_clock <= _HOUR:
        lengths.append(on_the_clock)
    shortest = min((length for length in lengths if length > timedelta(0)), default=None)
    # An end of 13:59 includes that minute.
    return shortest + timedelta(minutes=1) if shortest and shortest in _A_MINUTE_SHORT else shortest


def _times_are_ends(
    table: Table,
    columns: TimeColumns,
    spans: list[Span],
    walls: list[Wall],
    options: ImportOptions,
    warn: Warn,
) -> bool:
    if options.time_marks:
        return options.time_marks == "end"
    name = table.names[columns.start if columns.clock is None else columns.clock]
    times = sorted(wall.time for wall in walls)
    published_so = any(matches(table.layout.sub_hourly_ends, name) for name in table.names)
    if marks_end(name) or runs_to_24(spans) or (published_so and any(t.minute for t in times)):
        warn("Each time was read as the end of its interval; `time_marks` overrides that.")
        return True
    if len(times) > 22 and times[-1].time() == (times[0] - (times[1] - times[0])).time() == time():
        warn(
            "The times run from one step past midnight to midnight, as ends of intervals do. They "
            "were read as starts; if they are ends, set `time_marks`."
        )
    return False


def _lengths(
    instants: Sequence[datetime], step_minutes: int | None
) -> list[tuple[datetime, timedelta]]:
    """How long each instant's value holds, where only the next instant can tell.

    A missing row must leave a gap rather than stretch the row before it. So a longer spacing
    counts as a change of resolution only if it is a market's and comes four times running.
    """
    spacings = [abs(b - a) for a, b in pairwise(instants)]
    if not spacings:
        if instants and step_minutes is None:
            raise FormatError(
                "one row does not tell how long it lasts; set `step_minutes`", "step_minutes"
            )
        return [(instant, timedelta(minutes=step_minutes or 0)) for instant in instants]
    runs = [(spacing, len(list(run))) for spacing, run in groupby(spacings)]
    shortest = min(spacings)
    regular = not any(spacing % shortest for spacing in spacings)
    step = shortest if regular else Counter(spacings).most_common(1)[0][0]
    lengths: list[timedelta] = []
    for spacing, count in runs:
        if count >= 4 and spacing in _MARKET_STEPS:
            step = spacing
        lengths += [min(spacing, step)] * count
    return list(zip(instants, [*lengths, lengths[-1]], strict=True))
