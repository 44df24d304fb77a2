"""The four strategies on a year of real market data: `python -m benchmarks.backtest`.

Writes the backtest to a folder and runs `vpp backtest` on it there, so a second call resumes.
Another year or zone needs a CSV file with the same column names, in any currency.
"""

import argparse
import json
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import DATA, DK2_ZONE, Document

WIND_MW = 5
PEAK_LOAD_MW = 6
# Errors are drawn from earlier days, so the first bid needs some behind it.
WARM_UP_DAYS = 30


def plant() -> Document:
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


def document(options: argparse.Namespace) -> Document:
    table = pd.read_csv(options.csv, index_col="start_utc")
    starts = pd.to_datetime(table.index, utc=True)
    used: set[str] = set()

    def column(beginning: str) -> str:
        names = [name for name in table.columns if name.startswith(beginning)]
        if len(names) != 1:
            sys.exit(f"{options.csv} needs one column whose name starts with {beginning}.")
        used.add(names[0])
        return str(names[0])

    def power(kind: str) -> Document:
        """The zone's shapes, with its highest forecast scaled to the plant's size."""
        sources = {}
        for asset, name, size_mw in (
            ("wind", options.wind, WIND_MW),
            ("homes", "load", PEAK_LOAD_MW),
        ):
            scale = size_mw / table[column(f"{name}_forecast")].max()
            sources[asset] = {"column": column(f"{name}_{kind}"), "scale": scale, "min": 0}
        sources["wind"]["max"] = WIND_MW
        return sources

    dual = options.imbalance == "dual"
    actuals = {
        "day_ahead_price": column("da_price"),
        "shortage_price": column("up_price" if dual else "imbalance_price"),
        "surplus_price": column("down_price" if dual else "imbalance_price"),
        "power_mw": power("actual"),
    }
    products = []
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
    forecasts = {"power_mw": power("forecast")}
    first, last = (
        start.tz_convert(options.timezone).date() for start in (starts.min(), starts.max())
    )
    offsets = np.linspace(WARM_UP_DAYS, (last - first).days, options.days).round()
    return {
        "request": {
            "portfolio": plant(),
            "horizon": {"timezone": options.timezone},
            "forecasts": {"tariff": {"homes": 100}},
            "uncertainty": {
                "samples": 2000,
                "scenarios": options.scenarios,
                "seed": 1,
                "imbalance": {"smoothing": options.smoothing},
            },
            "market": {"currency": options.currency, "reserve_products": products},
            "risk": {"beta": 1.6},
            "solver": {"gap": 0.002},
        },
        "history": {
            "start": [start.isoformat() for start in starts],
            "columns": {
                name: [None if pd.isna(value) else value for value in table[name]]
                for name in sorted(used)
            },
        },
        "forecasts": forecasts,
        "actuals": actuals,
        "days": [str(first + timedelta(int(offset))) for offset in np.unique(offsets)],
    }


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--csv", type=Path, default=DATA / "market" / "dk2_2023_hourly.csv", help="hourly rows")
    add("--timezone", default=DK2_ZONE, help="of the delivery days")
    add("--currency", default="EUR", help="of the prices; the plant's costs suit euros")
    add("--wind", default="wind_onshore", help="how the wind columns' names start")
    add("--imbalance", choices=["single", "dual"], default="single", help="how it is priced")
    add("--reserve", action=argparse.BooleanOptionalAction, default=True, help="offer mFRR up")
    add("--days", type=int, default=68, help="spread evenly through the file")
    add("--scenarios", type=int, default=60, help="for each day's bids")
    add("--smoothing", type=float, default=0.5, help="of the imbalance spreads that bids see")
    add("--threads", type=int, help="for each solve; every core if left out")
    add("--output", type=Path, default=Path("build/backtest"), help="a folder for the results")
    return parser


def main() -> int:
    options = arguments().parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    request = options.output / "request.json"
    request.write_text(json.dumps(document(options)))
    vpp = Path(sys.executable).with_name("vpp")
    threads = ["--threads", str(options.threads)] if options.threads else []
    return subprocess.call([vpp, "backtest", request, "--output", options.output, *threads])


if __name__ == "__main__":
    sys.exit(main())
