"""Works out how far a store may end below its default target, so that customers come first.

A store is followed through a cautious day: every customer draws all that it may, no generator runs,
and the store alone covers what the connection cannot. What it lacks at the end of that day is the
most that any plan may leave it short. For most plants that is nothing, and the target is firm.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from solver_core.assets.asset import Asset
from solver_core.assets.generator.schema import Generator
from solver_core.assets.heat_network.schema import HeatNetwork
from solver_core.assets.heat_pump.schema import HeatPump
from solver_core.assets.load.demand_response import responsive_demand
from solver_core.assets.load.schema import Load
from solver_core.assets.renewable.schema import Renewable
from solver_core.assets.setting import Setting
from solver_core.assets.site import site_limits_mw
from solver_core.assets.storage.group import skews
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import final_target_mwh, kept_share
from solver_core.base.series import Floats

if TYPE_CHECKING:
    import xarray as xr

# What any other kind, such as a fleet of cars, may need is not known here.
_FORESEEABLE = (Generator, HeatNetwork, HeatPump, Load, Renewable, Storage)
_ROUNDING_MWH = 1e-9


def excused_mwh(setting: Setting, scenarios: "xr.Dataset", stores: Sequence[Asset]) -> Floats:
    """The most that each store may end below its target, as (scenario, store).

    It is 0 for a target that the user gave.
    """
    excused = np.zeros((scenarios.sizes["scenario"], len(stores)))
    states = [setting.states[store.id] for store in stores]
    by_default = [index for index, state in enumerate(states) if state.final_energy_mwh is None]
    if not by_default:
        return excused
    spare_mw = _spare_import_mw(setting, scenarios)
    storages = len(setting.plant.units(Storage))
    for index in by_default:
        store, reached_mwh = stores[index], np.zeros(1)
        if spare_mw is not None and isinstance(store, Storage):
            own_mw = np.minimum(spare_mw, spare_mw / storages)
            reached_mwh = _storage_reaches_mwh(setting, store, own_mw)
        elif spare_mw is not None and isinstance(store, HeatNetwork):
            reached_mwh = _heat_store_reaches_mwh(
                setting, scenarios, store, (spare_mw >= 0).astype(float)
            )
        excused[:, index] = final_target_mwh(states[index]) - reached_mwh
    return np.where(excused > _ROUNDING_MWH, excused, 0)


def _spare_import_mw(setting: Setting, scenarios: "xr.Dataset") -> Floats | None:
    """The import that customers leave for charging stores, as (scenario, step).

    It is None where that cannot be told in advance: with a feeder, reserve awards or cars.
    """
    plant = setting.plant
    foreseeable = all(isinstance(unit, _FORESEEABLE) for unit in plant.units(Asset))
    if plant.network is not None or setting.holds_awards or not foreseeable:
        return None
    spare_mw = site_limits_mw(plant.grid, scenarios)[0]
    if plant.units(Load):
        spare_mw -= responsive_demand(setting, scenarios).values.sum(axis=1)
    for unit in plant.units(Renewable):
        spare_mw += setting.availability(unit.id) * _given(scenarios, "power_mw", asset=unit.id)
    for pump in plant.units(HeatPump):
        spare_mw -= setting.availability(pump.id) * pump.max_mw
    for storage in plant.units(Storage):
        state = setting.states[storage.id]
        if (state.final_energy_mwh or 0) > storage.min_mwh or state.energy_mwh < storage.min_mwh:
            spare_mw -= setting.availability(storage.id) * storage.charge_mw
        else:
            spare_mw -= storage.self_discharge_per_h * storage.min_mwh / storage.charge_efficiency
    return spare_mw


def _storage_reaches_mwh(setting: Setting, unit: Storage, spare_mw: Floats) -> Floats:
    available = setting.availability(unit.id)
    tapered = unit.charge_taper.power_share_when_full if unit.charge_taper else 1
    charge_mw = unit.charge_mw * tapered / skews([unit])["charge_in_room_down"]
    drawn_mw = spare_mw.clip(-available * unit.discharge_mw, available * charge_mw)
    inflow_mw = np.minimum(drawn_mw * unit.charge_efficiency, drawn_mw / unit.discharge_efficiency)
    initial_mwh = setting.states[unit.id].energy_mwh
    return _end_mwh(setting, initial_mwh, inflow_mw, unit.self_discharge_per_h, unit.capacity_mwh)


def _heat_store_reaches_mwh(
    setting: Setting, scenarios: "xr.Dataset", network: HeatNetwork, pumps_can_run: Floats
) -> Floats:
    inflow_mw = setting.availability(network.id) * network.boiler_mw
    inflow_mw = inflow_mw - _given(scenarios, "heat_mw", heat_network=network.id)
    for pump in setting.plant.units(HeatPump):
        if pump.heat_network == network.id:
            drawn_mw = pumps_can_run * setting.availability(pump.id) * pump.max_mw
            inflow_mw += drawn_mw * _given(scenarios, "cop", heat_pump=pump.id)
    initial_mwh = network.initial_mwh(setting.states[network.id])
    return _end_mwh(setting, initial_mwh, inflow_mw, network.store_loss_per_h, network.store_mwh)


def _end_mwh(
    setting: Setting, initial_mwh: float, inflow_mw: Floats, loss_per_h: float, most_mwh: float
) -> Floats:
    """By scenario, the energy of a store that takes or gives `inflow_mw` as far as it can."""
    level_mwh = np.full(len(inflow_mw), float(initial_mwh))
    kept_shares = kept_share(loss_per_h, setting.hours)
    for kept, hours, step_mw in zip(kept_shares, setting.hours, inflow_mw.T, strict=True):
        level_mwh = (kept * level_mwh + hours * step_mw).clip(0, most_mwh)
    return level_mwh


def _given(scenarios: "xr.Dataset", name: str, **owner: str) -> Floats:
    """A scenario input of one owner, by (scenario, step)."""
    ((dim, label),) = owner.items()
    values = scenarios.variables[name].transpose("scenario", dim, "step").values
    return np.asarray(values[:, scenarios.get_index(dim).get_loc(label)], dtype=float)
