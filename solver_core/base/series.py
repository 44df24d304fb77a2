"""Turns a series, in any of its three forms, into one value per step."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from solver_core.base.fields import Point, Series
from solver_core.base.timeline import Timeline

Floats = NDArray[np.float64]
HOUR_S = 3600


class SeriesError(ValueError):
    """A series does not give exactly one value for every moment of the horizon."""


def instant_text(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat().replace("+00:00", "Z")


def to_steps(series: Series, timeline: Timeline) -> Floats:
    """One value per step: coarser points are repeated, finer ones averaged, the rest ignored."""
    if not isinstance(series, list):
        return np.full(timeline.steps, float(series))
    if series and isinstance(series[0], Point):
        return _average_points(series, timeline)
    if len(series) != timeline.steps:
        raise SeriesError(
            f"expected {timeline.steps} values, one per {timeline.step_minutes}-minute step "
            f"from {instant_text(timeline.start)}, but got {len(series)}"
        )
    return np.array(series, dtype=float)


def clock_steps(timeline: Timeline) -> NDArray[np.intp]:
    """Each step's place in a 24-hour day on the local clock."""
    minutes = (start.hour * 60 + start.minute for start in timeline.local_starts)
    return np.array([minute // timeline.step_minutes for minute in minutes], dtype=np.intp)


def by_clock(values: Floats, clock: NDArray[np.intp], step_minutes: int) -> Floats:
    """Lays a delivery day's values out on a 24-hour clock, so that any two days can be compared.

    Of a repeated autumn hour the first is taken; the skipped spring hour takes the next step.
    """
    places, first = np.unique(clock, return_index=True)
    wanted = np.arange(24 * 60 // step_minutes)
    return values[first[np.minimum(np.searchsorted(places, wanted), len(places) - 1)]]


def _average_points(points: Sequence[Point], timeline: Timeline) -> Floats:
    points = sorted(points, key=lambda point: point.start)
    starts = np.array([(point.start - timeline.start).total_seconds() for point in points])
    ends = starts + implied_lengths(starts, timeline.steps * timeline.step_minutes * 60)
    for index, point in enumerate(points):
        if point.end is None:
            continue
        if point.end <= point.start:
            raise SeriesError(f"the point at {instant_text(point.start)} must end after it starts")
        ends[index] = (point.end - timeline.start).total_seconds()
    values = np.array([point.value for point in points])
    hint = "; give points an `end` if they are meant to last longer"
    has_ends = all(point.end for point in points)
    return average_intervals(starts, ends, values, timeline, gap_hint="" if has_ends else hint)


def average_intervals(
    starts: Floats, ends: Floats, values: Floats, timeline: Timeline, *, gap_hint: str = ""
) -> Floats:
    """Averages values that each hold for an interval into one value per step.

    `starts` and `ends` are in rising order, in seconds from the start of the horizon.
    """
    step_s = timeline.step_minutes * 60
    inside = (ends > 0) & (starts < timeline.steps * step_s)
    starts, ends, values = starts[inside], ends[inside], values[inside]
    _check_cover(starts, ends, timeline, gap_hint)
    cuts = np.union1d(np.maximum(starts, 0), np.arange(timeline.steps + 1) * step_s)
    pieces = values[np.searchsorted(starts, cuts[:-1], side="right") - 1]
    step_of_piece = (cuts[:-1] // step_s).astype(int)
    return np.bincount(step_of_piece, pieces * (np.diff(cuts) / step_s)).astype(float)


def implied_lengths(starts: Floats, horizon_s: float | None = None) -> Floats:
    """Infers how many seconds each point without an `end` lasts: as a rule, the closest spacing.

    Markets have moved from hours to quarters within one series, so three or more points an hour
    apart last an hour each. Any other wider spacing is a gap.
    """
    distinct, place = np.unique(starts, return_inverse=True)
    spacing = np.diff(distinct)
    if len(spacing) == 0:
        return np.full(len(starts), float(HOUR_S))
    closest = spacing.min()
    if len(spacing) == 1 and closest > HOUR_S and distinct[-1] + closest != horizon_s:
        closest = HOUR_S  # One wide spacing is more likely a missing hour than a resolution.
    hourly = np.pad(spacing == HOUR_S, 1)
    in_hourly_run = hourly[1:-1] & (hourly[:-2] | hourly[2:])
    lengths = np.where(in_hourly_run, float(HOUR_S), closest)
    return np.append(lengths, lengths[-1])[place]


def _check_cover(starts: Floats, ends: Floats, timeline: Timeline, gap_hint: str) -> None:
    def at(seconds: float) -> str:
        return instant_text(timeline.start + timedelta(seconds=float(seconds)))

    def first_of(found: NDArray[np.intp], noun: str) -> str:
        return f" (the first of {len(found)} {noun})" if len(found) > 1 else ""

    problems = []
    covered = np.maximum.accumulate(np.append(0.0, ends))
    doubled = np.flatnonzero(starts[1:] < covered[1:-1]) + 1
    if len(doubled):
        problems.append(
            f"duplicate: more than one value for {at(starts[doubled[0]])}"
            + first_of(doubled, "duplicates")
        )
    resumes = np.append(starts, timeline.steps * timeline.step_minutes * 60)
    gaps = np.flatnonzero(resumes > covered)
    if len(gaps):
        problems.append(
            f"gap: no value from {at(covered[gaps[0]])} to {at(resumes[gaps[0]])}"
            + first_of(gaps, "gaps")
            + gap_hint
        )
    if problems:
        raise SeriesError("; ".join(problems))
