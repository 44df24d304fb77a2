"""EV fleets: every session has its own charge, in just the steps that it is plugged in.

One battery for the sum of the sessions would let one car take energy in another's place.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from solver_core.algebra.expressions import LinearExpression
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import Contribution, ReserveProviders, along
from solver_core.assets.ev_fleet.groups import is_relaxed, modelled_slots
from solver_core.assets.ev_fleet.plug_index import DIM, PLUG, PlugIndex, by_plug
from solver_core.assets.ev_fleet.plugs import Plugs
from solver_core.assets.ev_fleet.reserve import add_car_reserve
from solver_core.assets.ev_fleet.schema import EvFleet
from solver_core.assets.ev_fleet.sharing import share_after_horizon, share_within_steps
from solver_core.assets.ev_fleet.slots import AfterHorizon
from solver_core.assets.reserve_allocation import UnitTerms


def add(model: AssetBuilder, fleets: Sequence[EvFleet]) -> Contribution:
    """gained = gained before + Δ·(charge·efficiency − discharge / efficiency), from 0 on arrival.

    It stays from −spare_mwh to energy_mwh. Charge and discharge include deployed reserve.
    """
    index = PlugIndex(model, fleets)
    plugs = index.plugs
    charge, discharge = _add_flows(model, plugs, exclusive=not is_relaxed(fleets))
    gained = model.add_variables(
        lower=by_plug(-plugs.given["spare_mwh"]),
        upper=by_plug(plugs.given["energy_mwh"]),
        dims=PLUG,
        name="car_gained",
    )
    inflow_mw = charge * by_plug(plugs.charge_efficiency)
    inflow_mw -= discharge / by_plug(plugs.discharge_efficiency)
    balance = gained == index.before(gained) + inflow_mw * index.for_each_car(model.hours)
    model.add_constraints(balance, name="car_energy_balance", mask=by_plug(plugs.used))
    within, later = modelled_slots(model.context.setting, model.context.scenarios, fleets, plugs)
    unmet = _add_departures(model, plugs, gained, later)
    left_mwh = (-gained - unmet + by_plug(plugs.given["energy_mwh"])) * by_plug(plugs.last)
    share_after_horizon(model, later, left_mwh / by_plug(plugs.charge_efficiency))
    if is_relaxed(fleets):
        keeps_up = gained + index.at_last_step(unmet) >= by_plug(plugs.due_mwh)
        model.add_constraints(keeps_up, name="car_group_keeps_up", mask=by_plug(plugs.used))

    of_cars = {"charge_mw": charge, "discharge_mw": discharge, "unmet_mwh": unmet}
    published = {name: index.total(expression) for name, expression in of_cars.items()}
    published["plugged_mw"] = LinearExpression.of(index.total_of(plugs.charge_mw))
    of_cars |= {"gained_mwh": gained, "left_mwh": left_mwh}
    devices: dict[str, tuple[LinearExpression, Sequence[str]]] = {
        f"car_{name}": (each, PLUG) for name, each in of_cars.items()
    }
    unmet_cost = index.for_each_car(along(DIM, (fleet.unmet_cost_per_mwh for fleet in fleets)))
    cost, holders = (unmet * unmet_cost).sum("plug"), None
    terms = UnitTerms(model, DIM, fleets)
    if terms.offered:
        whole, held, deployed = add_car_reserve(
            model, index, terms, discharge - charge, gained, unmet
        )
        terms.keep_within_plan(whole.held_mw)
        cost += terms.cost(whole.held_mw, whole.deployed_mw)
        ids = [fleet.id for fleet in fleets]
        holders = ReserveProviders(DIM, ids, whole.held_mw, whole.deployed_mw, whole.most_mw)
        devices["car_held_mw"] = held, (*PLUG, "leg")
        devices["car_deployed_mw"] = deployed, (*PLUG, "leg")
    stay_h = (plugs.given["depart_s"] - plugs.given["arrive_s"]).clip(min=1) / 3600
    even_mw = np.minimum(plugs.charge_mw, plugs.given["energy_mwh"] / stay_h)
    return Contribution(
        DIM,
        fleets,
        published["discharge_mw"] - published["charge_mw"],
        profit=-cost,
        typical_mw=-index.total_of(even_mw),
        holders=holders,
        published=published,
        devices=devices,
        finish=partial(share_within_steps, model, index, within, charge, discharge),
    )


def _add_flows(
    model: AssetBuilder, plugs: Plugs, *, exclusive: bool
) -> tuple[LinearExpression, LinearExpression]:
    """Charge and discharge within the car's ratings, and never both in one step."""
    charge_mw, discharge_mw = by_plug(plugs.charge_mw), by_plug(plugs.discharge_mw)
    drawn_mw = by_plug(np.where(plugs.idle, 0, plugs.charge_mw))
    charge = model.add_variables(lower=0, upper=drawn_mw, dims=PLUG, name="car_charge")
    discharge = model.add_variables(lower=0, upper=discharge_mw, dims=PLUG, name="car_discharge")
    two_way = (charge_mw > 0) & (discharge_mw > 0)
    if exclusive and two_way.values.any():
        own = np.arange(plugs.used.shape[1])
        leads = by_plug(
            np.broadcast_to(own, plugs.used.shape)
            if plugs.direction_of is None
            else plugs.direction_of
        )
        charging = model.add_variables(
            lower=0,
            upper=(two_way & (leads == own)) * 1.0,
            dims=PLUG,
            name="car_charging",
            integer=True,
        ).take("plug", leads)
        for name, rows in (
            ("car_charges_only", charge <= charging * charge_mw),
            ("car_discharges_only", discharge <= (1 - charging) * discharge_mw),
        ):
            model.add_constraints(rows, name=name, mask=two_way, lazy=True)
    model.add_tie_break(charge + discharge)
    return charge, discharge


def _add_departures(
    model: AssetBuilder,
    plugs: Plugs,
    gained: LinearExpression,
    later: Sequence[AfterHorizon | None],
) -> LinearExpression:
    """gained + unmet = due + ahead in a session's last step. Returns the energy unmet.

    Only a car that stays beyond the horizon can be ahead, since it is due less than all its energy.
    """
    due_mwh, last = plugs.due_mwh, plugs.last
    # Behind a tight connection, a car may also lack what its own charger could give it later.
    at_stake_mwh = due_mwh.copy()
    for row, day in enumerate(later):
        if day is not None:
            at_stake_mwh[row, day.entry] = plugs.given["energy_mwh"][row, day.entry]
    unmet, ahead = (
        model.add_variables(lower=0, upper=by_plug(most.clip(min=0) * last), dims=PLUG, name=name)
        for name, most in (
            ("car_unmet", at_stake_mwh + plugs.given["spare_mwh"]),
            ("car_ahead", plugs.given["energy_mwh"] - due_mwh),
        )
    )
    departure = gained + unmet == ahead + by_plug(due_mwh)
    model.add_constraints(departure, name="car_departure", mask=by_plug(last))
    return unmet
