import numpy as np
import pytest

from solver_core.inputs import parse_request
from solver_core.scenarios import build_scenarios, fresh_scenarios
from tests.scenarios.plants import request

QUIET = {"loads": {"relative_sd": 0}, "reserve_prices": {"relative_sd": 0}}
SPIKE = np.where(np.arange(24) == 18, 1, 0)


def past_day(day, price_error, wind_error, spike):
    price = 30 + price_error
    return {
        "delivery_day": day,
        "forecasts": {"day_ahead_price": 30, "power_mw": {"wind": 3}},
        "actuals": {
            "day_ahead_price": price,
            "shortage_price": (price + 500 * spike * SPIKE).tolist(),
            "surplus_price": price,
            "power_mw": {"wind": 3 + wind_error},
            "reserve": {"up": {"call_share": (spike * SPIKE).tolist()}},
            "response_ratio": {"homes": 1},
        },
    }


def from_history(days, **changes):
    uncertainty = QUIET | {"samples": 100, "scenarios": 10, "history": days}
    scenarios = build_scenarios(request({"uncertainty": uncertainty} | changes))
    return scenarios.sortby(scenarios.day_ahead_price.isel(step=0))


def test_each_scenario_takes_all_its_errors_from_one_day():
    days = [past_day("2026-01-01", -10, 1, spike=0), past_day("2026-01-02", 20, -3, spike=1)]
    scenarios = from_history(days)
    assert scenarios.probability.values.tolist() == [0.5, 0.5]
    assert scenarios.day_ahead_price.values.tolist() == [[90] * 24, [120] * 24]
    # 2 MW forecast: 1 MW more on one day, and 3 MW less, which stops at zero, on the other.
    assert scenarios.power_mw.sel(asset="wind").values.tolist() == [[3] * 24, [0] * 24]
    assert scenarios.shortage_price.values.tolist() == [[90] * 24, (120 + 500 * SPIKE).tolist()]
    assert scenarios.call_share.values[:, 0].tolist() == [[0] * 24, SPIKE.tolist()]


@pytest.mark.parametrize(("day", "step"), [("2026-03-29", 17), ("2026-10-25", 19)])
def test_paths_follow_the_local_clock_through_a_clock_change(day, step):
    horizon = {"delivery_day": day, "timezone": "Europe/Berlin"}
    scenarios = from_history([past_day("2026-01-02", 0, 0, spike=1)], horizon=horizon)
    assert np.flatnonzero(scenarios.call_share.values).tolist() == [step]


def test_a_price_with_no_past_forecast_only_anchors_the_spreads():
    day = past_day("2026-01-02", 0, 0, spike=1)
    del day["forecasts"]["day_ahead_price"]
    scenarios = from_history([day])
    assert scenarios.day_ahead_price.std() > 5
    spread = (scenarios.shortage_price - scenarios.day_ahead_price).values
    assert spread == pytest.approx(np.tile(500 * SPIKE, (10, 1)))


def test_smoothing_moves_the_cost_of_imbalance_towards_its_mean_for_planning_only():
    days = [past_day("2026-01-01", -10, 0, spike=0), past_day("2026-01-02", 20, 0, spike=1)]
    days[0]["actuals"] |= {"shortage_price": 12, "surplus_price": 12}
    uncertainty = QUIET | {"scenarios": 2, "history": days, "imbalance": {"smoothing": 0.25}}
    smoothed = request({"uncertainty": uncertainty})
    scenarios = build_scenarios(smoothed)
    evening = scenarios.sortby(scenarios.day_ahead_price.isel(step=0)).isel(step=18)
    # A shortage costs 0 (its gain of 8 does not count) or 500, and a surplus 8 or 0.
    assert evening.shortage_price.values == pytest.approx([90 + 62.5, 120 + 375 + 62.5])
    assert evening.surplus_price.values == pytest.approx([90 - 6 - 1, 120 - 1])
    assert sorted(fresh_scenarios(smoothed, 2).shortage_price.values[:, 18]) == [82, 620]


@pytest.mark.parametrize(("markup", "spread"), [(None, 100), (0.5, 50), (0, 0)])
def test_storage_alone_plans_on_no_cheap_imbalance(markup, spread):
    prices = dict.fromkeys(("day_ahead_price", "shortage_price", "surplus_price"), 80)
    day = {"delivery_day": "2026-01-01", "forecasts": {"day_ahead_price": 80}, "actuals": prices}
    battery = {"id": "battery", "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1}
    document = {
        "portfolio": {"grid": {"import_limit_mw": 1, "export_limit_mw": 1}, "storages": [battery]},
        "horizon": {"delivery_day": "2026-01-15"},
        "forecasts": {"day_ahead_price": 100},
        "uncertainty": {"samples": 2, "history": [day], "imbalance": {"markup": markup}},
    }
    scenarios = build_scenarios(parse_request(document))
    assert scenarios.shortage_price.values == pytest.approx(100 + spread)
    assert scenarios.surplus_price.values == pytest.approx(100 - spread)
