"""A fleet's reserve is the sum of its cars', each of which must still get its energy if called."""

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import LinearExpression
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import along, choose, smaller
from solver_core.assets.ev_fleet.plug_index import DIM, PLUG, PlugIndex, by_plug
from solver_core.assets.reserve_allocation import (
    ReserveAllocation,
    UnitTerms,
    allocate_reserve,
    kept_free_mw,
)


def add_car_reserve(
    model: AssetBuilder,
    index: PlugIndex,
    terms: UnitTerms,
    power_mw: LinearExpression,
    gained: LinearExpression,
    unmet: LinearExpression,
) -> tuple[ReserveAllocation, LinearExpression, LinearExpression]:
    """Adds the reserve rows. Returns the fleets' reserve, and what each car holds and deploys.

    A car holds reserve only in steps that it is plugged in for from start to end.
    """
    context, plugs = model.context, index.plugs
    range_mw = (plugs.charge_mw + plugs.discharge_mw) * plugs.whole
    widest_mw = index.total_of(range_mw).max("scenario")
    up_mw, down_mw = smaller(widest_mw, terms.max_up_mw), smaller(widest_mw, terms.max_down_mw)
    whole = allocate_reserve(model, DIM, DIM, terms.limit_by_leg(up_mw, down_mw))
    model.add_constraints(whole.held_up_mw <= up_mw, name="ev_fleet_max_up")
    model.add_constraints(whole.held_down_mw <= down_mw, name="ev_fleet_max_down")

    most_mw = smaller(index.for_each_car(whole.most_mw), by_plug(range_mw))
    called_mw = choose(index.for_each_car(context.call_share) > 0, most_mw, 0)
    called_mw *= by_plug(np.broadcast_to(np.logical_not(plugs.idle), plugs.used.shape))
    held = model.add_variables(lower=0, upper=most_mw, dims=(*PLUG, "leg"), name="car_held")
    deployed = model.add_variables(0, called_mw, dims=(*PLUG, "leg"), name="car_deployed")
    model.add_constraints(deployed <= held, name="car_deploys_what_it_holds", mask=called_mw > 0)
    model.add_constraints(whole.held_mw == index.total(held), name="ev_fleet_held_by_cars")
    model.add_constraints(
        whole.deployed_mw == index.total(deployed),
        name="ev_fleet_deployed_by_cars",
        mask=context.call_share > 0,
    )

    holds = (most_mw > 0).any("leg")
    scheduled_mw = power_mw - (deployed * context.leg_sign).sum("leg")
    free_up_mw, free_down_mw = kept_free_mw(context, held)
    room_up = scheduled_mw + free_up_mw <= by_plug(plugs.discharge_mw)
    room_down = scheduled_mw - free_down_mw >= by_plug(-plugs.charge_mw)
    model.add_constraints(room_up, name="car_room_up", mask=holds)
    model.add_constraints(room_down, name="car_room_down", mask=holds)
    _sustain(model, index, most_mw, held, deployed, gained, unmet)
    return whole, held, deployed


def _sustain(
    model: AssetBuilder,
    index: PlugIndex,
    most_mw: xr.Variable,
    held: LinearExpression,
    deployed: LinearExpression,
    gained: LinearExpression,
    unmet: LinearExpression,
) -> None:
    """Adds the rows that leave each car the energy, or the room, for a call of `sustain_h`.

    After an up call it must still be able to catch up by its departure, and one that discharges
    must also have the energy. For a down call it must have the room. At a step's end, what the
    step's own call has already used is not asked for again.
    """
    context, plugs = model.context, index.plugs
    sustain_h = along("leg", (leg.product.sustain_h for leg in context.legs))
    at_start = held * sustain_h
    at_end = at_start - deployed * smaller(sustain_h, index.for_each_car(model.hours))
    two_way = by_plug(plugs.discharge_mw > 0)
    lost = np.where(two_way.values, 1 / plugs.discharge_efficiency, plugs.charge_efficiency)
    up = context.upward * by_plug(lost)
    down = (1 - context.upward) * by_plug(plugs.charge_efficiency)
    spare_mwh, energy_mwh = by_plug(plugs.given["spare_mwh"]), by_plug(plugs.given["energy_mwh"])
    earlier, lead_mwh = index.before(gained), gained - by_plug(plugs.due_mwh)
    for name, needed, per_mwh, room_mwh, applies in (
        ("car_catches_up", at_end, up, lead_mwh + index.at_last_step(unmet), True),
        ("car_sustains_up_at_start", at_start, up, earlier + spare_mwh, two_way),
        ("car_sustains_up_at_end", at_end, up, gained + spare_mwh, two_way),
        ("car_sustains_down_at_start", at_start, down, -earlier + energy_mwh, two_way),
        ("car_sustains_down_at_end", at_end, down, -gained + energy_mwh, True),
    ):
        mask = (most_mw * per_mwh > 0).any("leg") & applies
        model.add_constraints((needed * per_mwh).sum("leg") <= room_mwh, name=name, mask=mask)
