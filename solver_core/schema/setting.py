"""The part of a request that the kinds of asset may see."""

from dataclasses import replace
from datetime import datetime, timedelta

from solver_core.assets.setting import Setting
from solver_core.base.series import to_steps
from solver_core.base.timeline import Timeline
from solver_core.schema.request import ScheduleRequest

# A second. Any less would vanish in the solver's tolerances, and leave the first set point free.
_SHORTEST_STEP_H = 1 / 3600


def day_timeline(request: ScheduleRequest) -> Timeline:
    """The horizon, with the steps that a re-dispatch has left behind."""
    timeline, steps = Timeline.of(request.horizon), request.elapsed.steps if request.elapsed else 0
    start = timeline.start - steps * timedelta(minutes=timeline.step_minutes)
    return replace(timeline, start=start, steps=timeline.steps + steps)


def hours_gone(timeline: Timeline, as_of: datetime | None) -> float:
    """How much of the first step lies before `as_of`; 0 unless that step is running."""
    if not isinstance(as_of, datetime):
        return 0
    gone_h = (as_of - timeline.start) / timedelta(hours=1)
    return min(gone_h, timeline.step_h - _SHORTEST_STEP_H) if 0 < gone_h < timeline.step_h else 0


def unaccounted_h(request: ScheduleRequest) -> float:
    """How much of the first step lies before `as_of` and is not yet in `elapsed`'s profit."""
    timeline = Timeline.of(request.horizon)
    until = request.elapsed.until if request.elapsed else None
    return hours_gone(timeline, request.as_of) - hours_gone(timeline, until)


def setting_of(request: ScheduleRequest) -> Setting:
    awards = request.commitments.reserve_mw.values() if request.commitments else ()
    setting = Setting(
        request.portfolio,
        timeline := Timeline.of(request.horizon),
        request.options,
        request.state,
        request.forecasts,
        request.scenarios or [],
        holds_awards=any(to_steps(award_mw, timeline).any() for award_mw in awards),
        gone_h=hours_gone(timeline, request.as_of),
    )
    if (elapsed := request.elapsed) is None:
        return setting
    day = Setting(
        request.portfolio,
        day_timeline(request),
        request.options,
        elapsed.state,
        elapsed.forecasts,
        [],
    )
    return replace(setting, whole_day=day)
