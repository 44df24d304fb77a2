"""How long the smallest real solve takes: `python -m benchmarks.small`.

One battery bids in the German day-ahead, FCR and aFRR auctions, on one scenario of 96 steps. A
backtest is made of such solves, and most of each is spent around the solver and not in it.
The prices are made up, and differ from day to day.
"""

import argparse
import statistics
import time

import numpy as np

from benchmarks.backtest import battery
from benchmarks.cases import Document
from solver_core import parse_request, solve

STEPS = 96
BLOCK_STEPS = 16
CAPACITY_PRICES = {"fcr": 14, "afrr_up": 12, "afrr_down": 9}


def small_day(seed: int) -> Document:
    """10 MW / 20 MWh on a day with a morning and an evening peak."""
    random, hours = np.random.default_rng(seed), np.arange(STEPS) / 4
    price = 95 - 35 * np.cos((hours - 1.5) * np.pi / 5.5) + random.normal(0, 8, STEPS)

    def by_block(mean: float) -> list[float]:
        prices = mean * random.lognormal(0, 0.4, STEPS // BLOCK_STEPS)
        return [*map(float, prices.round(2).repeat(BLOCK_STEPS))]

    return {
        "portfolio": battery(10),
        "horizon": {"delivery_day": "2026-01-15", "timezone": "Europe/Berlin", "step_minutes": 15},
        "market": {"preset": "german", "reserve_products": [{"id": id} for id in CAPACITY_PRICES]},
        "forecasts": {
            "day_ahead_price": price.round(2).tolist(),
            "reserve": {
                id: {"capacity_price": by_block(mean)} for id, mean in CAPACITY_PRICES.items()
            },
        },
    }


def cpu_seconds(document: Document) -> float:
    """From the document to the audited plan."""
    started = time.process_time()
    solve(parse_request(document), threads=1)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10, help="how many days are solved")
    days = parser.parse_args().days
    cpu_seconds(small_day(0))  # Loads the libraries.
    seconds = [cpu_seconds(small_day(seed)) for seed in range(days)]
    print(
        f"CPU-seconds a solve, warm, over {days} days: median {statistics.median(seconds):.3f}, "
        f"least {min(seconds):.3f}, most {max(seconds):.3f}"
    )


if __name__ == "__main__":
    main()
