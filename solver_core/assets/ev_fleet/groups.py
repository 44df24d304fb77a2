"""The sessions as the model has them, in groups if there are many, and each car's part in those."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from solver_core.assets.ev_fleet.listed import Fleet
from solver_core.assets.ev_fleet.plugs import Plugs, plugs_of, with_state
from solver_core.assets.ev_fleet.relaxed import relaxed
from solver_core.assets.ev_fleet.restricted import Restriction, Worth, restricted
from solver_core.assets.ev_fleet.stays import Entries, Stays, as_plugs
from solver_core.assets.load.schema import Load
from solver_core.assets.setting import Setting
from solver_core.assets.site import site_limits_mw
from solver_core.assets.view import View
from solver_core.base.series import Floats

if TYPE_CHECKING:
    import xarray as xr

# Of the prices' spread: what a step's freedom is worth for following prices and calls.
_WORTH_OF_FREEDOM = 0.03
_SHARE_OF_CONNECTION = 0.4


def is_relaxed(fleets: Sequence[Fleet]) -> bool:
    return getattr(fleets[0], "relaxed", False)


def modelled_plugs(setting: Setting, scenarios: "xr.Dataset", fleets: Sequence[Fleet]) -> Plugs:
    if not setting.options.session_groups:
        return plugs_of(setting, scenarios, fleets)
    days = _days(setting, scenarios, fleets, range(scenarios.sizes["scenario"]))
    return as_plugs([_grouped(day)[0] for day in days])


def each_car(view: View, fleets: Sequence[Fleet], scenario: int) -> tuple[Plugs, dict[str, Floats]]:
    """One scenario's real cars, and what was published for them, over (..., 1, plug)."""
    names = ["charge_mw", "discharge_mw", "gained_mwh", "unmet_mwh"]
    values = {name: view.device(f"car_{name}", "scenario", "plug") for name in names}
    if view.products and any(fleet.reserve for fleet in fleets):
        for name in ("held_mw", "deployed_mw"):
            values[name] = view.device(f"car_{name}", "leg", "scenario", "plug")
    values = {name: own[..., scenario, :] for name, own in values.items()}
    (day,) = _days(view.setting, view.scenarios, fleets, [scenario])
    stays = _stays(day)
    if view.setting.options.session_groups and (restriction := _grouped(day)[1]):
        values = _split(stays, restriction, values)
    width = stays.plugs.used.shape[1]
    return stays.plugs, {name: own[..., None, :width] for name, own in values.items()}


@dataclass(frozen=True)
class _Day:
    """One scenario's sessions. Days with the same `key` have the same groups."""

    key: tuple[object, ...]
    setting: Setting = field(compare=False)
    sessions: "xr.Dataset" = field(compare=False)
    fleets: Sequence[Fleet] = field(compare=False)
    worth: Worth = field(compare=False)


def _days(
    setting: Setting, scenarios: "xr.Dataset", fleets: Sequence[Fleet], chosen: Sequence[int]
) -> list[_Day]:
    worth = _worth(setting, scenarios, any(fleet.reserve for fleet in fleets))
    sessions = scenarios[[name for name in scenarios if str(name).startswith("session_")]]
    sessions = sessions.isel(scenario=list(chosen)).copy(deep=True)
    names, fleet_of, table = with_state(setting, sessions, fleets)
    common = (
        (setting.timeline.start, setting.timeline.steps, setting.timeline.step_minutes),
        (setting.options.session_groups, is_relaxed(fleets), hash(tuple(names))),
        *(own.tobytes() for own in (fleet_of, worth.price, worth.presence, worth.spare_mw)),
        *((fleet.charge_efficiency, fleet.discharge_efficiency) for fleet in fleets),
        *(setting.availability(fleet.id).tobytes() for fleet in fleets),
    )
    return [
        _Day((common, own.tobytes()), setting, sessions.isel(scenario=[row]), fleets, worth)
        for row, own in enumerate(table)
    ]


def _worth(setting: Setting, scenarios: "xr.Dataset", holds_reserve: bool) -> Worth:
    """Rounded, so that the same plan has the same groups on any machine."""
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
    return Stays(plugs_of(day.setting, day.sessions, day.fleets), day.setting.timeline.step_h)


# Every plan of a search is audited, and needs the groups of all its scenarios again.
@lru_cache(maxsize=256)
def _grouped(day: _Day) -> tuple[list[Entries], Restriction | None]:
    stays, most_groups = _stays(day), day.setting.options.session_groups or 0
    if not len(stays.first):
        return [], None
    if is_relaxed(day.fleets):
        return relaxed(stays, most_groups), None
    restriction = restricted(stays, day.worth, most_groups)
    return restriction.groups, restriction


def _split(stays: Stays, parts: Restriction, of_groups: dict[str, Floats]) -> dict[str, Floats]:
    """In its window a car does its share of what its groups do, and outside it is fixed."""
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
            missed_mwh[entries] = stays.step_h * missed_mw * plugs.charge_efficiency[0, entries]
    unmet_mwh = stays.total(own["unmet_mwh"] + missed_mwh) + parts.beyond_mwh
    own["unmet_mwh"] = unmet_mwh[stays.car] * plugs.last[0]
    inflow_mw = own["charge_mw"] * plugs.charge_efficiency[0]
    inflow_mw -= own["discharge_mw"] / plugs.discharge_efficiency[0]
    own["gained_mwh"] = stays.so_far(stays.step_h * inflow_mw)
    return {name: values.round(12) + 0.0 for name, values in own.items()}
