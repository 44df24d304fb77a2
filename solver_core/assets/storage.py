"""Storage: energy balance, either charging or discharging, and reserve that it can sustain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.assets.fleet import Fleet, Holders, along, choose, larger, smaller
from solver_core.assets.holding import Holding, UnitTerms, hold
from solver_core.assets.recovery import DIM, energy_limits, initial_energy
from solver_core.model.draft import Draft
from solver_core.model.linear import Linear
from solver_core.problem import Problem
from solver_core.schema.portfolio import Storage

DIMS = ("scenario", DIM, "step")


@dataclass(frozen=True)
class _Ratings:
    """Power limits by step, and energy limits at each step's end and start."""

    charge_mw: xr.Variable
    discharge_mw: xr.Variable
    charge_efficiency: xr.Variable
    discharge_efficiency: xr.Variable
    initial_mwh: xr.Variable
    min_mwh: xr.Variable
    max_mwh: xr.Variable
    first_min_mwh: xr.Variable
    first_max_mwh: xr.Variable


def add_storages(draft: Draft) -> Fleet | None:
    """energy = energy before + Δ·(charge·efficiency − discharge / efficiency), within its limits.

    Charge and discharge include deployed reserve, so a call really moves the energy.
    """
    units = draft.problem.request.portfolio.storages
    if not units:
        return None
    ids = [unit.id for unit in units]
    draft.dimension(DIM, ids)
    rated = _ratings(draft.problem, units)
    charge = draft.variable("storage_charge", DIMS, upper=rated.charge_mw)
    discharge = draft.variable("storage_discharge", DIMS, upper=rated.discharge_mw)
    charging = draft.variable("storage_charging", DIMS, upper=1, integer=True)
    draft.constrain("storage_charges_only", charge <= charging * rated.charge_mw, lazy=True)
    discharging = -charging + 1
    draft.constrain(
        "storage_discharges_only", discharge <= discharging * rated.discharge_mw, lazy=True
    )

    energy = draft.variable("storage_energy", DIMS, rated.min_mwh, rated.max_mwh)
    inflow_mw = charge * rated.charge_efficiency - discharge * (1 / rated.discharge_efficiency)
    balance = energy.equals(energy.before(rated.initial_mwh) + inflow_mw * draft.step_h)
    draft.constrain("storage_energy_balance", balance)
    _end_on_target(draft, units, energy)

    power_mw, throughput_mw = discharge - charge, charge + discharge
    draft.prefer_less(throughput_mw)
    cost = draft.over_day(throughput_mw * along(DIM, (unit.cycle_cost_per_mwh for unit in units)))
    holders = None
    terms = UnitTerms(draft, DIM, units)
    if terms.offered:
        holding = _hold_power(draft, terms, rated, power_mw)
        _sustain(draft, rated, holding, energy)
        terms.keep_within_plan(holding.held_mw)
        cost += terms.cost(holding.held_mw, holding.deployed_mw)
        holders = Holders(DIM, ids, holding.held_mw, holding.deployed_mw, holding.most_mw)
    published = {"charge_mw": charge, "discharge_mw": discharge, "energy_mwh": energy}
    return Fleet(DIM, units, power_mw, profit=-cost, holders=holders, published=published)


def _ratings(problem: Problem, units: Sequence[Storage]) -> _Ratings:
    availability = problem.availability(units, DIM)
    initial_mwh = initial_energy(problem)
    return _Ratings(
        along(DIM, (unit.charge_mw for unit in units)) * availability,
        along(DIM, (unit.discharge_mw for unit in units)) * availability,
        along(DIM, (unit.charge_efficiency for unit in units)),
        along(DIM, (unit.discharge_efficiency for unit in units)),
        initial_mwh,
        *energy_limits(problem),
        first_min_mwh=smaller(initial_mwh, along(DIM, (unit.min_mwh for unit in units))),
        first_max_mwh=larger(initial_mwh, along(DIM, (unit.capacity_mwh for unit in units))),
    )


def _end_on_target(draft: Draft, units: Sequence[Storage], energy: Linear) -> None:
    """energy ≥ final_energy_mwh in the last step."""
    problem = draft.problem
    final_mwh = along(DIM, (problem.state(unit).final_energy_mwh or 0 for unit in units))
    last = xr.Variable("step", np.arange(problem.timeline.steps)[::-1] == 0)
    # A target within the lower limit asks for no more than the recovery toward that limit.
    wanted = last & (final_mwh > along(DIM, (unit.min_mwh for unit in units)))
    missing = draft.relief(
        "final_energy_mwh",
        "MWh",
        [unit.id for unit in units],
        DIM,
        price=draft.target_relief_price / draft.step_h,
        upper=choose(wanted, np.inf, 0),
    )
    draft.constrain("storage_final_energy", energy + missing >= final_mwh, where=wanted)


def _hold_power(draft: Draft, terms: UnitTerms, rated: _Ratings, power_mw: Linear) -> Holding:
    """−charge rating + held down ≤ power before any call ≤ discharge rating − held up."""
    range_mw = rated.charge_mw + rated.discharge_mw
    up_mw, down_mw = smaller(range_mw, terms.max_up_mw), smaller(range_mw, terms.max_down_mw)
    holding = hold(draft, DIM, DIM, terms.limit_by_leg(up_mw, down_mw))
    scheduled_mw = power_mw - holding.net_deployed_mw
    draft.constrain("storage_max_up", holding.held_up_mw <= up_mw)
    draft.constrain("storage_max_down", holding.held_down_mw <= down_mw)
    draft.constrain("storage_room_up", scheduled_mw + holding.held_up_mw <= rated.discharge_mw)
    draft.constrain("storage_room_down", scheduled_mw - holding.held_down_mw >= -rated.charge_mw)
    return holding


def _sustain(draft: Draft, rated: _Ratings, holding: Holding, energy: Linear) -> None:
    """At both ends of a step there is energy, and room, to deliver what is held for sustain_h.

    At the end, what the step's own call has already used is not asked for again.
    """
    problem = draft.problem
    sustain_h = along("leg", (leg.product.sustain_h for leg in problem.legs))
    needed_at_start = holding.held_mw * sustain_h
    needed_at_end = needed_at_start - holding.deployed_mw * draft.step_h
    # A call that outlasts sustain_h leaves its own product nothing owed, and not less than nothing.
    overrun = (sustain_h < draft.step_h) & (problem.call_share * holding.most_mw > 0)
    if overrun.values.any():
        dims = ("scenario", DIM, "leg", "step")
        needed_at_end += draft.variable("storage_overrun", dims, upper=choose(overrun, np.inf, 0))
        draft.constrain("storage_owes_no_less_than_nothing", needed_at_end >= 0, where=overrun)
    drawn = problem.upward / rated.discharge_efficiency
    stored = (1 - problem.upward) * rated.charge_efficiency
    above_min, below_max = energy - rated.min_mwh, -energy + rated.max_mwh
    for name, room, first_room, share in (
        ("up", above_min, rated.initial_mwh - rated.first_min_mwh, drawn),
        ("down", below_max, rated.first_max_mwh - rated.initial_mwh, stored),
    ):
        at_start = (needed_at_start * share).sum("leg") <= room.before(first_room)
        at_end = (needed_at_end * share).sum("leg") <= room
        draft.constrain(f"storage_sustains_{name}_at_start", at_start)
        draft.constrain(f"storage_sustains_{name}_at_end", at_end)
