"""The example plant through the API on real Danish days, rechecked from what the API returns."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import cases

SPIKE, NEGATIVE, SHORT, LONG = "2023-09-11", "2023-07-16", "2023-03-26", "2023-10-29"
HOURS = {SPIKE: 24, NEGATIVE: 24, SHORT: 23, LONG: 25}
SCENARIOS = 3


@pytest.fixture(scope="module")
def schedules(service, shared):
    return {day: service.solve(cases.dk2_day(day, SCENARIOS, shared / "data")) for day in HOURS}


@pytest.fixture(scope="module")
def market(shared):
    table = pd.read_csv(shared / "data/market/dk2_2023_hourly.csv", index_col="start_utc")
    return table.set_axis(pd.to_datetime(table.index).tz_convert("Europe/Copenhagen"))


def cleared_mw(bids, prices):
    curves = (curve for _, curve in bids.groupby("start"))
    return np.array(
        [
            np.interp(price, curve["price"], curve["volume_mw"])
            for price, curve in zip(prices, curves, strict=True)
        ]
    )


def by_hour(dispatch, quantity, **labels):
    rows = dispatch[(dispatch[list(labels)] == pd.Series(labels)).all(axis=1)]
    return rows.groupby("start")[quantity].sum().to_numpy()


@pytest.mark.parametrize("day", HOURS)
def test_bids_and_offers_cover_each_hour_of_the_local_day(client, schedules, market, day):
    hours = market.loc[day].index
    bids, offers = client.bids(schedules[day]), client.reserves(schedules[day])

    assert len(hours) == HOURS[day]
    assert list(bids["start"].unique()) == list(offers["start"].unique()) == list(hours)
    assert (bids["end"] - bids["start"] == pd.Timedelta(hours=1)).all()
    steps = bids.groupby("start")[["price", "volume_mw"]].diff().dropna()
    assert (steps["price"] > 0).all() and (steps["volume_mw"] >= 0).all()
    assert bids["volume_mw"].between(-6, 6).all()
    assert offers["volume_mw"].sum() > 0


@pytest.mark.parametrize("day", HOURS)
def test_power_and_money_add_up_in_every_scenario(service, client, schedules, day):
    schedule = schedules[day]
    summary, bids, dispatch = (
        fetch(schedule) for fetch in (client.summary, client.bids, client.dispatch)
    )
    scenarios = service.get(f"/v1/schedules/{schedule}/scenarios")["items"]

    assert len(scenarios) == SCENARIOS
    for scenario in scenarios:
        price = np.array(scenario["inputs"]["day_ahead_price"])
        grid = pd.DataFrame(scenario["grid"])
        injected_mw = by_hour(dispatch, "power_mw", scenario=scenario["id"])
        assert injected_mw == approx(grid["export_mw"] + grid["loss_mw"], abs=1e-4)
        assert price @ cleared_mw(bids, price) == approx(scenario["profit_breakdown"]["day_ahead"])
    profits = client.scenarios(schedule)
    assert summary.expected_profit == approx(profits["probability"] @ profits["profit"])
    assert profits["profit"].min() - 1e-6 <= summary.cvar <= summary.expected_profit
    assert summary.objective <= summary.bound
    assert summary.network.export_error_mw <= summary.network.export_tolerance_mw


def test_the_generators_sell_into_the_spike(client, schedules, market):
    """The units at 150 and 220 EUR a MWh run. The one at 320 may not earn its start."""
    price = market.loc[SPIKE, "da_price_eur_mwh"]
    peak = price.idxmax()
    bids, dispatch = client.bids(schedules[SPIKE]), client.dispatch(schedules[SPIKE])

    assert price[peak] == 524.27
    assert cleared_mw(bids, price)[price.argmax()] > 0
    running = dispatch.query("start == @peak and asset in ('dg1', 'dg3')")["on"]
    assert running.tolist() == [True] * 2 * SCENARIOS


def test_at_negative_prices_the_plant_buys_and_burns_nothing_in_its_batteries(
    client, schedules, market
):
    price = market.loc[NEGATIVE, "da_price_eur_mwh"]
    bids, dispatch = client.bids(schedules[NEGATIVE]), client.dispatch(schedules[NEGATIVE])

    assert cleared_mw(bids, price)[price.argmin()] < 0 and price.min() < -50
    assert by_hour(dispatch, "curtailed_mw", kind="renewable")[price.argmin()] > 0
    batteries = dispatch.query("kind == 'storage'")
    assert batteries[["charge_mw", "discharge_mw"]].min(axis=1).max() < 1e-6


@pytest.mark.parametrize("day", [SPIKE, LONG])
def test_the_day_settles_at_its_true_prices(client, schedules, market, day):
    price, imbalance = (market.loc[day, f"{name}_price_eur_mwh"] for name in ("da", "imbalance"))
    actuals = {"day_ahead_price": price, "shortage_price": imbalance, "surplus_price": imbalance}

    job = client.wait(client.submit_settlement(schedules[day], actuals).id)

    settlement = client.settlement(job.id)
    steps = pd.DataFrame(map(dict, settlement.steps))
    assert steps["cleared_mw"].to_numpy() == approx(cleared_mw(client.bids(schedules[day]), price))
    assert settlement.profit_breakdown.imbalance == approx(
        imbalance.to_numpy() @ (steps["surplus_mw"] - steps["shortage_mw"])
        + price.to_numpy() @ steps["backup_used_mw"]
    )
