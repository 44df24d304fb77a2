"""Checks a request for a backtest, and makes a unit of each strategy's day."""

from typing import Any

from app.jobs.drafts import SUMMING_UP, Draft, UnitDraft
from app.limits import check_sessions, check_size, require_within
from app.portfolios.references import with_portfolio
from app.problems import Faults
from app.runtime import Runtime
from solver_core.evaluation.backtest import backtest_units, parse_backtest


def draft_backtest(runtime: Runtime, tenant: str, body: dict[str, Any]) -> Draft:
    request, links = with_portfolio(runtime.database, tenant, body.get("request"), "#/request")
    faults = Faults()
    with faults.gather("#/request"):
        check_sessions(runtime.settings, request)
        # A backtest draws scenarios even where the request leaves `uncertainty` out.
        check_size(runtime.settings, request | {"uncertainty": request.get("uncertainty") or {}})
    faults.refuse_if_any()
    document = body | {"request": request}
    backtest = parse_backtest(document)
    days = backtest_units(backtest)
    count = len({unit.day for unit in days})
    require_within(runtime.settings, "backtest_days", count, "#/history", "days")
    market = backtest.request.market
    gates = {market.day_ahead_gate, *(one.gate for one in market.reserve_products if one.gate)}
    solves = len(gates) + (backtest.actuals.intraday_price is not None)
    limit_s = (solves + 1) * backtest.request.solver.time_limit_s  # And then the settlement.
    units = [UnitDraft(limit_s, unit.model_dump_json().encode(), unit.after) for unit in days]
    return Draft(document, [*units, SUMMING_UP], links)
