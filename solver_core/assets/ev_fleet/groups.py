"""Gives the model its cars, or groups of them if there are many, and splits a plan into cars.

A large fleet is solved twice. The plan uses *restricted* groups, which the cars can always follow.
The bound uses *relaxed* groups, which can do all that the cars can. A stored plan holds only the
groups' figures, so reading a car makes the same groups again: a change to how they are made must
leave those of stored plans as they were.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from solver_core.assets.ev_fleet.group_slots import Groups, relaxed_groups, restricted_groups
from solver_core.assets.ev_fleet.listed import Fleet
from solver_core.assets.ev_fleet.plugs import Plugs, plugs_of, with_state
from solver_core.assets.ev_fleet.restricted import Restriction, Worth
from solver_core.assets.ev_fleet.slots import (
    AfterHorizon,
    WithinSteps,
    after_horizon,
    chargers_of,
    later_room_mw,
    staying_of,
    within_steps,
)
from solver_core.assets.ev_fleet.stays import Stays, as_plugs
from solver_core.assets.load.schema import Load
from solver_core.assets.setting import Setting
from solver_core.assets.site import site_limits_mw
from solver_core.assets.view import View
from solver_core.base.series import Floats

if TYPE_CHECKING:
    import xarray as xr

FIGURES = ("charge_mw", "discharge_mw", "gained_mwh", "unmet_mwh")
# What being free to charge in a step is worth, as a share of the prices' standard deviation.
_WORTH_OF_FREEDOM = 0.03
# The share of the spare connection that fixed profiles may fill to save money.
_SHARE_OF_CONNECTION = 0.4


def is_relaxed(fleets: Sequence[Fleet]) -> bool:
    """Whether these are the fleets of the model that gives the bound."""
    return getattr(fleets[0], "relaxed", False)


def modelled_plugs(setting: Setting, scenarios: "xr.Dataset", fleets: Sequence[Fleet]) -> Plugs:
    """The entries that the model has variables for: those of the cars, or of their groups."""
    if not setting.options.session_groups:
        return plugs_of(setting, scenarios, fleets)
    days = _days(setting, scenarios, fleets, range(scenarios.sizes["scenario"]))
    return as_plugs([_grouped(day).groups for day in days])


def modelled_slots(
    setting: Setting, scenarios: "xr.Dataset", fleets: Sequence[Fleet], plugs: Plugs
) -> tuple[list[WithinSteps], list[AfterHorizon | None]]:
    """By scenario, the slots in which the entries of the modelled `plugs` share the connection."""
    timeline, rows = setting.timeline, range(len(plugs.used))
    if setting.options.session_groups:
        grouped = [*map(_grouped, _days(setting, scenarios, fleets, rows))]
        within, staying = [each.within for each in grouped], [each.staying for each in grouped]
    else:
        within = [within_steps(chargers_of(plugs, row, setting), timeline.steps) for row in rows]
        staying = [staying_of(plugs, row, setting) for row in rows]
    days = zip(staying, later_room_mw(setting, scenarios), strict=True)
    return within, [after_horizon(cars, room_mw, timeline.step_h) for cars, room_mw in days]


def of_real_cars(view: View, fleets: Sequence[Fleet], figure: Callable[[Plugs], Floats]) -> Floats:
    """A `figure` (..., scenario, step) of the real cars, also where the plan has groups.

    It is worked out a scenario at a time, since all scenarios' cars may not fit into memory.
    """
    days = _days(view.setting, view.scenarios, fleets, range(view.shape[0]))
    found = {day: figure(_stays(day).plugs) for day in dict.fromkeys(days)}
    return np.concatenate([found[day] for day in days], axis=-2)


def each_car(view: View, fleets: Sequence[Fleet], scenario: int) -> tuple[Plugs, dict[str, Floats]]:
    """One scenario's real cars, and the plan's figures for each, over (..., 1, plug)."""
    values = {name: view.device(f"car_{name}", "scenario", "plug") for name in FIGURES}
    if view.products and any(fleet.reserve for fleet in fleets):
        for name in ("held_mw", "deployed_mw"):
            values[name] = view.device(f"car_{name}", "leg", "scenario", "plug")
    values = {name: own[..., scenario, :] for name, own in values.items()}
    setting, allots = setting_as_planned(view), not _is_of_release_1_1(view)
    (day,) = _days(setting, view.scenarios, fleets, [scenario], allots=allots)
    stays = _stays(day)
    if view.setting.options.session_groups and (restriction := _grouped(day).restriction):
        values = _split(stays, restriction, values)
    width = stays.plugs.used.shape[1]
    return stays.plugs, {name: own[..., None, :width] for name, own in values.items()}


def setting_as_planned(view: View) -> Setting:
    """The setting that the plan's entries were laid out by, which must be known to read them."""
    return replace(view.setting, gone_h=0) if _is_of_release_1_1(view) else view.setting


def _is_of_release_1_1(view: View) -> bool:
    """Such a plan has all of its first step, and groups that know no limit after the horizon."""
    try:
        view.device("car_left_mwh", "scenario", "plug")
    except KeyError:
        return True
    return False


@dataclass(frozen=True)
class _Day:
    """All that one scenario's groups depend on. Scenarios with one `key` share their groups."""

    key: tuple[object, ...]
    setting: Setting = field(compare=False)
    sessions: "xr.Dataset" = field(compare=False)
    fleets: Sequence[Fleet] = field(compare=False)
    worth: Worth = field(compare=False)
    later_mw: Floats = field(compare=False)
    """By step after the horizon, the least that any scenario leaves the cars."""


def _days(
    setting: Setting,
    scenarios: "xr.Dataset",
    fleets: Sequence[Fleet],
    chosen: Sequence[int],
    *,
    allots: bool = True,
) -> list[_Day]:
    later_mw = np.zeros(0)
    if allots and setting.options.session_groups:
        later_mw = np.floor(later_room_mw(setting, scenarios).min(axis=0) * 1e9 + 1e-3) / 1e9
    worth = _worth(setting, scenarios, any(fleet.reserve for fleet in fleets))
    sessions = scenarios[[name for name in scenarios if str(name).startswith("session_")]]
    sessions = sessions.isel(scenario=list(chosen)).copy(deep=True)
    names, fleet_of, table = with_state(setting, sessions, fleets)
    common = (
        (
            setting.now,
            setting.timeline.start,
            setting.timeline.steps,
            setting.timeline.step_minutes,
        ),
        (setting.options.session_groups, is_relaxed(fleets), hash(tuple(names))),
        *(
            own.tobytes()
            for own in (fleet_of, worth.price, worth.presence, worth.spare_mw, later_mw)
        ),
        *((fleet.charge_efficiency, fleet.discharge_efficiency) for fleet in fleets),
        *(setting.availability(fleet.id).tobytes() for fleet in fleets),
    )
    return [
        _Day(
            (common, own.tobytes()), setting, sessions.isel(scenario=[row]), fleets, worth, later_mw
        )
        for row, own in enumerate(table)
    ]


def _worth(setting: Setting, scenarios: "xr.Dataset", holds_reserve: bool) -> Worth:
    """The mean prices and spare connection by which restricted groups choose their windows.

    They are rounded, so that the same plan has the same groups on any machine.
    """
    probability = scenarios["probability"].values
    price = probability @ scenarios["day_ahead_price"].transpose("scenario", "step").values
    capacity = scenarios["capacity_price"].transpose("product", "scenario", "step").values
    for_reserve = (probability @ capacity).max(axis=0, initial=0) * holds_reserve / 2
    presence = for_reserve + _WORTH_OF_FREEDOM * (price.std() + 1)
    loads = [load.id for load in setting.plant.units(Load)]
    demand = scenarios["power_mw"].sel(asset=loads).sum("asset").transpose("scenario", "step")
    spare_mw = (site_limits_mw(setting.plant.grid, scenarios)[0] - demand.values).min(axis=0)
    # A feeder has limits of its own, which are not known here.
    spare_mw *= _SHARE_OF_CONNECTION * (getattr(setting.plant, "network", None) is None)
    return Worth(price.round(2), presence.round(2), spare_mw.round(4))


@lru_cache(maxsize=1)
def _stays(day: _Day) -> Stays:
    plugs = plugs_of(day.setting, day.sessions, day.fleets)
    return Stays(plugs, day.setting.timeline.step_h, day.setting.hours[plugs.step[0]])


# Every plan of a search is audited, and needs the groups of all its scenarios again.
@lru_cache(maxsize=256)
def _grouped(day: _Day) -> Groups:
    if is_relaxed(day.fleets):
        return relaxed_groups(_stays(day), day.setting)
    return restricted_groups(_stays(day), day.setting, day.worth, day.later_mw)


def _split(stays: Stays, parts: Restriction, of_groups: dict[str, Floats]) -> dict[str, Floats]:
    """Turns the figures of restricted groups into those of their cars.

    In its window a car does its share of what its groups do. Outside it, the car follows its fixed
    profile, scaled down as far as the plan scales down the fleet's.
    """
    plugs, step = stays.plugs, stays.plugs.step[0]
    lengths = np.array([len(group["step"]) for group in parts.groups], dtype=np.intp)
    starts, counts = lengths.cumsum() - lengths, lengths[parts.group]
    offset = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    into = (stays.first + parts.window[:, 0] - step[stays.first])[parts.car].repeat(counts) + offset
    taken, share = starts[parts.group].repeat(counts) + offset, parts.share.repeat(counts)

    def mixed(values: Floats) -> Floats:
        if values.ndim > 1:
            return np.array([*map(mixed, values)])
        return np.bincount(into, share * values[taken], len(step)).astype(float)

    own = {name: mixed(values) for name, values in of_groups.items()}
    missed_mwh = np.zeros(len(step))
    for number, outside in parts.outside.items():
        group, entries = parts.groups[number], outside.entries
        offset = step[entries] - group["step"][0]
        share = outside.power_mw / group["most_in_mw"][offset].clip(min=1e-30)
        for name in own.keys() & {"charge_mw", "held_mw"}:
            own[name][..., entries] += share * of_groups[name][..., starts[number] + offset]
        if not group.get("idle"):
            missed_mw = (outside.power_mw - own["charge_mw"][entries]).clip(min=0)
            missed_mwh[entries] = (
                stays.hours[entries] * missed_mw * plugs.charge_efficiency[0, entries]
            )
    unmet_mwh = stays.total(own["unmet_mwh"] + missed_mwh) + parts.beyond_mwh
    own["unmet_mwh"] = unmet_mwh[stays.car] * plugs.last[0]
    inflow_mw = own["charge_mw"] * plugs.charge_efficiency[0]
    inflow_mw -= own["discharge_mw"] / plugs.discharge_efficiency[0]
    own["gained_mwh"] = stays.so_far(stays.hours * inflow_mw)
    return {name: values.round(12) + 0.0 for name, values in own.items()}
