"""Random plants' published curves, cleared at random prices within the band, can be delivered."""

import numpy as np
import pytest

from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.cases import equally_likely, grid, request, solved
from tests.markets.oracle import cleared_mw, least_imbalance_mwh

STEPS, BAND = 6, 120
ROUNDING_MWH = 2e-3


def at(hour):
    return f"2026-01-15T{hour:02}:00:00Z"


def random_plant(random):
    def some(low, high, *size):
        return np.round(random.uniform(low, high, size or None), 2).tolist()

    def maybe(chance):
        return bool(random.random() < chance)

    plant, state, reserve = {"power_mw": {}}, {}, {"max_up_mw": 2, "max_down_mw": 2}
    for name in ["one", "two"][: random.choice([0, 1, 1, 2])]:
        capacity = some(1, 6)
        unit = {"id": name, "capacity_mwh": capacity, "charge_mw": some(1, 3)}
        unit |= {"discharge_mw": some(1, 3), "cycle_cost_per_mwh": some(0, 5), "reserve": reserve}
        unit |= {"charge_efficiency": some(0.85, 1), "discharge_efficiency": some(0.85, 1)}
        plant.setdefault("storages", []).append(unit | {"self_discharge_per_h": 0.01 * maybe(0.3)})
        state[name] = {"energy_mwh": capacity / 2, "final_energy_mwh": some(0, capacity / 2)}
        state[name]["end_value_per_mwh"] = some(20, 80) * maybe(0.6)
    if maybe(0.5):
        engine = {"id": "engine", "max_mw": some(1, 3), "cost_per_mwh": some(20, 160)}
        plant["generators"] = [engine | {"reserve": reserve}]
    if maybe(0.5):
        plant["renewables"] = [{"id": "wind", "capacity_mw": 3, "curtailable": maybe(0.8)}]
        plant["power_mw"]["wind"] = some(0, 3, STEPS)
    if maybe(0.3):
        plant["loads"] = [{"id": "town"}]
        plant["power_mw"]["town"] = some(0, 2, STEPS)
    if maybe(0.4) or not state:
        tank = {"id": "tank", "store_mwh": some(1, 4), "boiler_mw": 2 * maybe(0.5)}
        plant["heat_networks"] = [tank | {"boiler_cost_per_mwh": 25, "dump_mw": 1 * maybe(0.3)}]
        plant["heat_pumps"] = [{"id": "pump", "heat_network": "tank", "max_mw": 1, "cop": 3}]
        if maybe(0.4):
            chp = {"id": "chp", "max_mw": 1, "cost_per_mwh": 90}
            chp["heat"] = {"network": "tank", "heat_per_mwh": 1.2}
            plant.setdefault("generators", []).append(chp)
        plant["heat_mw"] = {"tank": some(0.5, 2, STEPS)}
        state["tank"] = {"energy_mwh": 0.5, "final_energy_mwh": 0.5}
    if maybe(0.4):
        plant["ev_fleets"] = [{"id": "cars", "charge_efficiency": 0.9}]
        stays = [
            (start, random.integers(start + 2, STEPS + 1)) for start in random.integers(0, 4, 3)
        ]
        plant["sessions"] = {
            "cars": [
                {"arrive": at(a), "depart": at(b), "energy_mwh": some(0.2, 1.5), "charge_mw": 1}
                for a, b in stays
            ]
        }
    return plant | {"state": state}


def random_request(seed):
    random = np.random.default_rng(seed)
    plant = random_plant(random)
    forecast = np.round(random.uniform(-20, 140, STEPS), 2)
    outcomes = [
        {"day_ahead_price": np.round(forecast + random.normal(0, 40, STEPS), 2).tolist()}
        for _ in range(random.choice([1, 4, 7]))
    ]
    market = {"balanced": True, "price_band_per_mwh": BAND, "bid_points": 3}
    market |= {"curve": random.choice(["linear", "step"]), "price_min": -500, "price_max": 3000}
    if random.random() < 0.4:
        market["volume_step_mw"] = 0.1
    if random.random() < 0.5:
        market["reserve_products"] = [
            {"id": "fcr", "direction": "symmetric", "headroom": 1.25, "sustain_h": 0.3},
            {"id": "afrr", "direction": "up", "payment": "as_bid", "gate": "09:00", "block_h": 3},
        ]
        plant["reserve"] = {"fcr": {"capacity_price": 12}, "afrr": {"capacity_price": 10}}
        for outcome in outcomes:
            outcome["reserve"] = {"afrr": {"capacity_price": float(random.integers(2, 30))}}
    scenarios = equally_likely(*outcomes)
    return request(
        forecast.tolist(), grid=grid(20, 20), market=market, scenarios=scenarios, **plant
    )


def assert_deliverable(plan, forecast, held_mw, seed):
    random = np.random.default_rng(seed)
    shifts = [np.full(STEPS, BAND), np.full(STEPS, -BAND), random.uniform(-BAND, BAND, STEPS)]
    shifts += list(random.choice([-BAND, BAND], (3, STEPS)))
    lot_mw = plan.request.market.volume_step_mw or 0
    has_only_storage = len(plan.request.portfolio.assets) == len(plan.request.portfolio.storages)
    allowed_mwh = ROUNDING_MWH + (not has_only_storage) * STEPS * lot_mw / 2
    for shift in shifts:
        position_mw = held_mw + cleared_mw(plan, np.array(forecast) + shift)
        assert least_imbalance_mwh(plan, position_mw) <= allowed_mwh
    assert plan.summary.undeliverable_mwh <= allowed_mwh
    assert plan.summary.undeliverable_warning is None


@pytest.mark.parametrize("seed", range(24))
def test_day_ahead_curves_can_be_delivered_at_any_prices_in_the_band(seed):
    document = random_request(seed)
    plan = solved(document, gap=0.01, method="decomposed" if seed % 4 == 3 else "direct")
    assert_deliverable(plan, document["forecasts"]["day_ahead_price"], 0, seed)


@pytest.mark.parametrize("seed", range(100, 108))
def test_so_can_the_intraday_curves_on_top_of_the_day_ahead_result(seed):
    document, random = random_request(seed), np.random.default_rng(seed)
    morning = solved(document, gap=0.01)
    forecasts = document["forecasts"]
    cleared_at = np.round(forecasts["day_ahead_price"] + random.uniform(-BAND, BAND, STEPS), 2)
    intraday = np.round(cleared_at + random.normal(0, 30, STEPS), 2)
    outcomes = (
        {"intraday_price": (intraday + random.normal(0, 30, STEPS)).tolist()} for _ in "abc"
    )
    news = {
        "as_of": "2026-01-14T13:00:00Z",
        "clearing_prices": {"day_ahead_price": cleared_at.tolist()}
        | {name: forecasts[name] for name in forecasts.keys() & {"reserve"}},
        "forecasts": {"intraday_price": intraday.tolist()},
        "scenarios": equally_likely(*outcomes),
    }
    plan = solve(follow(morning, news), threads=1)
    assert plan.decisions.bids[0].market == "intraday"
    assert_deliverable(plan, intraday, cleared_mw(morning, cleared_at), seed)


def test_the_same_check_fails_curves_that_need_not_be_deliverable():
    document = random_request(1)
    document["market"]["deliverable"] = False
    plan = solved(document, gap=0.01)
    with pytest.raises(AssertionError):
        assert_deliverable(plan, document["forecasts"]["day_ahead_price"], 0, 1)
    assert plan.summary.warnings[0] == plan.summary.undeliverable_warning
