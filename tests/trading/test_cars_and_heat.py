"""Guards, re-dispatch and causal settlement name no kind of asset. Here they meet two more."""

import numpy as np

from solver_core.evaluation import parse_actuals, settle
from solver_core.markets.orders import cleared_volume_mw
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.cases import near, request, solved

PRICES = [40, 20, 30, 50]


def car(name, arrive, energy_mwh):
    times = {"arrive": f"2026-01-15T0{arrive}:00:00Z", "depart": "2026-01-15T04:00:00Z"}
    return {"id": name, "energy_mwh": energy_mwh, "charge_mw": 1, **times}


def depot(**parts):
    """One car needs 2 MWh, and takes it in the second and third hour."""
    document = request(PRICES, **parts)
    document["portfolio"]["ev_fleets"] = [{"id": "depot"}]
    document["forecasts"]["sessions"] = {"depot": [car("van", 0, 2)]}
    return solved(document)


def cleared(plan, step, *prices):
    return cleared_volume_mw(plan.decisions.bids[step], np.array(prices), "linear").tolist()


def test_cars_do_not_charge_at_the_cap():
    assert cleared(depot(), 1, -600, 54.99, 55, 4000) == near([-1, -1, 0, 0])


def test_a_heat_pump_stops_where_the_boiler_is_cheaper():
    document = request(30)
    document["portfolio"] |= {
        "heat_networks": [{"id": "town", "boiler_mw": 3, "boiler_cost_per_mwh": 40}],
        "heat_pumps": [{"id": "pump", "heat_network": "town", "max_mw": 1, "cop": 3}],
    }
    document["forecasts"]["heat_mw"] = {"town": 3}
    assert cleared(solved(document), 0, 119.99, 120) == near([-1, 0])


def test_a_car_is_not_known_before_it_arrives():
    # Hindsight would charge the van sooner, since the grid cannot serve both in the last hours.
    plan = depot(market={"bid_points": 1}, grid={"import_limit_mw": 1, "export_limit_mw": 0})
    actuals = parse_actuals({"sessions": {"depot": [car("taxi", 2, 2), car("van", 0, 2)]}})
    day = settle(plan, actuals, dispatch="causal", threads=1)
    assert [row.power_mw for row in day.dispatch] == near([0, -1, -1, -1])
    assert day.profit == near(-50 - 55 - 10_000)


def test_a_redispatch_owes_a_car_what_it_still_lacks():
    news = {"as_of": "2026-01-15T02:00:00Z", "clearing_prices": {"day_ahead_price": PRICES}}
    plan = solve(follow(depot(market={"bid_points": 1}), {"follows": "x", **news}), threads=1)
    assert plan.decisions.setpoints_mw == {"depot": near([-1, 0])}
    assert plan.summary.expected_profit == near(-50)
