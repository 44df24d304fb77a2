"""The least imbalance with which a plant meets a position: a MILP that shares nothing with ours."""

from datetime import datetime

import highspy
import numpy as np


def cleared_mw(plan, prices):
    """What the exchange gives for the published curves."""
    found = []
    for bid, price in zip(plan.decisions.bids, prices, strict=True):
        at, mw = zip(*((point.price, point.volume_mw) for point in bid.points), strict=True)
        if plan.request.market.curve == "linear":
            found.append(np.interp(price, at, mw))
        else:
            found.append(mw[max(0, sum(one <= price for one in at) - 1)])
    return np.array(found)


def offered_mw(plan, product):
    by_step = np.zeros(plan.timeline.steps)
    for offer in plan.decisions.reserves:
        if offer.product == product:
            by_step[plan.timeline.steps_between(offer.start, offer.end)] = offer.volume_mw
    return by_step


def least_imbalance_mwh(plan, position_mw):
    """On the forecast weather, with every offer backed and every customer served."""
    request, timeline = plan.request, plan.timeline
    plant, forecasts, hours = request.portfolio, request.forecasts, timeline.step_h
    steps, milp = range(timeline.steps), highspy.Highs()
    milp.silent()
    legs = [(p, way) for p in request.market.reserve_products for way in p.directions]
    power, heat, held = ([0] * len(steps) for _ in range(3))
    held = {(product.id, way): list(held) for product, way in legs}

    def series(given):
        return np.broadcast_to(given, len(steps))

    def hold(unit, t):
        """By direction, pairs of a product and what the unit holds of it."""
        own = {"up": [], "down": []}
        for product, way in legs if unit.reserve else []:
            own[way].append((product, mw := milp.addVariable(0, 100)))
            held[product.id, way][t] += mw
        for way, pairs in own.items():
            if pairs:
                milp.addConstr(sum(mw for _, mw in pairs) <= getattr(unit.reserve, f"max_{way}_mw"))
        return own["up"], own["down"]

    for unit in plant.storages:
        state = request.state[unit.id]
        energy = state.energy_mwh + 0 * milp.addVariable(0, 0)
        for t in steps:
            charge, discharge = milp.addVariable(0, 100), milp.addVariable(0, 100)
            is_charging, after = milp.addBinary(), milp.addVariable(unit.min_mwh, unit.capacity_mwh)
            milp.addConstr(charge <= unit.charge_mw * is_charging)
            milp.addConstr(discharge <= unit.discharge_mw * (1 - is_charging))
            moved = charge * unit.charge_efficiency - discharge * (1 / unit.discharge_efficiency)
            kept = (1 - unit.self_discharge_per_h) ** hours
            milp.addConstr(after == energy * kept + moved * hours)
            up, down = hold(unit, t)
            free_up = sum(mw * p.headroom for p, mw in up)
            free_down = sum(mw * p.headroom for p, mw in down)
            milp.addConstr(discharge - charge + free_up <= unit.discharge_mw)
            milp.addConstr(charge - discharge + free_down <= unit.charge_mw)
            for level in (energy, after):
                drawn = sum(mw * (p.sustain_h / unit.discharge_efficiency) for p, mw in up)
                stored = sum(mw * (p.sustain_h * unit.charge_efficiency) for p, mw in down)
                milp.addConstr(level - drawn >= unit.min_mwh)
                milp.addConstr(level + stored <= unit.capacity_mwh)
            power[t] += discharge - charge
            energy = after
        milp.addConstr(energy >= (state.final_energy_mwh or 0))
    for t in steps:
        for unit in plant.generators:
            output = milp.addVariable(0, unit.max_mw)
            up, down = hold(unit, t)
            milp.addConstr(output + sum(mw for _, mw in up) <= unit.max_mw)
            milp.addConstr(output - sum(mw for _, mw in down) >= 0)
            power[t] += output
            heat[t] += output * (unit.heat.heat_per_mwh if unit.heat else 0)
        for unit in plant.renewables:
            available = series(forecasts.power_mw[unit.id])[t]
            power[t] += milp.addVariable(0 if unit.curtailable else available, available)
        for unit in plant.loads:
            power[t] -= float(series(forecasts.power_mw[unit.id])[t])
        for unit in plant.heat_pumps:
            drawn = milp.addVariable(0, unit.max_mw)
            power[t] -= drawn
            heat[t] += drawn * unit.cop
    for network in plant.heat_networks:
        energy = request.state[network.id].energy_mwh
        for t in steps:
            after = milp.addVariable(0, network.store_mwh)
            made_up = milp.addVariable(-network.dump_mw, network.boiler_mw)
            demand = float(series(forecasts.heat_mw[network.id])[t])
            milp.addConstr(after == (heat[t] + made_up - demand) * hours + energy)
            energy = after
        milp.addConstr(energy >= request.state[network.id].final_energy_mwh)
    for fleet in plant.ev_fleets:
        for car in forecasts.sessions[fleet.id]:
            stay = timeline.steps_between(*(_instant(at) for at in (car.arrive, car.depart)))
            charges = [milp.addVariable(0, car.charge_mw) for _ in stay]
            milp.addConstr(sum(charges) * (hours * fleet.charge_efficiency) == car.energy_mwh)
            for t, charge in zip(stay, charges, strict=True):
                power[t] -= charge

    missed = []
    for t in steps:
        short, long = milp.addVariable(0, 1000), milp.addVariable(0, 1000)
        milp.addConstr(short - long + power[t] == float(position_mw[t]))
        missed += [short, long]
    for (product, _), by_step in held.items():
        for own, wanted in zip(by_step, offered_mw(plan, product), strict=True):
            if wanted:
                milp.addConstr(own >= wanted - 1e-6)
    milp.minimize(sum(missed) * hours)
    assert milp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return milp.getObjectiveValue()


def _instant(at):
    return at if isinstance(at, datetime) else datetime.fromisoformat(at)
