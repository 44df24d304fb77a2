"""Writes small requests briefly, solves them exactly and reads the answers."""

import dataclasses

import pytest

from solver_core.audit import audit
from solver_core.inputs import parse_request
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.portfolio import Portfolio
from solver_core.trading.solving import solve

ASSET_KEYS = tuple(Portfolio.model_fields)
FORECAST_KEYS = tuple(name for name in Forecasts.model_fields if name not in ASSET_KEYS)


def request(price, *, step_minutes=60, products=None, **parts):
    """One step per price. Portfolio and forecast keys are filed in their places."""
    prices = price if isinstance(price, list) else [price]
    portfolio = {key: parts.pop(key) for key in ASSET_KEYS if key in parts}
    forecasts = {key: parts.pop(key) for key in FORECAST_KEYS if key in parts}
    if products:
        parts["market"] = parts.get("market", {}) | {"reserve_products": products}
    return {
        "portfolio": {"grid": grid(10, 10)} | portfolio,
        "horizon": {
            "start": "2026-01-15T00:00:00Z",
            "steps": len(prices),
            "step_minutes": step_minutes,
        },
        "forecasts": {"day_ahead_price": prices} | forecasts,
        **parts,
    }


def grid(import_mw, export_mw):
    return {"import_limit_mw": import_mw, "export_limit_mw": export_mw}


def equally_likely(*outcomes):
    return [
        {"id": f"s{number}", "probability": 1 / len(outcomes), **outcome}
        for number, outcome in enumerate(outcomes)
    ]


def solved(document, **solver):
    settings = {"method": "direct", "gap": 0} | solver
    return solve(parse_request(document | {"solver": settings}), threads=1)


def plan_for(price, **parts):
    return solved(request(price, **parts))


def near(expected, tolerance=1e-5):
    return pytest.approx(expected, abs=tolerance)


def dispatch(plan, asset, quantity="power_mw", scenario=0):
    return plan.dispatch.assets[quantity].sel(asset=asset).values[scenario].tolist()


def offers(plan, product):
    return [offer.volume_mw for offer in plan.decisions.reserves if offer.product == product]


def whole_curve(plan, step=0):
    return [(point.price, point.volume_mw) for point in plan.decisions.bids[step].points]


def curve(plan, step=0):
    """Without the price guards, which lie beyond the scenarios' prices."""
    rules, points = plan.stage.rules, whole_curve(plan, step)
    if not plan.stage.has_price_guards:
        return points
    prices = plan.scenarios[f"{plan.decisions.bids[step].market}_price"].values[:, step]
    prices, tick = prices.clip(rules.price_min, rules.price_max), rules.price_step or 1e-9
    return [point for point in points if prices.min() - tick < point[0] < prices.max() + tick]


def profits(plan):
    return plan.profit.sum("component").values.tolist()


def audited_as(plan, path, value):
    """The audit's findings, as one text, had the request held `value` at a dotted path."""
    document = place = plan.request.model_dump(mode="json")
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        place = place[key]
    place[last] = value
    return "; ".join(audit(dataclasses.replace(plan, request=parse_request(document))))
