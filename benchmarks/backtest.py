"""What the strategies earn on real market data: `python -m benchmarks.backtest CASE`.

Writes the backtest to a folder and runs `vpp backtest` on it there, so a second call resumes.
Another year or zone needs a CSV file with the same column names, in any currency.
"""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import DATA, DK2_ZONE, Document
from solver_core.schema.market import Market as Rules

WIND_MW = 5
PEAK_LOAD_MW = 6
# Prices and errors are learned from earlier days, so the first bid needs some behind it.
WARM_UP_DAYS = 30
# The German data has no imbalance price. At this distance from day-ahead, no imbalance pays.
IMBALANCE_SPREAD = 100
DANISH = ("dk2_2023_hourly.csv", DK2_ZONE)
GERMAN = ("de_lu_2025-10_15min.csv", "Europe/Berlin")


class Market:
    """A file of market data, which remembers the columns that were asked for."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.table = pd.read_csv(options.csv, index_col="start_utc")
        self.used: set[str] = set()

    def column(self, beginning: str) -> str:
        names = [name for name in self.table.columns if name.startswith(beginning)]
        if len(names) != 1:
            sys.exit(f"{self.options.csv} needs one column whose name starts with {beginning}.")
        self.used.add(names[0])
        return str(names[0])

    def prices(self) -> Document:
        dual = self.options.imbalance == "dual"
        return {
            "day_ahead_price": self.column("da_price"),
            "shortage_price": self.column("up_price" if dual else "imbalance_price"),
            "surplus_price": self.column("down_price" if dual else "imbalance_price"),
        }

    def predictors(self) -> list[str]:
        names = [name for name in self.table.columns if name.endswith("_forecast_mw")]
        return [*map(self.column, names)] if self.options.predictors else []


def battery(power_mw: float) -> Document:
    """Two hours of storage, on a connection of its own size."""
    unit = {
        "id": "battery",
        "capacity_mwh": 2 * power_mw,
        "charge_mw": power_mw,
        "discharge_mw": power_mw,
        "charge_efficiency": 0.93,
        "discharge_efficiency": 0.93,
        "cycle_cost_per_mwh": 4,
        "reserve": {"max_up_mw": power_mw, "max_down_mw": power_mw},
    }
    return {"grid": {"import_limit_mw": power_mw, "export_limit_mw": power_mw}, "storages": [unit]}


def mixed_plant() -> Document:
    """The example's wind, storage and load, each as one unit, and one engine near the price."""
    engine = {
        "id": "engine",
        "min_mw": 0.4,
        "max_mw": 3,
        "cost_per_mwh": 100,
        "no_load_cost_per_h": 20,
        "start_cost": 70,
        "stop_cost": 20,
        "reserve": {"max_up_mw": 0.75, "max_standby_mw": 0.75},
    }
    battery = {
        "id": "battery",
        "capacity_mwh": 6,
        "min_mwh": 0.6,
        "charge_mw": 1.5,
        "discharge_mw": 1.5,
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
        "cycle_cost_per_mwh": 5,
        "reserve": {"max_up_mw": 0.75},
    }
    return {
        "grid": {"import_limit_mw": 8, "export_limit_mw": 8},
        "generators": [engine],
        "renewables": [{"id": "wind", "capacity_mw": WIND_MW}],
        "storages": [battery],
        "loads": [{"id": "homes"}],
    }


def day_ahead_case(market: Market) -> Document:
    """1 MW / 2 MWh in the day-ahead auction alone."""
    return {
        "request": {"portfolio": battery(1), "market": {}},
        "predictors": market.predictors(),
        "actuals": market.prices(),
        "strategies": ["simple_day_ahead", "mean_forecast", "risk_neutral", "perfect_foresight"],
    }


def intraday_case(market: Market) -> Document:
    """The same battery in the day-ahead auction, and then in IDA1."""
    rules, price = ["simple_day_ahead", "simple_intraday"], market.column("da_price")
    return {
        "request": {
            "portfolio": battery(1),
            "horizon": {"step_minutes": 15},
            "market": {},
        },
        "predictors": market.predictors(),
        "actuals": {
            "day_ahead_price": price,
            "shortage_price": {"column": price, "offset": IMBALANCE_SPREAD},
            "surplus_price": {"column": price, "offset": -IMBALANCE_SPREAD},
            "intraday_price": market.column("ida1_price"),
        },
        "strategies": [*rules, "mean_forecast", "risk_neutral", "gate_foresight"],
    }


def markets_case(market: Market) -> Document:
    """10 MW / 20 MWh in FCR, aFRR, day-ahead and IDA1, under German rules. Nothing is called."""
    case = intraday_case(market)
    prices = {
        "fcr": "fcr_capacity_price",
        "afrr_up": "afrr_up_marginal_price",
        "afrr_down": "afrr_down_marginal_price",
    }
    # The preset's products, without its lots of energy, which slow each solve and move no money.
    german = {"preset": "german", "reserve_products": [{"id": name} for name in prices]}
    products = Rules.model_validate(german).model_dump(mode="json")["reserve_products"]
    case["request"] |= {"portfolio": battery(10), "market": {"reserve_products": products}}
    case["actuals"]["reserve"] = {
        name: {"capacity_price": market.column(column)} for name, column in prices.items()
    }
    rules = ["simple_intraday", "simple_reserve:fcr", "simple_reserve:afrr_up+afrr_down"]
    return case | {"strategies": [*rules, "best_ask", "risk_neutral", "perfect_foresight"]}


def mixed_case(market: Market) -> Document:
    """Wind, load, a battery and an engine, in the day-ahead auction and mFRR."""
    options, column = market.options, market.column

    def power(kind: str) -> Document:
        """The zone's shapes, with its highest forecast scaled to the plant's size."""
        sources = {}
        for asset, name, size_mw in (
            ("wind", options.wind, WIND_MW),
            ("homes", "load", PEAK_LOAD_MW),
        ):
            scale = size_mw / market.table[column(f"{name}_forecast")].max()
            sources[asset] = {"column": column(f"{name}_{kind}"), "scale": scale, "min": 0}
        sources["wind"]["max"] = WIND_MW
        return sources

    actuals, products = market.prices() | {"power_mw": power("actual")}, []
    if options.reserve:
        products = [{"id": "mfrr_up", "direction": "up", "spinning": False}]
        called = {"column": column("mfrr_up_activated"), "divide_by": column("mfrr_up_procured")}
        actuals["reserve"] = {
            "mfrr_up": {
                "capacity_price": column("mfrr_up_capacity_price"),
                "activation_price": column("up_price"),
                "call_share": called | {"min": 0, "max": 1},
            }
        }
    return {
        "request": {
            "portfolio": mixed_plant(),
            "forecasts": {"tariff": {"homes": 100}},
            "market": {"reserve_products": products, "balanced": True},
            "risk": {"beta": 1.6},
        },
        "predictors": market.predictors(),
        "forecasts": {"power_mw": power("forecast")},
        "actuals": actuals,
    }


CASES: dict[str, tuple[Callable[[Market], Document], tuple[str, str]]] = {
    "day-ahead": (day_ahead_case, DANISH),
    "intraday": (intraday_case, GERMAN),
    "markets": (markets_case, GERMAN),
    "mixed": (mixed_case, DANISH),
}


def document(options: argparse.Namespace) -> Document:
    make, (file, timezone) = CASES[options.case]
    options.csv, timezone = options.csv or DATA / "market" / file, options.timezone or timezone
    market = Market(options)
    case = make(market)
    request = case["request"]
    request["horizon"] = request.get("horizon", {}) | {"timezone": timezone}
    request["market"] |= {"currency": options.currency, "bid_points": options.bid_points}
    request["solver"] = {"gap": options.gap, "method": options.method}
    if options.step_minutes:
        request["horizon"]["step_minutes"] = options.step_minutes
    request["uncertainty"] = {"scenarios": options.scenarios, "seed": 1}
    request["options"] = {"delivery_markup": options.delivery_markup}
    table = market.table[sorted(market.used)]
    table.index = pd.to_datetime(table.index, utc=True).tz_convert(timezone)
    complete = table.dropna().index
    first, span = table.index.min().date(), (complete.max().date() - table.index.min().date()).days
    offsets = np.linspace(WARM_UP_DAYS, span, options.days or span + 1).round()
    return case | {
        "history": {
            "start": [start.isoformat() for start in table.index],
            "columns": {
                name: [None if pd.isna(value) else value for value in table[name]] for name in table
            },
        },
        "days": [str(first + timedelta(int(offset))) for offset in np.unique(offsets)],
        **({"strategies": options.strategies} if options.strategies else {}),
    }


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add, switch = parser.add_argument, argparse.BooleanOptionalAction
    add("case", nargs="?", choices=CASES, default="mixed", help="the plant and its markets")
    add("--csv", type=Path, help="the market data; the case's own file if left out")
    add("--timezone", help="of the delivery days; the case's own if left out")
    add("--currency", default="EUR", help="of the prices; the plants' costs suit euros")
    add("--wind", default="wind_onshore", help="mixed: how the wind columns' names start")
    add("--imbalance", choices=["single", "dual"], default="single", help="how it is priced")
    add("--reserve", action=switch, default=True, help="mixed: offer mFRR up")
    add("--predictors", action=switch, default=True, help="learn from *_forecast_mw columns")
    add("--days", type=int, help="so many, spread evenly through the file; all if left out")
    add("--strategies", nargs="+", help="in place of the case's own")
    add("--scenarios", type=int, default=60, help="for each gate's bids")
    add("--bid-points", type=int, default=5, help="of each curve; 1 bids fixed volumes")
    add("--delivery-markup", type=float, help="as a schedule's by default")
    add("--gap", type=float, default=0.002, help="for each solve")
    add("--method", default="auto", help="of each solve")
    add("--step-minutes", type=int, help="the data's own if left out")
    add("--threads", type=int, help="for each solve; every core if left out")
    add("--output", type=Path, help="a folder for the results; build/backtest/CASE if left out")
    return parser


def main() -> int:
    options = arguments().parse_args()
    output = options.output or Path("build/backtest") / options.case
    output.mkdir(parents=True, exist_ok=True)
    request = output / "request.json"
    request.write_text(json.dumps(document(options)))
    threads = ["--threads", str(options.threads)] if options.threads else []
    vpp = [sys.executable, "-m", "app.cli"]
    return subprocess.call([*vpp, "backtest", request, "--output", output, *threads])


if __name__ == "__main__":
    sys.exit(main())
