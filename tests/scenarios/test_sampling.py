"""Unreduced draws against the distributions that they should follow."""

import numpy as np
import pytest
from scipy import stats

from solver_core.scenarios import fresh_scenarios
from tests.inputs.documents import ABSENT
from tests.scenarios.plants import request


def drawn(changes=None, count=4000):
    return fresh_scenarios(request(changes), count).squeeze(drop=True)


def correlation(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]


@pytest.fixture(scope="module")
def default():
    return drawn()


def test_default_errors_have_the_documented_means_and_deviations(default):
    for values, mean, sd in (
        (default.day_ahead_price, 100, 15),
        (default.power_mw.sel(asset="wind"), 2, 0.12 * 4),
        (default.power_mw.sel(asset="town"), 3, 0.05 * 3),
        (default.capacity_price, 10, 1.5),
        (default.response_ratio, 0.9, 0.1),
    ):
        assert float(values.mean()) == pytest.approx(mean, abs=0.04 * sd)
        assert float(values.std()) == pytest.approx(sd, rel=0.03)


def test_more_wind_means_a_lower_price_and_more_load_a_higher(default):
    price, power = default.day_ahead_price, default.power_mw
    assert correlation(price, power.sel(asset="wind")) == pytest.approx(-0.5 * 0.8**0.5, abs=0.03)
    assert correlation(price, power.sel(asset="town")) == pytest.approx(0.3 * 0.6**0.5, abs=0.03)


@pytest.mark.parametrize("per_hour", [1, 4])
def test_errors_persist_alike_at_any_step_length(per_hour):
    price = drawn({"horizon/step_minutes": 60 // per_hour}, 1000).day_ahead_price.values
    assert correlation(price[:, per_hour:], price[:, :-per_hour]) == pytest.approx(0.85, abs=0.02)


def test_imbalance_spreads_are_mostly_zero_spiky_and_right_on_average(default):
    above = (default.shortage_price - default.day_ahead_price).values
    below = (default.day_ahead_price - default.surplus_price).values
    for spread in (above, below):
        assert spread.min() == 0
        assert (spread > 0).mean() == pytest.approx(0.35, abs=0.02)
        assert (spread / default.day_ahead_price.values).mean() == pytest.approx(0.1, rel=0.05)
        assert spread.max() > 150
    assert not (above * below).any()


def test_calls_are_mostly_zero_and_come_when_the_system_is_short(default):
    calls = default.call_share.values
    assert (calls > 0).mean() == pytest.approx(0.25, abs=0.02)
    assert calls.mean() == pytest.approx(0.1, rel=0.05)
    short = (default.shortage_price > default.day_ahead_price).values
    assert calls[short].mean() > 3 * calls[~short].mean()


@pytest.mark.parametrize("share", [0, 0.4, 0.8, 1])
def test_any_call_share_keeps_its_mean(share):
    calls = drawn({"forecasts/reserve/up/call_share": share}, 1000).call_share
    assert float(calls.mean()) == pytest.approx(share, abs=0.02)
    assert 0 <= calls.min() <= calls.max() <= 1


def test_wind_speed_is_weibull_through_the_power_curve():
    changes = {
        "forecasts/power_mw/wind": ABSENT,
        "forecasts/wind_speed_m_s/wind": 8,
        "uncertainty/renewables/weibull_shape": 2,
    }
    power_mw = drawn(changes).power_mw.sel(asset="wind").values
    speed = stats.weibull_min(2, scale=8 / stats.weibull_min(2).mean())
    assert (power_mw == 0).mean() == pytest.approx(speed.cdf(3) + speed.sf(25), abs=0.01)
    assert (power_mw == 4).mean() == pytest.approx(speed.cdf(25) - speed.cdf(12), abs=0.01)


def test_no_sun_is_drawn_at_night():
    assert not drawn({"forecasts/power_mw/wind": 0}, 50).power_mw.sel(asset="wind").any()


def test_seven_intervals_give_seven_prices():
    price = drawn({"uncertainty/seven_intervals": True}).day_ahead_price.values
    assert np.unique(price) == pytest.approx([55, 70, 85, 100, 115, 130, 145])
    assert (price == 100).mean() == pytest.approx(0.383, abs=0.01)


def test_prices_never_cross_when_they_are_negative():
    scenarios = drawn({"forecasts/day_ahead_price": -20}, 200)
    assert (scenarios.shortage_price >= scenarios.day_ahead_price).all()
    assert (scenarios.surplus_price <= scenarios.day_ahead_price).all()


def test_draws_pass_through_the_quantiles_and_stay_physical():
    quantiles = [
        {"level": level, "day_ahead_price": price, "power_mw": {"wind": power_mw}}
        for level, price, power_mw in ((0.9, 200, 3.8), (0.1, 40, 0.2), (0.5, 60, 1))
    ]
    scenarios = drawn({"uncertainty/quantiles": quantiles})
    price, wind = scenarios.day_ahead_price.values, scenarios.power_mw.sel(asset="wind").values
    assert [(price < value).mean() for value in (40, 60, 200)] == pytest.approx(
        [0.1, 0.5, 0.9], abs=0.015
    )
    assert [(wind < value).mean() for value in (0.2, 1, 3.8)] == pytest.approx(
        [0.1, 0.5, 0.9], abs=0.015
    )
    assert (wind.min(), wind.max()) == (0, 4)
    assert correlation(price, wind) < -0.2
