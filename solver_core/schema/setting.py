"""The part of a request that the kinds of asset may see."""

from dataclasses import replace
from datetime import timedelta

from solver_core.assets.setting import Setting
from solver_core.base.series import to_steps
from solver_core.base.timeline import Timeline
from solver_core.schema.request import ScheduleRequest


def day_timeline(request: ScheduleRequest) -> Timeline:
    """The horizon, with the steps that a re-dispatch has left behind."""
    timeline, steps = Timeline.of(request.horizon), request.elapsed.steps if request.elapsed else 0
    start = timeline.start - steps * timedelta(minutes=timeline.step_minutes)
    return replace(timeline, start=start, steps=timeline.steps + steps)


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
