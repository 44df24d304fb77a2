"""Made-up markets whose prices follow a known rule."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from solver_core import parse_request
from solver_core.forecasting.capacity import rescaled_outcomes
from solver_core.forecasting.features import like_days, recent_mean
from solver_core.forecasting.forecast import forecast, parse_forecast
from solver_core.scenarios import build_scenarios
from tests.evaluation.backtest.histories import FIRST_HOUR, hours_from
from tests.inputs.documents import ABSENT, changed, faults

PAST_DAYS = 30


def market(first_hour=FIRST_HOUR, **changes):
    """Wind lowers the price, intraday takes back half of its jumps; weekend reserve is cheap."""
    random, hours = np.random.default_rng(1), np.arange(24 * (PAST_DAYS + 2))
    wind = random.uniform(0, 10, len(hours))
    smooth = 60 + 20 * np.sin(hours * np.pi / 12)
    price = smooth - 4 * (wind - 5)
    is_weekend = hours // 24 % 7 >= 5
    columns = {
        "wind": wind,
        "price": price,
        "ida": (price + smooth) / 2,
        "fcr": np.where(is_weekend, 10, 20) * random.uniform(0.9, 1.1, len(hours) // 4).repeat(4),
    }
    return {
        "horizon": {"delivery_day": str(FIRST_HOUR.date() + timedelta(PAST_DAYS))},
        "history": {
            "start": hours_from(first_hour, len(hours)),
            "columns": {name: values.round(2).tolist() for name, values in columns.items()},
        },
        "actuals": {
            "day_ahead_price": "price",
            "intraday_price": "ida",
            "reserve": {"fcr": {"capacity_price": "fcr"}},
        },
        "predictors": ["wind"],
        "error_days": 3,
    } | changes


def made(document):
    return forecast(parse_forecast(document))


def truth(column):
    return np.array(market()["history"]["columns"][column][24 * PAST_DAYS :][:24])


@pytest.fixture(scope="module")
def at_gates():
    return {name: made(market(market=name)) for name in ("day_ahead", "intraday")}


def test_the_effect_of_wind_on_the_price_is_learned(at_gates):
    # Whatever ignores the wind is off by 10 on average.
    result = at_gates["day_ahead"]
    assert np.abs(result.forecasts.day_ahead_price - truth("price")).mean() < 3
    accuracy = result.accuracy[0]
    assert (accuracy.series, accuracy.method) == ("day_ahead_price", "learned")
    assert accuracy.error < 3 < 8 < accuracy.simple_error


def test_the_intraday_price_is_learned_from_the_published_one(at_gates):
    forecasts = at_gates["intraday"].forecasts
    assert forecasts.day_ahead_price == pytest.approx(truth("price"))
    assert np.abs(forecasts.intraday_price - truth("ida")).mean() < 2.5  # The day-ahead price: 5.
    assert at_gates["day_ahead"].forecasts.intraday_price is None


def test_a_capacity_price_keeps_its_blocks_and_knows_the_weekend():
    saturday = made(market(horizon={"delivery_day": "2024-01-27"}, error_days=0))
    blocks = np.reshape(saturday.forecasts.reserve["fcr"].capacity_price, (6, 4))
    assert (blocks == blocks[:, :1]).all()
    assert blocks.mean() == pytest.approx(10, abs=2)  # Friday's price was 20.


@pytest.mark.parametrize(
    ("gate", "known_days"),
    [
        ("day_ahead", {"price": 0, "fcr": 0, "ida": -PAST_DAYS, "wind": 1}),
        ("intraday", {"price": 1, "fcr": 0, "ida": -1, "wind": 1}),
    ],
)
def test_nothing_after_the_gate_changes_a_forecast(at_gates, gate, known_days):
    document = market(market=gate)
    for name, values in document["history"]["columns"].items():
        first = 24 * (PAST_DAYS + known_days[name])
        values[first:] = [None if name == "fcr" else 999] * len(values[first:])
    assert made(document) == at_gates[gate]


def test_a_request_takes_the_result_as_it_is_and_its_scenarios_centre_on_the_forecast(at_gates):
    result = at_gates["day_ahead"].model_dump(mode="json")
    request = {
        "portfolio": {
            "grid": {"import_limit_mw": 1, "export_limit_mw": 1},
            "generators": [{"id": "gas", "max_mw": 1}],
        },
        "horizon": market()["horizon"],
        "market": {"reserve_products": [{"id": "fcr", "direction": "symmetric", "block_h": 4}]},
        "forecasts": result["forecasts"],
        "uncertainty": result["uncertainty"],
    }
    prices = build_scenarios(parse_request(request))["day_ahead_price"].values
    assert len(prices) == 3 and prices.std(axis=0).min() > 0
    assert prices.mean(axis=0) == pytest.approx(result["forecasts"]["day_ahead_price"])


def test_a_short_history_gives_the_simple_forecast_and_says_so():
    result = made(market(horizon={"delivery_day": "2024-01-03"}, error_days=0))
    first, second = np.reshape(market()["history"]["columns"]["price"][:48], (2, 24))
    assert result.forecasts.day_ahead_price == pytest.approx(first / 4 + 3 * second / 4)
    assert "too short to learn" in result.warnings[0]


def test_a_day_of_25_hours_gets_25_values():
    horizon = {"delivery_day": date(2024, 10, 27), "timezone": "Europe/Berlin"}
    result = made(market(datetime(2024, 10, 10, 22, tzinfo=UTC), horizon=horizon))
    prices = result.forecasts.day_ahead_price
    assert len(prices) == 25 and prices[2] == prices[3]


def test_summaries_of_earlier_days_worked_on_paper():
    days = np.array([[4.0], [np.nan], [9], [100]])
    # Two days older, the 4 weighs a quarter of the 9.
    assert recent_mean(days, 1)[1:, 0] == pytest.approx([4, 4, 8])
    assert like_days(days, np.array([5, 6, 0, 5]))[3, 0] == pytest.approx(4, abs=0.15)


def test_past_errors_of_a_capacity_price_scale_with_its_level_up_to_the_highest_seen():
    outcomes = rescaled_outcomes(np.array([200.0]), np.full((2, 1), 100.0), np.array([[50], [300]]))
    assert outcomes[:, 0] == pytest.approx([100, 300], rel=1e-3)


@pytest.mark.parametrize(
    ("place", "value", "pointer", "words"),
    [
        ("predictors/0", "sun", "predictors/0", "unknown column"),
        ("actuals/day_ahead_price", ABSENT, "actuals/day_ahead_price", "name its column"),
        ("horizon/delivery_day", ABSENT, "horizon/delivery_day", "is required"),
        ("horizon/delivery_day", "2025-01-01", "history", "no complete day"),
        (f"history/columns/wind/{24 * PAST_DAYS}", None, "history", "wind has a gap"),
    ],
)
def test_one_mistake_gives_one_fault(place, value, pointer, words):
    [fault] = faults(changed(market(), {place: value}), parse_forecast)
    assert fault[0] == pointer and words in fault[1]
