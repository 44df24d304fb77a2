"""Tiny requests."""

import os
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from pathlib import Path

from app.http.examples import SCHEDULE_REQUEST

# `faults/sitecustomize.py` reads these.
FAULTS = {
    "aborts": "ABT",
    "raises": "BUG",
    "hogs memory": "MEM",
    "hangs": "HNG",
    "hangs with a plan": "PLN",
    "fails its last audit": "AUD",
    "waits for the gate": "GTE",
}


def wind(**changes):
    """Sells 3 MW for an expected profit of 115 and a CVaR of 10."""
    return deepcopy(SCHEDULE_REQUEST) | changes


def misbehaving(fault, **changes):
    return wind(market={"currency": FAULTS[fault]}, **changes)


def with_faults(service):
    """Lets the service's solvers act on `misbehaving` requests."""
    paths = [str(Path(__file__).with_name("faults")), os.environ.get("PYTHONPATH")]
    service.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return service


def in_seconds(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


def feeder():
    """A 50 EUR generator behind a line, paid 10 for 1 MW of reserve, at prices of 20 and 55."""
    line = {"from_bus": "grid", "to_bus": "site", "r_ohm": 0.001, "x_ohm": 0.001, "limit_mva": 9}
    engine = {"id": "engine", "bus": "site", "min_mw": 0.5, "max_mw": 3, "cost_per_mwh": 50}
    return {
        "portfolio": {
            "grid": {"import_limit_mw": 5, "export_limit_mw": 5},
            "generators": [engine | {"reserve": {"max_up_mw": 1}}],
            "loads": [{"id": "<b>'shop'</b>", "bus": "site"}],
            "network": {"base_kv": 11, "grid_bus": "grid", "lines": [line]},
        },
        "horizon": {"start": "2026-01-15T23:00:00Z", "steps": 2, "timezone": "Europe/Berlin"},
        "market": {"reserve_products": [{"id": "up", "direction": "up"}]},
        "forecasts": {
            "day_ahead_price": [20, 55],
            "power_mw": {"<b>'shop'</b>": 1},
            "reserve": {"up": {"capacity_price": 10}},
        },
        "solver": {"gap": 0},
    }
