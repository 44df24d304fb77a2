"""Holds many storages as arrays, in the units in which they are easiest to add up.

Energy here is what a storage can deliver above its minimum. Discharging is then lossless, and one
number, `drawn`, holds both efficiencies.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from solver_core.assets.setting import Setting
from solver_core.assets.storage.group import Skew, StorageGroup
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import final_target_mwh
from solver_core.base.clusters import Indices
from solver_core.base.series import Floats
from solver_core.schema.request import AssetState

Group = tuple[StorageGroup, AssetState]


@dataclass(frozen=True)
class Batteries:
    """A table of storages or of groups, with one entry of each array for each of them.

    `energy_mwh` is the usable capacity, and `initial_mwh` and `final_mwh` are the first charge and
    the target. `floor_mwh` is the energy below the minimum, which matters only because it leaks
    too.
    """

    energy_mwh: Floats
    initial_mwh: Floats
    final_mwh: Floats
    floor_mwh: Floats
    charge_mw: Floats
    discharge_mw: Floats
    up_mw: Floats
    down_mw: Floats
    daily_mwh: Floats
    """What the warranty lets it deliver in a day; `today_mwh` is what is left of that."""
    today_mwh: Floats
    drawn: Floats
    """MWh drawn for each MWh delivered."""
    stored: Floats
    """MWh in store for each MWh delivered."""
    wear_per_mwh: Floats
    end_value_per_mwh: Floats

    @classmethod
    def of(cls, setting: Setting, units: Sequence[Storage], *, tapered: bool) -> "Batteries":
        """Tabulates `units`. With `tapered`, ratings are cut to stay under each one's taper."""
        return cls(*np.array([_row(setting, unit, tapered) for unit in units], dtype=float).T)

    def __getitem__(self, rows: Indices) -> "Batteries":
        return Batteries(*(getattr(self, each.name)[rows] for each in fields(self)))

    def as_group(self, row: int, like: Storage, state: AssetState, skew: Skew, **own: Any) -> Group:
        """Turns one row into a storage and a state that the model can plan.

        What all members share, such as their bus, leak, reserve costs and outages, is copied from
        the member `like` and its `state`.
        """
        one = {each.name: float(getattr(self, each.name)[row]) for each in fields(self)}
        stored, min_mwh = one["stored"], one["floor_mwh"] * one["stored"]
        whole_mwh, limited = one["floor_mwh"] + one["energy_mwh"], like.max_cycles_per_day
        most_held = {"max_up_mw": one["up_mw"], "max_down_mw": one["down_mw"]}
        unit = StorageGroup(
            bus=like.bus,
            capacity_mwh=min_mwh + one["energy_mwh"] * stored,
            min_mwh=min_mwh,
            charge_mw=one["charge_mw"],
            discharge_mw=one["discharge_mw"],
            charge_efficiency=min(1.0, stored / one["drawn"]),
            discharge_efficiency=min(1.0, 1 / stored),
            cycle_cost_per_mwh=one["wear_per_mwh"],
            self_discharge_per_h=like.self_discharge_per_h,
            max_cycles_per_day=None if limited is None else one["daily_mwh"] / whole_mwh,
            reserve=like.reserve and like.reserve.model_copy(update=most_held),
            skew=skew,
            **own,
        )
        made = max(0.0, one["daily_mwh"] - one["today_mwh"]) / whole_mwh
        final_mwh = min(min_mwh + one["final_mwh"] * stored, unit.capacity_mwh)
        levels = {
            "energy_mwh": min(min_mwh + one["initial_mwh"] * stored, unit.capacity_mwh),
            "final_energy_mwh": None if state.final_energy_mwh is None else final_mwh,
            "default_final_energy_mwh": final_mwh,
            "end_value_per_mwh": one["end_value_per_mwh"] / stored or None,
            "cycles_today": made or None,
        }
        return unit, state.model_copy(update=levels)


def alike(setting: Setting, unit: Storage) -> Hashable | None:
    """Returns a key that is equal for storages that may share a group, or None for a loner."""
    state, terms = setting.states[unit.id], unit.reserve
    level_mwh, charge_mw = _within_taper(setting, unit)
    is_ordinary = min(level_mwh - unit.min_mwh, charge_mw, unit.discharge_mw) > 0
    if not (is_ordinary and unit.min_mwh <= state.energy_mwh <= unit.capacity_mwh):
        return None
    if terms and setting.options.reserve_backing == "per_unit":
        return None
    return (
        unit.bus,
        unit.self_discharge_per_h,
        unit.self_discharge_per_h and round(unit.min_mwh / level_mwh, 6),
        unit.max_cycles_per_day is None,
        state.final_energy_mwh is None,
        None if state.available is None else setting.availability(unit.id).tobytes(),
        terms and (terms.capacity_cost_per_mw_h, terms.deploy_cost_per_mwh, str(terms.products)),
    )


def _row(setting: Setting, unit: Storage, tapered: bool) -> tuple[float, ...]:
    """Returns one storage's values, in the order of the fields of `Batteries`."""
    state, terms, out = setting.states[unit.id], unit.reserve, unit.discharge_efficiency
    level_mwh, charge_mw = (
        _within_taper(setting, unit) if tapered else (unit.capacity_mwh, unit.charge_mw)
    )
    range_mw, cycles = charge_mw + unit.discharge_mw, unit.max_cycles_per_day or 0
    return (
        (level_mwh - unit.min_mwh) * out,
        (state.energy_mwh - unit.min_mwh) * out,
        max(0, final_target_mwh(state) - unit.min_mwh) * out,
        unit.min_mwh * out,
        charge_mw,
        unit.discharge_mw,
        min(terms.max_up_mw, range_mw) if terms else 0,
        min(terms.max_down_mw, range_mw) if terms else 0,
        cycles * unit.capacity_mwh * out,
        max(0, cycles - (state.cycles_today or 0)) * unit.capacity_mwh * out,
        1 / (unit.charge_efficiency * out),
        1 / out,
        unit.cycle_cost_per_mwh,
        (state.end_value_per_mwh or 0) / out,
    )


def _within_taper(setting: Setting, unit: Storage) -> tuple[float, float]:
    """Replaces a taper by a lower capacity and a constant charge rating that stay under it.

    Of all such pairs it takes the one with the largest product, so that least is given up.
    """
    if not (slope := unit.taper_per_mwh):
        return unit.capacity_mwh, unit.charge_mw
    state, start_mwh = setting.states[unit.id], unit.taper_from_mwh
    best_mwh = min((1 / slope + start_mwh + unit.min_mwh) / 2, unit.capacity_mwh)
    level_mwh = max(best_mwh, start_mwh, state.energy_mwh, final_target_mwh(state))
    # A call of down reserve may lift the step's mean charge beyond that level.
    called_mwh = bool(unit.reserve) * setting.timeline.step_h * unit.charge_mw / 2
    return level_mwh, unit.charge_mw * (1 - slope * (level_mwh + called_mwh - start_mwh))
