"""Counts a request's charging sessions, to say how to group them and how much memory they take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from solver_core.assets.ev_fleet.listed import Stay, named, overlaps
from solver_core.assets.ev_fleet.schema import EvFleet
from solver_core.assets.setting import Setting
from solver_core.base.timeline import Timeline

# Groups × √(steps × scenarios), which keeps a solve to a minute or two.
_EFFORT = 2500
_FEWEST_GROUPS, _MOST_GROUPS = 12, 150
# Steps that cars are plugged in for, squared, × scenarios.
_MOST_WORK_CAR_BY_CAR = 4e8


@dataclass(frozen=True)
class Extent:
    listed: int
    """The sessions of all lists, also those outside the horizon."""
    cars: int
    """The different names within the horizon. Every scenario has a place for each."""
    sessions: int
    """Those of the fullest scenario."""
    plugged_steps: int
    """The steps that those are plugged in for. A part of a step counts as a whole one."""


def group_count(setting: Setting, scenarios: int) -> int:
    """About how many groups the sessions are planned as; 0 to plan them car by car."""
    extent = extent_of(setting)
    if (asked := setting.options.session_groups) is not None:
        return asked if extent.sessions > asked else 0
    groups = min(round(_EFFORT / math.sqrt(setting.timeline.steps * scenarios)), _MOST_GROUPS)
    is_large = extent.plugged_steps**2 * scenarios > _MOST_WORK_CAR_BY_CAR
    return max(groups, _FEWEST_GROUPS) if is_large and extent.sessions > 2 * groups else 0


def extent_of(setting: Setting) -> Extent:
    timeline, outcomes = setting.timeline, setting.scenarios or [setting.forecasts]
    listed, cars, by_scenario = 0, 0, [(0, 0)] * len(outcomes)
    for fleet in setting.plant.units(EvFleet):
        expected = setting.forecasts.sessions.get(fleet.id, [])
        known = getattr(setting.states.get(fleet.id), "sessions", None) or []
        lists = [outcome.sessions.get(fleet.id, expected) for outcome in outcomes]
        # Scenarios share the forecast's list, which is counted once.
        distinct = {id(own): own for own in (expected, known, *lists)}
        inside = {key: _inside(own, timeline) for key, own in distinct.items()}
        steps = {key: _steps(list(own.values()), timeline) for key, own in inside.items()}
        listed += sum(map(len, distinct.values()))
        cars += len(known) + len(set().union(*(inside[key] for key in set(map(id, lists)))))
        by_scenario = [
            (plugged + steps[id(own)] + steps[id(known)], count + len(inside[id(own)]) + len(known))
            for (plugged, count), own in zip(by_scenario, lists, strict=True)
        ]
    plugged_steps, sessions = max(by_scenario)
    return Extent(listed, cars, sessions, plugged_steps)


def _inside(sessions: Sequence[Stay], timeline: Timeline) -> dict[str, Stay]:
    return {name: one for name, one in named(sessions).items() if overlaps(one, timeline)}


def _steps(sessions: Sequence[Stay], timeline: Timeline) -> int:
    start, step = timeline.start, timedelta(minutes=timeline.step_minutes)
    return sum(
        min(math.ceil((one.depart - start) / step), timeline.steps)
        - max((one.arrive - start) // step, 0)
        for one in sessions
    )
