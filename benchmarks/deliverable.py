"""What the example battery's bids earn at real prices: `python -m benchmarks.deliverable`.

Each German day is planned on the prices of the day before, as `vpp bid` would, and settled at its
own. An imbalance costs 100 EUR/MWh either way.
"""

import argparse
from itertools import pairwise

import numpy as np
import pandas as pd
import yaml

from benchmarks.backtest import GERMAN, IMBALANCE_SPREAD
from benchmarks.cases import DATA
from solver_core import parse_request, solve
from solver_core.evaluation import parse_actuals, settle
from solver_core.examples import small_plants

STEPS = 96
BIDS = {
    "Deliverable, the default": {},
    "Fixed volumes": {"bid_points": 1},
    "`deliverable: false`": {"deliverable": False},
}


def traded(day: str, forecast: pd.Series, real: pd.Series, market: dict) -> list[float]:
    request = yaml.safe_load(small_plants()["battery"].read_text(encoding="utf-8"))
    request["horizon"] |= {"delivery_day": day, "step_minutes": 15}
    request["forecasts"] = {"day_ahead_price": forecast.tolist()}
    request["market"] |= market
    plan = solve(parse_request(request | {"solver": {"time_limit_s": 20}}), threads=1)
    prices = {"day_ahead_price": 0, "shortage_price": IMBALANCE_SPREAD}
    prices["surplus_price"] = -IMBALANCE_SPREAD
    actuals = parse_actuals({name: (real + shift).tolist() for name, shift in prices.items()})
    settled, summary = settle(plan, actuals, threads=1), plan.summary
    return [
        settled.profit,
        summary.expected_profit,
        settled.imbalance_mwh,
        summary.undeliverable_mwh,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20, help="spread evenly through the data")
    file, zone = GERMAN
    prices = pd.read_csv(DATA / "market" / file, index_col="start_utc")["da_price_eur_mwh"]
    dates = pd.to_datetime(prices.index).tz_convert(zone).strftime("%Y-%m-%d")
    by_day = list(prices.groupby(dates))
    pairs = [
        (day, before, own)
        for (_, before), (day, own) in pairwise(by_day)
        if before.count() == own.count() == STEPS
    ]
    chosen = np.unique(np.linspace(0, len(pairs) - 1, parser.parse_args().days).astype(int))
    print(
        "| Bids | Earned | Promised | Imbalance, MWh | Undeliverable, MWh |\n|---|---|---|---|---|"
    )
    for name, market in BIDS.items():
        days = [traded(*pairs[at], market) for at in chosen]
        earned, promised, imbalance_mwh, undeliverable_mwh = np.mean(days, axis=0)
        cells = f"{earned:,.0f} | {promised:,.0f} | {imbalance_mwh:.2f} | {undeliverable_mwh:.2f}"
        print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
