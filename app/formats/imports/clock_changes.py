"""From readings of a local clock to instants, through its missing and its repeated hour."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import groupby, pairwise

from app.formats.errors import FormatError
from app.formats.imports.faults import RowFaults
from app.formats.imports.wall_times import Wall
from app.formats.imports.zones import SUMMER_LABELS, WINTER_LABELS


class RepeatedHour(RowFaults):
    """Rows in the hour that autumn repeats, which cannot be told apart."""


def readings(time: datetime, zone: tzinfo) -> tuple[datetime, datetime]:
    """The instants of a clock time by the offsets before and after a change.

    They are equal on most days, rising in the repeated hour and falling in the missing one.
    """
    before, after = (time.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return before, after


def to_instants(
    walls: Sequence[Wall], zones: Sequence[tzinfo], places: Sequence[str]
) -> list[datetime | None]:
    """Each reading in UTC; None where the clock never showed it."""
    pairs = [readings(wall.time, zone) for wall, zone in zip(walls, zones, strict=True)]
    instants = [first if first <= second else None for first, second in pairs]
    # Some files say CET all year, so the label counts only beside CEST.
    labels_tell = any(wall.label in SUMMER_LABELS for wall in walls)
    unsettled = []
    for index, (wall, (first, second)) in enumerate(zip(walls, pairs, strict=True)):
        if first < second and wall.label not in SUMMER_LABELS:
            if labels_tell and wall.label in WINTER_LABELS:
                instants[index] = second
            else:
                unsettled.append(index)
    steps = [(b.time > a.time) - (b.time < a.time) for a, b in pairwise(walls)]
    newest_first = sum(steps) < 0
    in_time_order = unsettled[::-1] if newest_first else unsettled
    faults: dict[int, FormatError] = {}
    for _, night in groupby(in_time_order, key=lambda index: walls[index].time.date()):
        indices = list(night)
        try:
            for index in _in_winter_time(indices, walls, newest_first, places[indices[0]]):
                instants[index] = pairs[index][1]
        except FormatError as error:
            faults |= dict.fromkeys(indices, error)
    if faults:
        raise RepeatedHour(faults)
    return instants


def ends_to_instants(
    walls: Sequence[Wall], zones: Sequence[tzinfo], places: Sequence[str]
) -> list[datetime | None]:
    """The same for ends of intervals. One that falls on a change may be on the old clock."""
    with suppress(RepeatedHour):
        if all(instants := to_instants(walls, zones, places)):
            return instants
    moment = timedelta(seconds=1)
    with suppress(RepeatedHour):
        earlier = to_instants([Wall(time - moment, label) for time, label in walls], zones, places)
        if all(earlier):
            return [instant and instant + moment for instant in earlier]
    return to_instants(walls, zones, places)


def _in_winter_time(
    indices: list[int], walls: Sequence[Wall], newest_first: bool, place: str
) -> list[int]:
    """Which of one night's rows in the repeated hour belong to its second pass."""
    times = [walls[index].time for index in indices]
    way = -1 if newest_first else 1
    before, after = (
        walls[index].time if 0 <= index < len(walls) else None
        for index in (indices[0] - way, indices[-1] + way)
    )
    in_order = (
        abs(indices[-1] - indices[0]) == len(indices) - 1
        and (before is None or before < min(times))
        and (after is None or after > max(times))
    )
    turns = [turn for turn in range(1, len(times)) if times[turn] <= times[turn - 1]]
    if in_order and len(turns) == 1:
        return indices[turns[0] :]
    if in_order and not turns and (before is None) != (after is None):
        return indices if before is None else []
    # Sorting by local time pairs the rows off, and keeps summer time first.
    if in_order and not newest_first and times[::2] == times[1::2] == sorted(set(times)):
        return indices[1::2]
    cause = (
        "the file has it only once"
        if len(set(times)) == len(times)
        else "the rows' order does not tell them apart"
    )
    raise FormatError(
        f"{place}: the clocks go back, so {times[0]:%Y-%m-%d %H:%M} comes twice, and {cause}; give "
        "both in time order, add UTC offsets, or set `timezone` to the fixed zone that was used",
        "timezone",
    )
