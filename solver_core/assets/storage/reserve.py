"""The power and the energy behind the reserve that storages hold."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import LinearExpression, lag
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import (
    along,
    choose,
    larger,
    smaller,
)
from solver_core.assets.reserve_allocation import (
    ReserveAllocation,
    UnitTerms,
    allocate_reserve,
    kept_free_mw,
)
from solver_core.assets.storage.battery_limits import taper
from solver_core.assets.storage.group import is_relaxed, skews
from solver_core.assets.storage.ratings import Ratings
from solver_core.assets.storage.recovery import DIM
from solver_core.assets.storage.schema import Storage


def hold_power(
    model: AssetBuilder,
    units: Sequence[Storage],
    terms: UnitTerms,
    rated: Ratings,
    charge: LinearExpression,
    discharge: LinearExpression,
) -> ReserveAllocation:
    """Adds the storages' reserve, and keeps enough of their power free for it.

    −charge rating + kept free down ≤ power before any call ≤ discharge rating − kept free up.
    """
    context, skew = model.context, {name: along(DIM, own) for name, own in skews(units).items()}
    range_mw = choose(
        along(DIM, map(is_relaxed, units)), np.inf, rated.charge_mw + rated.discharge_mw
    )
    up_mw, down_mw = smaller(range_mw, terms.max_up_mw), smaller(range_mw, terms.max_down_mw)
    allocation = allocate_reserve(model, DIM, DIM, terms.limit_by_leg(up_mw, down_mw))
    model.add_constraints(allocation.held_up_mw <= up_mw, name="storage_max_up")
    model.add_constraints(allocation.held_down_mw <= down_mw, name="storage_max_down")
    by_leg = choose(context.upward, 1, skew["down_reserve_in_room_up"])
    highest_mw = discharge - charge * skew["charge_in_room_up"]
    highest_mw += kept_free_mw(context, allocation.held_mw * by_leg)[0]
    highest_mw -= (allocation.deployed_mw * (by_leg * context.leg_sign)).sum("leg")
    model.add_constraints(highest_mw <= rated.discharge_mw, name="storage_room_up")
    by_leg = choose(context.upward, skew["up_reserve_in_room_down"], 1)
    lowest_mw = discharge * skew["discharge_in_room_down"] - charge * skew["charge_in_room_down"]
    lowest_mw -= kept_free_mw(context, allocation.held_mw * by_leg)[1]
    lowest_mw -= (allocation.deployed_mw * (by_leg * context.leg_sign)).sum("leg")
    model.add_constraints(lowest_mw >= -rated.charge_mw, name="storage_room_down")
    return allocation


def tighten_sides(
    model: AssetBuilder,
    units: Sequence[Storage],
    terms: UnitTerms,
    rated: Ratings,
    allocation: ReserveAllocation,
    charge: LinearExpression,
    discharge: LinearExpression,
) -> None:
    """Adds rows that exclude no plan, but tighten the solver's bound.

    charge + share·(held down − deployed down) ≤ charge rating, and likewise for discharge.

    A unit that never does both at once keeps these anyway, with share = min(1, rating / the most
    held). They stop the relaxation from burning energy with power that is held as reserve.
    """
    upward, range_mw = model.context.upward, rated.charge_mw + rated.discharge_mw
    uncalled_mw = allocation.held_mw - allocation.deployed_mw
    single = along(DIM, map(is_relaxed, units)) == 0
    for name, flow_mw, rating_mw, most_mw, legs in (
        ("charges", charge, rated.charge_mw, terms.max_down_mw, 1 - upward),
        ("discharges", discharge, rated.discharge_mw, terms.max_up_mw, upward),
    ):
        share = rating_mw / larger(larger(smaller(range_mw, most_mw), rating_mw), 1e-9)
        beside = flow_mw + (uncalled_mw * legs).sum("leg") * share <= rating_mw
        model.add_constraints(beside, name=f"storage_{name}_beside_reserve", mask=single, lazy=True)


def taper_when_called(
    model: AssetBuilder,
    units: Sequence[Storage],
    rated: Ratings,
    allocation: ReserveAllocation,
    energy: LinearExpression,
    power_mw: LinearExpression,
) -> None:
    """Makes the taper hold also if all down reserve, and no up reserve, is called in a step."""
    uncalled_mw = allocation.held_down_mw + allocation.net_deployed_mw
    further_mwh = uncalled_mw * (rated.charge_efficiency * model.hours)
    name = "storage_taper_with_full_call"
    taper(model, units, rated, energy, uncalled_mw - power_mw, name=name, further_mwh=further_mwh)


def keep_usable_energy(
    model: AssetBuilder, units: Sequence[Storage], rated: Ratings, allocation: ReserveAllocation
) -> None:
    """Limits a storage's reserve by its usable energy, as German FCR requires.

    Σ held × hours ≤ (capacity − minimum) × discharge efficiency.

    A product's `usable_energy_h` is shared among its directions. Any other product takes what it
    must be able to deliver, or to absorb, for `sustain_h`.
    """
    context, products = model.context, [leg.product for leg in model.context.legs]
    usable_h = along("leg", (each.usable_energy_h / len(each.directions) for each in products))
    if not usable_h.values.any():
        return
    skew = {name: along(DIM, own) for name, own in skews(units).items()}
    round_trip = rated.charge_efficiency * rated.discharge_efficiency * skew["absorbed"]
    hours = choose(
        usable_h > 0,
        usable_h * choose(context.upward, 1, skew["down_reserve_in_room_up"]),
        along("leg", (each.sustain_h for each in products)) * choose(context.upward, 1, round_trip),
    )
    span_mwh = along(DIM, (unit.capacity_mwh - unit.min_mwh for unit in units))
    rows = (allocation.held_mw * hours).sum("leg") <= span_mwh * rated.discharge_efficiency
    # Most batteries last so long that their power binds first.
    most_mwh = (hours * allocation.most_mw).sum("leg")
    can_bind = most_mwh > span_mwh * rated.discharge_efficiency
    model.add_constraints(rows, name="storage_usable_energy", mask=can_bind, lazy=True)


def sustain(
    model: AssetBuilder,
    rated: Ratings,
    allocation: ReserveAllocation,
    energy: LinearExpression,
    absorbed: xr.Variable,
) -> None:
    """Keeps the energy, and the room, to deliver the reserve that is held for `sustain_h`.

    That holds at both ends of a step. At the end, what the step's own call has already used is not
    asked for again. In a step that has begun, the need at the start lies that far between the two.
    """
    context = model.context
    sustain_h = along("leg", (leg.product.sustain_h for leg in context.legs))
    needed_at_start = allocation.held_mw * sustain_h
    needed_at_end = needed_at_start - allocation.deployed_mw * model.step_h
    # A call that outlasts sustain_h leaves its own product nothing owed, and not less than nothing.
    overrun = (sustain_h < model.step_h) & (context.call_share * allocation.most_mw > 0)
    if overrun.values.any():
        dims = ("scenario", DIM, "leg", "step")
        needed_at_end += model.add_variables(
            lower=0, upper=choose(overrun, np.inf, 0), dims=dims, name="storage_overrun"
        )
        model.add_constraints(
            needed_at_end >= 0, name="storage_owes_no_less_than_nothing", mask=overrun
        )
    if context.setting.gone_h:
        gone = xr.Variable("step", context.setting.gone_share)
        needed_at_start = needed_at_start * (1 - gone) + needed_at_end * gone
    drawn = context.upward / rated.discharge_efficiency
    stored = (1 - context.upward) * rated.charge_efficiency * absorbed
    above_min, below_max = energy - rated.min_mwh, -energy + rated.max_mwh
    for name, room, first_room, share in (
        ("up", above_min, rated.initial_mwh - rated.first_min_mwh, drawn),
        ("down", below_max, rated.first_max_mwh - rated.initial_mwh, stored),
    ):
        at_start = (needed_at_start * share).sum("leg") <= lag(room, initial=first_room)
        at_end = (needed_at_end * share).sum("leg") <= room
        model.add_constraints(at_start, name=f"storage_sustains_{name}_at_start")
        model.add_constraints(at_end, name=f"storage_sustains_{name}_at_end")
