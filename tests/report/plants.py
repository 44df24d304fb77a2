"""Small requests for the report's tests, and ways to read a report without a browser."""

import base64
import json
from dataclasses import replace

import lxml.html
import numpy as np

from solver_core.inputs import parse_request
from solver_core.results.plan import Dispatch
from solver_core.trading.solving import solve

MARKUP = '<img src=x onerror="alert(1)">'
SCRIPT = "</script><b>&amp;%{y}"


def hourly(prices, portfolio, **changes):
    return {
        "portfolio": {"grid": {"import_limit_mw": 50, "export_limit_mw": 50}} | portfolio,
        "horizon": {"start": "2026-01-15T00:00:00Z", "steps": len(prices)},
        "forecasts": {"day_ahead_price": prices} | changes.pop("forecasts", {}),
        "solver": {"gap": 0},
    } | changes


def wind_farm(name="wind", **changes):
    """Sells 3 MW and earns 10 or 150: 115 expected. With beta 1 it sells 1 MW: 50 or 130."""
    return hourly(
        [50],
        {"renewables": [{"id": name, "capacity_mw": 4}]},
        forecasts={"shortage_price": 70, "surplus_price": 40},
        scenarios=[
            {"id": "windy", "probability": 0.75, "power_mw": {name: 3}},
            {"id": "calm", "probability": 0.25, "power_mw": {name: 1}},
        ],
        **{"risk": {"alpha": 0.9}} | changes,
    )


def responsive_town():
    """A tariff 50% above its base at an elasticity of −0.2 curtails a tenth."""
    homes = {"id": "homes", "participation": 1, "periods": ["all"] * 24}
    return hourly(
        [50, 50],
        {
            "loads": [{"id": "town", "programme": "homes"}],
            "programmes": [homes | {"elasticity": {"all": {"all": -0.2}}}],
        },
        forecasts={
            "power_mw": {"town": 2},
            "tariff": {"town": [100, 150]},
            "base_tariff": {"town": 100},
        },
    )


def auctioned_engine(**changes):
    """A 30 EUR engine that forgoes 20 on each MW that it holds, of which it may hold 1.

    Asking 100 wins in 3 days of 4, and gains 60. Asking 30 always wins, and gains 10.
    """
    engine = {"id": "engine", "max_mw": 3, "cost_per_mwh": 30, "reserve": {"max_up_mw": 1}}
    product = {"id": "up", "direction": "up", "payment": "as_bid", "gate": "09:00"}
    return hourly(
        [50],
        {"generators": [engine]},
        scenarios=[
            {"id": name, "probability": share, "reserve": {"up": {"capacity_price": price}}}
            for name, share, price in (("tight", 0.75, 100), ("slack", 0.25, 30))
        ],
        market={"reserve_products": [product], "price_min": -500, "price_max": 4000},
        **changes,
    )


def marked_up_plant():
    """Every section of the report, with markup in every name that a user chooses."""
    engine, battery, town, homes, product, bus, low = (
        f"{MARKUP}1",
        SCRIPT,
        *(f"<i>{name}</i>" for name in ("town", "homes", "up", "bus", "low")),
    )
    line = {"from_bus": "grid", "to_bus": bus, "r_ohm": 0.5, "x_ohm": 0.5, "limit_mva": 9}
    storage = {"id": battery, "bus": bus, "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1}
    generator = {"id": engine, "bus": bus, "max_mw": 2, "cost_per_mwh": 30}
    return hourly(
        [20, 80, 60],
        {
            "generators": [generator | {"reserve": {"max_up_mw": 1}}],
            "storages": [storage],
            "loads": [{"id": town, "bus": bus, "programme": homes}],
            "programmes": [{"id": homes, "reserve": {"max_up_share": 0.1}}],
            "network": {"base_kv": 20, "grid_bus": "grid", "lines": [line]},
        },
        forecasts={
            "power_mw": {town: 1},
            "reserve": {product: {"capacity_price": 25, "call_share": 0.2}},
        },
        scenarios=[
            {"id": "high", "probability": 0.5},
            {"id": low, "probability": 0.5, "day_ahead_price": [15, 40, 35]},
        ],
        market={"reserve_products": [{"id": product, "direction": "up"}]},
        solver={"gap": 0.01},
    )


def plan_for(document):
    return solve(parse_request(document), threads=1)


def with_scenarios(plan, count):
    """The plan with its scenarios repeated, which is far quicker than solving that many."""
    picks = np.arange(count) % plan.summary.scenario_count

    def repeat(data):
        names = [f"s{index}" for index in range(count)]
        return data.isel(scenario=picks).assign_coords(scenario=names)

    scenarios = repeat(plan.scenarios)
    return replace(
        plan,
        summary=plan.summary.model_copy(update={"scenario_count": count}),
        scenarios=scenarios.assign(probability=scenarios.probability / scenarios.probability.sum()),
        dispatch=Dispatch(*map(repeat, vars(plan.dispatch).values())),
        profit=repeat(plan.profit),
        network=plan.network and repeat(plan.network),
    )


class Page:
    def __init__(self, html):
        self.tree = lxml.html.fromstring(html)
        described = (json.loads(script.text) for script in self.tree.xpath("//figure/script"))
        self.charts = {}
        for chart in described:
            self.charts.setdefault(chart["title"], chart)

    def text(self, section):
        found = self.tree.xpath(f"//*[@id='{section}']//text()[not(parent::script)]")
        return " ".join(" ".join(found).split())

    def traces(self, title):
        return {trace.get("name"): trace for trace in self.charts[title]["traces"]}


def unpack(packed):
    integers = np.frombuffer(base64.b64decode(packed["base64"]), "<i2")
    return integers.reshape(-1, packed["width"]) / 10.0 ** packed["decimals"]
