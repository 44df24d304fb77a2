"""Dispatchable generators: output, ramps, reserve and costs."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression, lag
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import (
    Contribution,
    ReserveProviders,
    along,
    choose,
    larger,
    smaller,
)
from solver_core.assets.generator.commitment import DIM, Commitment, commit
from solver_core.assets.generator.schema import Generator
from solver_core.assets.heat import feeds_a_store
from solver_core.assets.reserve_allocation import (
    ReserveAllocation,
    UnitTerms,
    allocate_reserve,
    held_a_day_ahead,
)

DIMS = ("scenario", DIM, "step")


def add(model: AssetBuilder, units: Sequence[Generator]) -> Contribution:
    """Adds the generators' output, ramps, reserve and costs to the model.

    min·on + held down ≤ scheduled ≤ available·on − held up; output = scheduled + deployed.
    """
    context = model.context
    min_mw = along(DIM, (unit.min_mw for unit in units))
    availability = context.availability(units, DIM)
    max_mw = along(DIM, (unit.max_mw for unit in units)) * availability
    can_run = (availability > 0) & (max_mw >= min_mw - 1e-9)
    max_mw = larger(max_mw, min_mw) * can_run
    state = commit(model, units, can_run * 1.0)
    scheduled = model.add_variables(lower=0, upper=max_mw, dims=DIMS, name="generator_scheduled")

    running_mw, standby_mw, highest, lowest = scheduled, ZERO, scheduled, scheduled
    cost, holders, spinning = ZERO, None, None
    terms = UnitTerms(model, DIM, units)
    if terms.offered:
        spinning = _hold_spinning(model, terms, state, larger(max_mw - min_mw, 0))
        running_mw += spinning.net_deployed_mw
        highest += spinning.held_up_mw
        lowest -= spinning.held_down_mw
        held, deployed, most_mw = spinning.held_mw, spinning.deployed_mw, spinning.most_mw
        if standby := _hold_standby(model, terms, state, max_mw):
            standby_mw = standby.net_deployed_mw
            held, deployed = held + standby.held_mw, deployed + standby.deployed_mw
            most_mw = larger(most_mw, standby.most_mw)
        terms.keep_within_plan(held)
        cost = terms.cost(held, deployed)
        holders = ReserveProviders(DIM, [unit.id for unit in units], held, deployed, most_mw)
    model.add_constraints(highest <= state.on * max_mw, name="generator_max_output")
    model.add_constraints(lowest >= state.on * min_mw, name="generator_min_output")
    _limit_ramps(model, units, state, running_mw, max_mw)

    power_mw = running_mw + standby_mw
    energy_cost = context.given_for("cost_per_mwh", DIM, [unit.id for unit in units], DIM)
    cost += model.over_day(power_mw * energy_cost) + _commitment_cost(model, units, state)
    no_load_cost = along(DIM, (unit.no_load_cost_per_h for unit in units))
    max_mvar = along(DIM, (unit.max_mvar for unit in units))
    in_the_money = context.given("day_ahead_price") > energy_cost
    return Contribution(
        DIM,
        units,
        power_mw,
        profit=-cost,
        max_mvar=max_mvar,
        running=state.on,
        typical_mw=choose(in_the_money, max_mw, 0),
        holders=holders,
        published={"on": state.on, "standby_mw": standby_mw},
        leeway=lambda _: _add_leeway(model, terms, state, spinning, lowest, min_mw, max_mw),
        memoryless=along(DIM, (not feeds_a_store(context.setting.plant, unit) for unit in units)),
        turning_price=energy_cost + no_load_cost / choose(max_mw > 0, max_mw, np.nan),
    )


def _add_leeway(
    model: AssetBuilder,
    terms: UnitTerms,
    state: Commitment,
    spinning: ReserveAllocation | None,
    lowest_mw: LinearExpression,
    min_mw: xr.Variable,
    max_mw: xr.Variable,
) -> LinearExpression:
    """Adds how much less each generator can make when a curve clears below its top.

    less ≤ scheduled − held down − min × stays on.

    A unit stays on if it is committed a day ahead or holds spinning reserve. Otherwise it may stop:
    ramps and minimum times are not held against a curve that follows the price.
    """
    stays_on = state.on
    if "scenario" in state.on.sizes:
        stays_on = model.add_variables(0, 1, dims=DIMS, name="generator_stays_on")
        if spinning:
            for way, held_mw, most_mw in (
                ("up", spinning.held_up_mw, terms.max_up_mw),
                ("down", spinning.held_down_mw, terms.max_down_mw),
            ):
                rows = held_mw <= stays_on * smaller(max_mw, most_mw)
                model.add_constraints(rows, name=f"generator_stays_on_for_{way}")
    less = model.add_variables(0, max_mw, dims=DIMS, name="generator_less")
    model.add_constraints(less <= lowest_mw - stays_on * min_mw, name="generator_less_in_range")
    return less


def _commitment_cost(
    model: AssetBuilder, units: Sequence[Generator], state: Commitment
) -> LinearExpression:
    no_load = state.on * along(DIM, (unit.no_load_cost_per_h for unit in units))
    starts = state.start * along(DIM, (unit.start_cost for unit in units))
    stops = state.stop * along(DIM, (unit.stop_cost for unit in units))
    return model.over_day(no_load) + (starts + stops).sum(DIM, "step")


def _in_every_scenario(
    model: AssetBuilder, name: str, condition: LinearExpression, allocation: ReserveAllocation
) -> LinearExpression:
    """Returns `condition`, or with per-unit backing a binary that requires it in all scenarios.

    Reserve held a day ahead needs the unit on (or idle) whatever happens. The switch lets the
    search decide that once, where rounding scenario by scenario would lose much of the profit.
    """
    if not held_a_day_ahead(model.context) or "scenario" not in condition.sizes:
        return condition
    can_hold = (allocation.most_mw > 0).any("leg") * 1.0
    switch = model.add_variables(
        lower=0, upper=can_hold, dims=(DIM, "step"), name=name, integer=True, yields="down"
    )
    model.add_constraints(switch <= condition, name=f"{name}_everywhere")
    return switch


def _hold_spinning(
    model: AssetBuilder, terms: UnitTerms, state: Commitment, range_mw: xr.Variable
) -> ReserveAllocation:
    """Adds the reserve of running units: held in each direction ≤ its maximum × on."""
    up_mw, down_mw = smaller(range_mw, terms.max_up_mw), smaller(range_mw, terms.max_down_mw)
    allocation = allocate_reserve(model, "generator", DIM, terms.limit_by_leg(up_mw, down_mw))
    on = _in_every_scenario(model, "generator_must_run", state.on, allocation)
    model.add_constraints(allocation.held_up_mw <= on * up_mw, name="generator_max_up")
    model.add_constraints(allocation.held_down_mw <= on * down_mw, name="generator_max_down")
    if held_a_day_ahead(model.context):
        both_ways = allocation.held_up_mw + allocation.held_down_mw
        model.add_constraints(both_ways <= on * range_mw, name="generator_reserve_range")
    return allocation


def _hold_standby(
    model: AssetBuilder, terms: UnitTerms, state: Commitment, max_mw: xr.Variable
) -> ReserveAllocation | None:
    """Adds the reserve of idle units that can start on a call.

    Standby ≤ its maximum × (1 − on − resting), for upward non-spinning products only.
    """
    non_spinning = along("leg", (not leg.product.spinning for leg in model.context.legs))
    standby_mw = smaller(max_mw, terms.max_standby_mw)
    limit_mw = terms.limit_by_leg(standby_mw, 0) * non_spinning
    if not limit_mw.values.any():
        return None
    allocation = allocate_reserve(model, "generator_standby", DIM, limit_mw)
    idle = _in_every_scenario(
        model, "generator_must_idle", 1 - state.on - state.resting, allocation
    )
    model.add_constraints(allocation.held_up_mw <= idle * standby_mw, name="generator_max_standby")
    return allocation


def _limit_ramps(
    model: AssetBuilder,
    units: Sequence[Generator],
    state: Commitment,
    running_mw: LinearExpression,
    max_mw: xr.Variable,
) -> None:
    """Limits how fast each generator's output may change from step to step.

    Rise ≤ ramp·(on − start) + max(min, ramp)·start, and likewise for falls and stops.

    A loss of available power is a trip and not a ramp, so it adds to the fall allowed. The first
    step is free for a running unit whose present output was not given, and one that is still below
    its minimum can always reach it.
    """
    states = [model.context.state(unit) for unit in units]
    initial_mw = along(DIM, ((each.power_mw or 0) if each.on else 0 for each in states))
    running = along(DIM, (bool(each.on) for each in states)) > 0
    unknown = running & (along(DIM, (each.power_mw is None for each in states)) > 0)
    step = xr.Variable("step", np.arange(model.context.timeline.steps))
    known = ~(unknown & (step == 0))
    min_mw = along(DIM, (unit.min_mw for unit in units))
    max_before_mw = choose(step == 0, initial_mw, max_mw.isel(step=step - 1))
    trip_mw = larger(max_before_mw - max_mw, 0)
    staying_on = state.on - state.start
    for name, rates in (
        ("up", [unit.ramp_up_mw_per_h for unit in units]),
        ("down", [unit.ramp_down_mw_per_h for unit in units]),
    ):
        limited = along(DIM, (rate is not None for rate in rates)) > 0
        if not limited.values.any():
            continue
        ramp_mw = along(DIM, (rate or 0 for rate in rates)) * model.hours
        if name == "up":
            first_mw = choose(running, larger(initial_mw, min_mw - ramp_mw), 0)
            change_mw, switch = running_mw - lag(running_mw, initial=first_mw), state.start
        else:
            change_mw, switch = (
                lag(running_mw, initial=initial_mw) - running_mw - trip_mw,
                state.stop,
            )
        allowed_mw = staying_on * ramp_mw + switch * larger(ramp_mw, min_mw)
        if name == "down" and model.context.fixed.on:
            # A commitment made for another initial output may stop the unit too soon.
            ids = [unit.id for unit in units]
            allowed_mw += model.add_slack("ramp_down_mw_per_h", "MW", ids, DIM)
        model.add_constraints(
            change_mw <= allowed_mw, name=f"generator_ramp_{name}", mask=limited & known
        )
