"""The energy limits of storages, which close in step by step on one that starts outside them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from solver_core.assets.context import Context
from solver_core.assets.contribution import along, larger, smaller
from solver_core.assets.generator.schema import Generator
from solver_core.assets.load.demand_response import responsive_demand
from solver_core.assets.load.schema import Load
from solver_core.assets.renewable.schema import Renewable
from solver_core.assets.site import site_limits_mw
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import kept_share

DIM = "storage"
# The rest is left for losses and reserve, so that a recovery does not force load to be shed.
_SHARE_OF_SPARE_POWER = 0.5


def initial_energy(context: Context, units: Sequence[Storage]) -> xr.Variable:
    return along(DIM, (context.state(unit).energy_mwh or 0 for unit in units))


def energy_limits(context: Context, units: Sequence[Storage]) -> tuple[xr.Variable, xr.Variable]:
    """The least and the most energy at each step's end.

    A unit outside its limits returns at its rated power, or at its share of the power that the
    plant can spare, if that is less. One that leaks below its minimum does likewise.
    """
    initial_mwh = initial_energy(context, units)
    min_mwh = along(DIM, (unit.min_mwh for unit in units))
    max_mwh = along(DIM, (unit.capacity_mwh for unit in units))
    leaking = along(DIM, (unit.self_discharge_per_h * unit.min_mwh for unit in units)) > 0
    low, high = int(((initial_mwh < min_mwh) | leaking).sum()), int((initial_mwh > max_mwh).sum())
    if not (low or high):
        return min_mwh, max_mwh
    supply_mw, outlet_mw = _spare_power(context)
    availability = context.availability(units, DIM)
    hours = xr.Variable("step", context.setting.hours)
    charge_mw = along(DIM, (_charge_at_minimum_mw(unit) for unit in units)) * availability
    discharge_mw = along(DIM, (unit.discharge_mw for unit in units)) * availability
    gain_mwh = smaller(charge_mw, supply_mw / max(low, 1)) * hours
    gain_mwh *= along(DIM, (unit.charge_efficiency for unit in units))
    loss_mwh = (smaller(discharge_mw, outlet_mw / max(high, 1)) * hours).cumsum("step")
    loss_mwh /= along(DIM, (unit.discharge_efficiency for unit in units))
    kept = np.array([kept_share(unit.self_discharge_per_h, hours.values) for unit in units])
    dims = ("step", "scenario", DIM)
    floor_mwh = gain_mwh.transpose(*dims).values.copy()
    level_mwh = initial_mwh.values
    for step, step_gain_mwh in enumerate(floor_mwh):
        idle_mwh = level_mwh * kept[:, step]
        floor_mwh[step] = np.minimum(min_mwh.values, idle_mwh + step_gain_mwh)
        level_mwh = np.maximum(idle_mwh, floor_mwh[step])
    return xr.Variable(dims, floor_mwh), larger(initial_mwh - loss_mwh, max_mwh)


def _charge_at_minimum_mw(unit: Storage) -> float:
    return unit.charge_mw * (1 - unit.taper_per_mwh * max(0, unit.min_mwh - unit.taper_from_mwh))


def _spare_power(context: Context) -> tuple[xr.Variable, xr.Variable]:
    """What recovering storages may charge, and discharge, by scenario and step."""
    plant = context.setting.plant
    net_demand_mw = must_take_mw = context.given("day_ahead_price") * 0
    if plant.units(Load):
        demand_mw = responsive_demand(context.setting, context.scenarios).variable.sum("asset")
        net_demand_mw, must_take_mw = demand_mw, -demand_mw
    if units := plant.units(Renewable):
        weather_mw = context.given_for("power_mw", "asset", [unit.id for unit in units], "unit")
        available_mw = weather_mw * context.availability(units, "unit")
        inflexible = along("unit", (not unit.curtailable for unit in units))
        net_demand_mw = net_demand_mw - available_mw.sum("unit")
        must_take_mw = must_take_mw + (available_mw * inflexible).sum("unit")
    for generator in plant.units(Generator):
        if (state := context.state(generator)).on:
            must_take_mw = must_take_mw + max(generator.min_mw, state.power_mw or 0)
    limits_mw = site_limits_mw(plant.grid, context.scenarios)
    import_mw, export_mw = (xr.Variable(("scenario", "step"), mw) for mw in limits_mw)
    return (
        larger(import_mw - net_demand_mw, 0) * _SHARE_OF_SPARE_POWER,
        larger(export_mw - must_take_mw, 0) * _SHARE_OF_SPARE_POWER,
    )
