"""Each car in a published plan: its charge step by step, and what it is still owed."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from solver_core.assets.ev_fleet.groups import each_car, setting_as_planned
from solver_core.assets.ev_fleet.listed import SAME_TIME_S, Fleet, lasting_name, listed_name, named
from solver_core.assets.ev_fleet.plugs import with_state
from solver_core.assets.ev_fleet.sessions import FIELDS
from solver_core.assets.view import View
from solver_core.base.series import Floats


def published(view: View, name: str, *dims: str) -> Floats:
    """A figure of each modelled car or group, over `dims` and then (scenario, plug)."""
    return view.device(f"car_{name}", *dims, "scenario", "plug")


def rows(view: View, fleets: Sequence[Fleet], scenario: int) -> dict[str, Any]:
    """The columns of the `devices` export: a row for each step that a car is plugged in."""
    plugs, values = each_car(view, fleets, scenario)
    used = np.flatnonzero(plugs.used[0])

    def column(name: str) -> Floats:
        return np.asarray(values[name][0, used])

    return {
        "asset": [fleets[index].id for index in plugs.fleet[0, used]],
        "device": [plugs.names[index] for index in plugs.session[0, used]],
        "step": plugs.step[0, used],
        "power_mw": column("discharge_mw") - column("charge_mw"),
        "gained_mwh": column("gained_mwh"),
        "unmet_mwh": column("unmet_mwh"),
    }


def hand_on(view: View, fleet: Fleet, now: datetime) -> dict[str, object]:
    """The fleet's state at `now`: the cars that stay, in the most likely scenario.

    Within a step, each car charges evenly while it is there. Energy that the plan has booked as
    unmet is owed no more, so that it is paid for once.
    """
    setting, fleets = setting_as_planned(view), view.setting.plant.units(type(fleet))
    scenario, step = int(np.argmax(view.probability)), len(setting.hours_until(now)) - 1
    plugs, values = each_car(view, fleets, scenario)
    now_s, end_s = now.timestamp(), view.timeline.edges[step + 1].timestamp()
    start_s = max(setting.now, view.timeline.edges[step]).timestamp()
    staying = plugs.given["depart_s"] > now_s + SAME_TIME_S
    staying &= plugs.given["arrive_s"] < now_s - SAME_TIME_S
    staying &= (plugs.step == step) & (plugs.fleet == fleets.index(fleet))
    sessions = []
    for at in np.flatnonzero(staying[0]):
        given = {name: float(own[0, at]) for name, own in plugs.given.items()}
        times_s = max(given["arrive_s"], start_s), min(given["depart_s"], end_s)
        before_mwh = 0 if plugs.first[0, at] else values["gained_mwh"][0, at - 1]
        gained_mwh = float(np.interp(now_s, times_s, [before_mwh, values["gained_mwh"][0, at]]))
        unmet_mwh = float(values["unmet_mwh"][0, at]) * (now_s >= end_s)
        given["energy_mwh"] -= gained_mwh + unmet_mwh
        given["spare_mwh"] += gained_mwh
        sessions.append(_session(plugs.names[plugs.session[0, at]], given))
    return {"sessions": [*sessions, *_gone_early(view, fleet, scenario, now)]}


def _gone_early(view: View, fleet: Fleet, scenario: int, now: datetime) -> list[dict[str, object]]:
    """The cars that have left, but that another scenario still expects. They are owed nothing.

    They stay in the state so that they do not come a second time.
    """
    setting = view.setting
    lists = (one.sessions.get(fleet.id, []) for one in (setting.forecasts, *setting.scenarios))
    expected = {name for own in lists for name, one in named(own).items() if one.arrive >= now}
    if not (setting.scenarios and expected):
        return []
    fleets = setting.plant.units(type(fleet))
    names, fleet_of, table = with_state(setting, view.scenarios.isel(scenario=[scenario]), fleets)
    is_gone = (table[0, :, 1] <= now.timestamp() + SAME_TIME_S) & table[0, :, 2:5].any(axis=1)
    return [
        _session(names[at], dict(zip(FIELDS, table[0, at].tolist(), strict=True)))
        | {"energy_mwh": 0.0}
        for at in np.flatnonzero(is_gone & (fleet_of == fleets.index(fleet)))
        if listed_name(names[at]) in expected
    ]


def _session(name: str, given: dict[str, float]) -> dict[str, object]:
    arrive, depart = (datetime.fromtimestamp(round(given[field], 3), UTC) for field in FIELDS[:2])
    return {
        "id": lasting_name(name, arrive),
        "arrive": arrive,
        "depart": depart,
        "energy_mwh": max(0.0, round(given["energy_mwh"], 9)),
        "charge_mw": given["charge_mw"],
        "discharge_mw": given["discharge_mw"],
        "spare_mwh": max(0.0, round(given["spare_mwh"], 9)),
    }
