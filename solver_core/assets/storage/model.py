"""Storage: energy balance, either charging or discharging, and reserve that it can sustain."""

from collections.abc import Sequence

import xarray as xr

from solver_core.algebra.expressions import lag
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import (
    Contribution,
    ReserveProviders,
    along,
)
from solver_core.assets.end_state import Stores, add_end_state, dearest_power_price
from solver_core.assets.reserve_allocation import (
    UnitTerms,
)
from solver_core.assets.storage.battery_limits import limit_cycles, taper
from solver_core.assets.storage.group import is_relaxed, neighbours, skews
from solver_core.assets.storage.leeway import add_leeway
from solver_core.assets.storage.ratings import Ratings
from solver_core.assets.storage.recovery import DIM
from solver_core.assets.storage.reserve import (
    hold_power,
    keep_usable_energy,
    sustain,
    taper_when_called,
    tighten_sides,
)
from solver_core.assets.storage.schema import Storage

DIMS = ("scenario", DIM, "step")


def add(model: AssetBuilder, units: Sequence[Storage]) -> Contribution:
    """Adds the storages' power, energy and reserve to the model.

    energy = kept·energy before + Δ·(charge·efficiency − discharge / efficiency), within limits.

    Charge and discharge include deployed reserve, so a call really moves the energy.
    """
    ids = [unit.id for unit in units]
    rated = Ratings.of(model.context, units)
    skew = {name: along(DIM, values) for name, values in skews(units).items()}
    most_in_mw = rated.charge_mw / skew["charge_in_room_down"]
    charge = model.add_variables(lower=0, upper=most_in_mw, dims=DIMS, name="storage_charge")
    discharge = model.add_variables(
        lower=0, upper=rated.discharge_mw, dims=DIMS, name="storage_discharge"
    )
    charging = model.add_variables(
        lower=0,
        upper=1,
        dims=DIMS,
        name="storage_charging",
        integer=not any(map(is_relaxed, units)),
    )
    alone_mw = most_in_mw * skew["charge_beside_discharge"]
    model.add_constraints(charge <= charging * alone_mw, name="storage_charges_only", lazy=True)
    discharging = 1 - charging
    model.add_constraints(
        discharge <= discharging * rated.discharge_mw, name="storage_discharges_only", lazy=True
    )
    if pairs := neighbours(units):
        model.dimension("neighbour", range(len(pairs)))
        own, other = (xr.Variable("neighbour", list(places)) for places in zip(*pairs, strict=True))
        most_out_mw = rated.discharge_mw.isel({DIM: other})
        one_way = discharge.take(DIM, other) <= discharging.take(DIM, own) * most_out_mw
        model.add_constraints(one_way, name="storage_group_goes_one_way", lazy=True)

    energy = model.add_variables(
        lower=rated.min_mwh, upper=rated.max_mwh, dims=DIMS, name="storage_energy"
    )
    inflow_mw = charge * rated.charge_efficiency - discharge / rated.discharge_efficiency
    kept_mwh = lag(energy, initial=rated.initial_mwh) * rated.kept_share
    model.add_constraints(
        energy == kept_mwh + inflow_mw * model.hours, name="storage_energy_balance"
    )
    wear_per_mwh = along(DIM, (unit.cycle_cost_per_mwh for unit in units))
    stores = Stores(
        DIM,
        units,
        min_mwh=along(DIM, (unit.min_mwh for unit in units)),
        serves_mwh=rated.discharge_efficiency,
        refill_cost=(dearest_power_price(model) + wear_per_mwh) / rated.charge_efficiency,
    )
    end_value = add_end_state(model, stores, energy)
    limit_cycles(model, units, rated, discharge)
    taper(model, units, rated, energy, charge, name="storage_charge_taper")

    power_mw, throughput_mw = discharge - charge, charge + discharge
    model.add_tie_break(throughput_mw)
    cost = model.over_day(throughput_mw * wear_per_mwh)
    holders = None
    terms = UnitTerms(model, DIM, units)
    if terms.offered:
        allocation = hold_power(model, units, terms, rated, charge, discharge)
        sustain(model, rated, allocation, energy, skew["absorbed"])
        keep_usable_energy(model, units, rated, allocation)
        tighten_sides(model, units, terms, rated, allocation, charge, discharge)
        taper_when_called(model, units, rated, allocation, energy, power_mw)
        terms.keep_within_plan(allocation.held_mw)
        cost += terms.cost(allocation.held_mw, allocation.deployed_mw)
        holders = ReserveProviders(
            DIM, ids, allocation.held_mw, allocation.deployed_mw, allocation.most_mw
        )
    published = {"charge_mw": charge, "discharge_mw": discharge, "energy_mwh": energy}
    return Contribution(
        DIM,
        units,
        power_mw,
        profit=end_value - cost,
        holders=holders,
        published=published,
        leeway=lambda _: add_leeway(model, units, rated, power_mw, charging, energy, holders),
    )
