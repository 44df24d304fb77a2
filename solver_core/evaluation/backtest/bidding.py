"""A market day, gate by gate: bid, learn the auction's result, and bid on."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from solver_core.evaluation.backtest.strategies import Bidder
from solver_core.forecasting.forecaster import Layer, document
from solver_core.inputs.layers import DAY_AHEAD, INTRADAY, Key
from solver_core.markets.gates import Gate, gates
from solver_core.results.plan import Plan
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.request import Commitments, ScheduleRequest
from solver_core.trading.following import follow
from solver_core.trading.solving import solve


def bid_in_order(bidder: Bidder, request: ScheduleRequest, threads: int | None) -> list[Plan]:
    """A plan for each moment at which gates close. Each knows the results of those before it."""
    prices = bidder.days.auction_prices(bidder.day, bidder.trades_intraday)
    plans: list[Plan] = []
    results: Layer = {}
    for closes, group in groupby(_entered(bidder, request), lambda gate: gate.closes):
        closing = list(group)
        intraday = any(gate.kind == "intraday" for gate in closing)
        if plans:
            news = {"as_of": closes, "clearing_prices": document(results)}
            if intraday:
                news["forecasts"] = document({INTRADAY: bidder.intraday_forecasts()[INTRADAY]})
            request = follow(plans[-1], news)
        products = [name for gate in closing for name in gate.products]
        scenarios = bidder.scenarios(request, intraday, products)
        plans.append(solve(request, scenarios=scenarios, threads=threads))
        results = {key: prices[key] for key in _prices_set_by(closing)}
    return plans


def bid_with_foresight(bidder: Bidder, request: ScheduleRequest, threads: int | None) -> Plan:
    """All markets in one solve, on what happened.

    With an intraday auction to undo it in, the best day-ahead volume does not depend on the plant:
    it is the most that may be sold where that auction is cheaper, and bought where it is dearer.
    """
    if bidder.trades_intraday:
        prices, grid = bidder.days.auction_prices(bidder.day, True), request.portfolio.grid
        sells = prices[DAY_AHEAD] > prices[INTRADAY]
        volume_mw = np.where(sells, grid.export_limit_mw, -grid.import_limit_mw)
        if lot_mw := request.market.volume_step_mw:
            volume_mw = np.trunc(volume_mw / lot_mw * (1 + 1e-9)) * lot_mw
        known = {key.quantity: prices[key].tolist() for key in (DAY_AHEAD, INTRADAY)}
        changes = {
            "commitments": Commitments(energy_mw=volume_mw.round(9).tolist()),
            "clearing_prices": Forecasts(day_ahead_price=known[DAY_AHEAD.quantity]),
            "forecasts": request.forecasts.model_copy(update=known),
        }
        request = request.model_copy(update=changes)
    scenarios = bidder.scenarios(request, bidder.trades_intraday)
    return solve(request, scenarios=scenarios, threads=threads)


def _entered(bidder: Bidder, request: ScheduleRequest) -> Iterator[Gate]:
    auction = (request.market.intraday.auction or "ida1") if bidder.trades_intraday else None
    withheld = request.commitments.reserve_mw if request.commitments else {}
    for gate in gates(request):
        if gate.kind == "intraday" and gate.name != auction:
            continue
        if gate.kind != "reserve" or any(name not in withheld for name in gate.products):
            yield gate


def _prices_set_by(closing: Sequence[Gate]) -> Iterator[Key]:
    for gate in closing:
        yield from (Key("capacity_price", name) for name in gate.products)
        if gate.kind != "reserve":
            yield DAY_AHEAD if gate.kind == "day_ahead" else INTRADAY
