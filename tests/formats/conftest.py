import pytest

from solver_core.inputs import parse_request

BATTERY = {
    "id": "=battery",
    "capacity_mwh": 60,
    "charge_mw": 12,
    "discharge_mw": 12,
    "reserve": {"max_up_mw": 12, "max_down_mw": 12},
}


@pytest.fixture(scope="session")
def solve():
    from solver_core.trading.solving import solve

    return lambda request: solve(parse_request(request), threads=1)


@pytest.fixture(scope="session")
def wind_plan(solve):
    """Sells 3 MW of wind in each hour of a winter day in UTC, and buys 1 MW in the last."""
    return solve(
        {
            "portfolio": {
                "grid": {"import_limit_mw": 5, "export_limit_mw": 5},
                "renewables": [{"id": "+wind <&> Ærø", "capacity_mw": 4}],
                "loads": [{"id": "#N/A"}],
            },
            "horizon": {"delivery_day": "2026-01-15"},
            "forecasts": {
                **{"day_ahead_price": 50, "shortage_price": 70, "surplus_price": 40},
                "power_mw": {"#N/A": [0] * 23 + [4]},
            },
            "scenarios": [
                {"id": "@calm", "probability": 0.25, "power_mw": {"+wind <&> Ærø": 1}},
                {"id": "windy", "probability": 0.75, "power_mw": {"+wind <&> Ærø": 3}},
            ],
            "market": {"price_guards": False},
            "solver": {"gap": 0},
        }
    )


@pytest.fixture(scope="session")
def reserve_plan(solve):
    """On the 25-hour day, a battery is paid for 11.5 MW of FCR-N, then for 7 MW of aFRR.

    FCR-N pays in the first hour alone, and aFRR from 04:00 in four-hour blocks.
    """
    return solve(
        {
            "portfolio": {
                "grid": {"import_limit_mw": 12, "export_limit_mw": 12},
                "storages": [
                    BATTERY | {"reserve": BATTERY["reserve"] | {"capacity_cost_per_mw_h": 1}}
                ],
            },
            "horizon": {"delivery_day": "2025-10-26", "timezone": "Europe/Copenhagen"},
            "market": {
                "preset": "nordic",
                "reserve_products": [
                    {
                        "id": "fcr_n",
                        "max_mw": 11.5,
                        "headroom": 1,
                        "opposite_headroom": 0,
                        "offer_price": 2.5,
                    },
                    {"id": "afrr_up", "max_mw": 7, "block_h": 4},
                ],
            },
            "forecasts": {
                "day_ahead_price": 50,
                "reserve": {
                    "fcr_n": {"capacity_price": [30] + [0] * 24},
                    "afrr_up": {"capacity_price": [0] * 5 + [10] * 20},
                },
            },
            "solver": {"gap": 0},
        }
    )
