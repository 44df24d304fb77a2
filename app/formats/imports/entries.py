"""A table's rows as timed values in order, and the faults of the rows that give none."""

from datetime import datetime, timedelta, tzinfo
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from app.formats.errors import FormatError, TooLarge, listed, quoted
from app.formats.imports.cells import MAX_SERIES_ROWS
from app.formats.imports.faults import TimedFault, place_in_time
from app.formats.imports.intervals import read_intervals
from app.formats.imports.schema import ImportOptions
from app.formats.imports.selection import Selection
from app.formats.imports.time_columns import TimeColumns
from app.formats.imports.values import read_values
from app.formats.text import Warn


class Entry(NamedTuple):
    start: datetime
    end: datetime
    values: tuple[float | None, ...]
    row: int

    @property
    def length(self) -> timedelta:
        return self.end - self.start

    @property
    def is_empty(self) -> bool:
        return all(value is None for value in self.values)


class Entries(NamedTuple):
    """`sound` are in time order, and none overlaps another. `zone` is the file's own clock."""

    sound: list[Entry]
    faults: list[TimedFault]
    zone: tzinfo


def read_entries(
    selection: Selection, times: TimeColumns, options: ImportOptions, warn: Warn
) -> Entries:
    """The rows at the resolution asked for."""
    table = selection.table
    if not selection.values:
        raise FormatError(f"no column holds numbers; the columns are {listed(table.names)}")
    if len(table.rows) > MAX_SERIES_ROWS:
        raise TooLarge(f"the series has more than {MAX_SERIES_ROWS:,} rows; choose fewer")
    faults = {index: FormatError(row.fault) for index, row in enumerate(table.rows) if row.fault}
    columns = []
    for place in selection.values:
        numbers, unread = read_values(selection, place, options.decimal, warn)
        columns.append(numbers)
        faults = unread | faults
    timing = read_intervals(table, times, options, warn)
    faults = timing.faults | faults
    # Interleaved series can pass for a fault of the repeated hour.
    if timing.in_repeated_hour and (several := _several_series(selection, times)):
        faults |= dict.fromkeys(timing.in_repeated_hour, several)
    entries = []
    for row, (interval, values) in enumerate(
        zip(timing.intervals, zip(*columns, strict=True), strict=True)
    ):
        if interval is not None:
            entries.append(Entry(*interval, values, row))
        elif row not in faults and any(value is not None for value in values):
            faults[row] = FormatError(
                f"{table.rows[row].place}: this local time does not exist, since the clocks go "
                "forward; remove the row, or set `timezone` to the fixed zone that was used",
                "timezone",
            )
    timed_faults = place_in_time(faults, timing.intervals)
    entries = _at_resolution(entries, options.step_minutes)
    if not table.layout.is_published and (stray := _out_of_order(entries)):
        warn(
            f"The rows were sorted, since {table.rows[stray.row].place} is out of time order. It "
            f"was read as {stray.start:%Y-%m-%dT%H:%MZ}; check that."
        )
    entries.sort(key=lambda entry: entry[:2])
    sound, overlaps = _without_overlaps(entries, selection, times)
    return Entries(sound, timed_faults + overlaps, timing.zone)


def _out_of_order(entries: list[Entry]) -> Entry | None:
    """The first row that runs against the others, which is how a misread time shows."""
    steps = [(entry.start > before.start, entry) for before, entry in pairwise(entries)]
    rising = 2 * sum(rises for rises, _ in steps) >= len(steps)
    return next((entry for rises, entry in steps if rises != rising), None)


def _minutes(entries: list[Entry]) -> str:
    lengths = sorted({entry.length for entry in entries})
    return ", ".join(f"{length / timedelta(minutes=1):g}" for length in lengths[:10])


def _at_resolution(entries: list[Entry], step_minutes: int | None) -> list[Entry]:
    if step_minutes is None:
        return entries
    kept = [entry for entry in entries if entry.length == timedelta(minutes=step_minutes)]
    if not kept:
        cause = f"the file has no {step_minutes}-minute values"
        raise FormatError(f"{cause}; `step_minutes` can be {_minutes(entries)}", "step_minutes")
    return kept


def _without_overlaps(
    entries: list[Entry], selection: Selection, times: TimeColumns
) -> tuple[list[Entry], list[TimedFault]]:
    """Where two rows cover the same time, neither is kept."""
    table = selection.table
    several = cache(lambda: _several_series(selection, times))
    minutes = cache(lambda: _minutes(entries))

    def labels(entry: Entry) -> list[object]:
        return [table.rows[entry.row].cells[place] for place in selection.labels]

    kept, faults, overlapping = entries[:1], [], set()
    for entry in entries[1:]:
        last = kept[-1]
        if entry.start >= last.end:
            kept.append(entry)
            continue
        # Publishers repeat a day where two downloads meet, and leave rows of other series empty.
        if table.layout.is_published:
            if last.is_empty:
                kept[-1] = entry
                continue
            if entry.is_empty or (entry[:3] == last[:3] and labels(entry) == labels(last)):
                continue
        if entry.length != last.length:
            cause = "the file holds the same times at several resolutions"
            error = FormatError(f"{cause}; choose `step_minutes`: {minutes()}", "step_minutes")
        else:
            error = several() or FormatError(
                f"{table.rows[last.row].place} and {table.rows[entry.row].place} both cover "
                f"{entry.start:%Y-%m-%dT%H:%M:%SZ}; remove one, check `timezone`, or choose a "
                "series with `where`, as column=label"
            )
        faults.append(TimedFault(error, last.start, max(last.end, entry.end)))
        overlapping |= {last.row, entry.row}
        kept[-1] = max(last, entry, key=lambda each: each.end)
    return [entry for entry in kept if entry.row not in overlapping], faults


def _several_series(selection: Selection, times: TimeColumns) -> FormatError | None:
    """The refusal of a table in which labels tell rows of the same time apart."""
    table = selection.table
    for place in selection.labels:
        labels_by_time: dict[tuple[object, ...], set[object]] = {}
        for row in table.rows:
            time = tuple(row.cells[column] for column in times.all)
            labels_by_time.setdefault(time, set()).add(row.cells[place])
        shared = sum(len(labels) > 1 for labels in labels_by_time.values())
        if shared > 4 or 2 * shared > len(labels_by_time):
            return FormatError(
                f"the file holds several series, by {quoted(table.names[place])}; choose `where`: "
                f"{listed(selection.distinct(place))}",
                "where",
            )
    return None
