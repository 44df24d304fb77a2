"""Runs docs/trading-day.md as it is written, and checks the money against the published prices."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

from solver_core.results.archive import plan_from_bytes
from solver_core.trading.positions import positions

PAGE = (Path(__file__).parents[2] / "docs" / "trading-day.md").read_text(encoding="utf-8")
RESERVE_COLUMNS = {
    "fcr": "fcr_capacity_price_eur_mw_h",
    "afrr_up": "afrr_up_marginal_price_eur_mw_h",
    "afrr_down": "afrr_down_marginal_price_eur_mw_h",
}


def plan(name):
    return plan_from_bytes(Path(f"{name}.zip").read_bytes())


def sold_mw(order, prices):
    """What the exchange would clear of the file that was sent to it."""
    curves = [curve["curvePoints"] for curve in json.loads(Path(order).read_text())["curves"]]
    return np.array(
        [
            -np.interp(price, [p["price"] for p in points], [p["volume"] for p in points])
            for points, price in zip(curves, prices, strict=True)
        ]
    )


def won(hourly, product, sent_with):
    """Each block's MW, and the day's income, by the auction's rule."""
    volumes_mw, income = [], 0
    for offer in plan(sent_with).decisions.reserves:
        if offer.product == product:
            highest = hourly.loc[offer.start, RESERVE_COLUMNS[product]]
            steps = [step for step in offer.steps if step.price <= highest]
            volumes_mw.append(sum(step.volume_mw for step in steps))
            income += sum(
                4 * s.volume_mw * (highest if product == "fcr" else s.price) for s in steps
            )
    return np.array(volumes_mw), income


def test_a_battery_through_a_real_day(vpp, shared):
    table = pd.read_csv(shared / "data/market/de_lu_2025-10_15min.csv", index_col="start_utc")
    table = table.loc["2026-01-20T23:00:00Z":"2026-01-22T22:45:00Z"]
    table.to_csv("market.csv")
    hourly = table.set_axis(pd.to_datetime(table.index)).resample("h").mean().iloc[24:]
    for name, content in re.findall(r"`([\w-]+\.yaml)`:\n\n```yaml\n(.*?)```", PAGE, re.S):
        Path(name).write_text(content)

    for line in (
        "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.S)).replace("\\\n", "").splitlines()
    ):
        command = shlex.split(line)[1:]
        ending = vpp(*command, *["--json"] * (command[0] == "settle"))
        assert ending.status == 0, ending.err
    earned = ending.json["profit_breakdown"]

    fcr, up, down = (won(hourly, name, name.partition("_")[0]) for name in RESERVE_COLUMNS)
    assert earned["reserve_capacity"] == approx(fcr[1] + up[1] + down[1], abs=0.01)
    assert earned["reserve_capacity"] > 0
    assert max(1.25 * fcr[0] + np.maximum(up[0], down[0])) <= 10
    held = [each.volume_mw for each in positions(plan("ida1")) if each.market == "afrr_up"]
    assert held == approx(up[0])
    markets = {"day_ahead": ("day-ahead.json", "da"), "intraday": ("ida1.json", "ida1")}
    for market, (order, column) in markets.items():
        prices = hourly[f"{column}_price_eur_mwh"].to_numpy()
        # Each hour's curve stands in four contracts, which here clear at the hour's price.
        quarters_mwh = sold_mw(order, prices.repeat(4)) / 4
        # An award is rounded to the lot of 0.1 MW.
        assert earned[market] == approx(
            quarters_mwh @ prices.repeat(4), abs=0.05 * sum(abs(prices))
        )
    assert earned["non_delivery"] == 0


def test_the_made_up_prices_have_every_column_that_the_page_reads(vpp):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], {})
    columns = set(re.findall(r"file: market.csv, column: (\w+)", PAGE))

    assert len(columns) == 5
    for column in columns:
        assert len(vpp("import", "market.csv", "--column", column, "--json").json["items"]) == 48
