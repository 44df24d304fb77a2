"""Drives the trading loop through one past day, on its published prices, and settles the day."""

from functools import partial

from solver_core.evaluation.backtest.accounts import settled_row
from solver_core.evaluation.backtest.days import Days
from solver_core.evaluation.settlement.settling import settled_day
from solver_core.inputs.layers import SHORTAGE, SURPLUS, flatten
from solver_core.results.plan import Plan
from solver_core.schema.backtest import Unit, UnitResult
from solver_core.trading.agenda import Closing
from solver_core.trading.loop import GateResult, TradingDay
from solver_core.trading.strategies import strategy_named


def simulate(
    days: Days, unit: Unit, previous: UnitResult | None, threads: int | None
) -> UnitResult:
    """Bids start from the state that was expected of the day before, unless they foresee.

    The settlement starts from the state that it really left. Raises a PlanningError.
    """
    strategy = strategy_named(unit.strategy)
    trading = TradingDay(days, unit.day, strategy, days.has_intraday(unit.day))
    prices = days.auction_prices(unit.day, trading.trades_intraday)

    def published(closing: Closing, _: Plan) -> GateResult:
        return GateResult({key: prices[key] for key in closing.prices})

    before = previous.settled if previous else None
    true_start = before.end_state if before else {}
    start = previous.planned_end_state if previous and not strategy.foresees else true_start
    plans = trading.trade(start, published, threads)

    dispatch = "hindsight" if strategy.foresees else days.backtest.dispatch
    state = days.state(unit.day, true_start)
    settle = partial(settled_day, plans[-1], dispatch=dispatch, state=state, threads=threads)
    outcome = days.outcome(unit.day, trading.trades_intraday)
    settled = settled_row(unit, plans, settle(outcome), prices, before, dispatch)

    # Where the auctions' prices are all that the dispatch heeds, the day ends as expected.
    unheeded = {SHORTAGE, SURPLUS} if dispatch == "causal" else set()
    surprises = flatten(outcome).keys() - prices.keys() - unheeded
    may_differ = surprises and not strategy.foresees and days.is_carried_on(unit.day)
    return UnitResult(
        day=unit.day,
        strategy=unit.strategy,
        settled=settled,
        earlier_decisions=[plan.decisions for plan in plans[:-1]],
        decisions=plans[-1].decisions,
        planned_end_state=trading.expected_end(prices, settle) if may_differ else settled.end_state,
    )
