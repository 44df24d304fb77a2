"""One strategy on one day: its bids, their settlement, and the state that the day leaves."""

from functools import partial

from solver_core.evaluation.backtest.accounts import settled_row
from solver_core.evaluation.backtest.bidding import bid_in_order, bid_with_foresight
from solver_core.evaluation.backtest.days import Days
from solver_core.evaluation.backtest.strategies import FORESIGHT, Bidder
from solver_core.evaluation.settlement.settling import settled_day
from solver_core.forecasting.forecaster import document
from solver_core.inputs import prepare
from solver_core.inputs.layers import SHORTAGE, SURPLUS, flatten
from solver_core.results.handover import state_after
from solver_core.schema.backtest import Unit, UnitResult
from solver_core.schema.forecasts import Outcome


def trade(days: Days, unit: Unit, previous: UnitResult | None, threads: int | None) -> UnitResult:
    """At the gates the day before is not over, so bids start from the state planned for its end.

    The settlement starts from the state that it really left. Raises a PlanningError.
    """
    bidder, foresees = Bidder(days, unit.day, unit.strategy), unit.strategy in FORESIGHT
    before = previous.settled if previous else None
    true_start = before.end_state if before else {}
    planned_start = previous.planned_end_state if previous and not foresees else true_start
    request = bidder.opening(prepare(days.request(unit.day, planned_start))[0])
    if unit.strategy == "perfect_foresight":
        plans = [bid_with_foresight(bidder, request, threads)]
    else:
        plans = bid_in_order(bidder, request, threads)

    dispatch = "hindsight" if foresees else days.backtest.dispatch
    state = days.state(unit.day, true_start)
    settle = partial(settled_day, plans[-1], dispatch=dispatch, state=state, threads=threads)
    outcome = days.outcome(unit.day, bidder.trades_intraday)
    day = expected = settle(outcome)

    # Tomorrow's gates know this day's start and its auctions, but not how the rest will go.
    prices = days.auction_prices(unit.day, bidder.trades_intraday)
    unheeded = {SHORTAGE, SURPLUS} if dispatch == "causal" else set()
    surprises = flatten(outcome).keys() - prices.keys() - unheeded
    if surprises and not foresees and days.is_carried_on(unit.day):
        expected = settle(Outcome.model_validate(document(prices)))
    return UnitResult(
        day=unit.day,
        strategy=unit.strategy,
        settled=settled_row(unit, plans, day, prices, before, dispatch),
        earlier_decisions=[plan.decisions for plan in plans[:-1]],
        decisions=plans[-1].decisions,
        planned_end_state=state_after(expected, day.timeline.steps),
    )
