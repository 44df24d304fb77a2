"""Compares the strategies on the days that all of them settled."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from statistics import fmean
from typing import Any

from solver_core.base.review import listing
from solver_core.evaluation.backtest.days import Days
from solver_core.evaluation.backtest.statistics import (
    TAIL_SHARE,
    compare_strategies,
    distance_closed,
    tail_mean,
)
from solver_core.inputs import prepare
from solver_core.inputs.layers import INTRADAY, SHORTAGE, SURPLUS, TARIFFS, Key, flatten, leaves
from solver_core.schema.backtest import (
    Backtest,
    BacktestRequest,
    SettledDay,
    SkippedDay,
    StrategyName,
    StrategyResult,
    UnitResult,
)
from solver_core.schema.results import ProfitBreakdown
from solver_core.trading.strategies import DEFAULT_BETA, in_order, strategy_named

DAYS_A_YEAR = 365
FEW_DAYS = 60
_MEANS = (
    "windfall",
    "expected_profit",
    "imbalance_mwh",
    "cycles",
    "offered_mw_h",
    "awarded_mw_h",
    "undelivered_mwh",
    "unbacked_mw_h",
    "shed_mwh",
)


def summarise(backtest: BacktestRequest, results: Iterable[UnitResult]) -> Backtest:
    """A day that any strategy failed on, or has no result for, is listed as skipped."""
    days = Days(backtest)
    found = {(result.day, result.strategy): result for result in results}
    reasons = {one.day: one.reason for one in days.skipped}
    settled: dict[StrategyName, list[SettledDay]] = {
        strategy: [] for strategy in in_order(backtest.strategies)
    }
    for day in days.wanted:
        own = {strategy: found.get((day, strategy)) for strategy in settled}
        failures = [
            f"{strategy} failed: {result.error}" if result else f"{strategy} was not run"
            for strategy, result in own.items()
            if not (result and result.settled)
        ]
        if failures:
            reasons.setdefault(day, "; ".join(failures))
            continue
        for strategy, result in own.items():
            assert result and result.settled
            settled[strategy].append(result.settled)
    rows = [row for same_day in zip(*settled.values(), strict=True) for row in same_day]
    profits = {strategy: [row.profit for row in own] for strategy, own in settled.items()}
    earned = {name: [row.profit - row.windfall for row in own] for name, own in settled.items()}
    count = len(rows) // len(settled)
    rated_mw, best = _rated_mw(backtest), fmean(earned.get("perfect_foresight") or [0])
    results_by_strategy = [_strategy_result(own, rated_mw, best) for own in settled.values() if own]
    return Backtest(
        currency=backtest.request.market.currency,
        confidence=backtest.confidence,
        dispatch=backtest.dispatch,
        rated_mw=rated_mw,
        day_count=count,
        strategies=results_by_strategy,
        comparisons=compare_strategies(profits, backtest.confidence, earned),
        distance_closed=distance_closed(profits, backtest.confidence),
        distance_closed_without_windfall=distance_closed(earned, backtest.confidence),
        days=rows,
        skipped=[SkippedDay(day=day, reason=reasons[day]) for day in sorted(reasons)],
        warnings=[
            *_setup_warnings(backtest, days),
            *_result_warnings(days, rows),
            *_bound_warnings(results_by_strategy),
        ],
    )


def _rated_mw(backtest: BacktestRequest) -> float:
    portfolio = backtest.request.portfolio
    if len(portfolio.storages) == len(portfolio.assets):
        return sum(unit.discharge_mw for unit in portfolio.storages)
    return portfolio.grid.export_limit_mw


def _strategy_result(rows: Sequence[SettledDay], rated_mw: float, best: float) -> StrategyResult:
    """`best` is the mean profit of perfect foresight."""
    profits = [row.profit for row in rows]
    earned = fmean(row.profit - row.windfall for row in rows)
    products = dict.fromkeys(name for row in rows for name in row.capacity_revenue)
    breakdown = {
        part: fmean(getattr(row.profit_breakdown, part) for row in rows)
        for part in ProfitBreakdown.model_fields
    }
    return StrategyResult(
        strategy=rows[0].strategy,
        mean_profit=fmean(profits),
        total_profit=sum(profits),
        tail_profit=float(tail_mean(profits)),
        worst_profit=min(profits),
        profit_breakdown=ProfitBreakdown(**breakdown),
        capacity_revenue={
            name: fmean(row.capacity_revenue.get(name, 0) for row in rows) for name in products
        },
        profit_per_mw_year=earned * DAYS_A_YEAR / rated_mw if rated_mw else None,
        share_of_foresight=earned / best if best > 0 else None,
        **{name: _mean([getattr(row, name) for row in rows]) for name in _MEANS},
    )


def _mean(values: list[float | None]) -> Any:
    """None if any day lacks the figure."""
    known = [value for value in values if value is not None]
    return fmean(known) if len(known) == len(values) else None


def _setup_warnings(backtest: BacktestRequest, days: Days) -> Iterator[str]:
    forecasts, actuals = leaves(backtest.forecasts), leaves(backtest.actuals)
    yield from backtest.request.input_warnings
    yield from days.table_warnings()
    made, learned = days.forecaster.made, days.forecaster.learned
    if simple := [str(key) for key in made if key not in (*learned, INTRADAY)]:
        yield (
            "These series have no forecast, so one is made from the last seven days known at "
            f"each gate: {listing(simple)}."
        )
    if same := days.forecaster.foreseen():
        yield f"These series are forecast by their own actuals, so bids see them: {listing(same)}."
    given = {*forecasts, *flatten(backtest.request.forecasts), SHORTAGE, SURPLUS}
    if assumed := [str(key) for key in given - actuals.keys() if key.quantity not in TARIFFS]:
        yield (
            "These series have no actuals, and are settled at their forecast or default: "
            f"{listing(assumed)}."
        )
    calls = (Key("call_share", product.id) for product in backtest.request.market.reserve_products)
    if uncalled := [key.owner for key in calls if key not in {*given, *actuals}]:
        yield (
            "These products have no call_share, so they are never called, and cause no wear or "
            f"recharging: {listing(uncalled)}."
        )
    if backtest.dispatch == "hindsight":
        yield "The plant was run knowing each whole day, so nobody could have earned these profits."
    for name in backtest.strategies:
        if strategy_named(name).is_risk_averse and backtest.request.risk.beta == 0:
            yield f"risk.beta is 0, so {name} bids with {DEFAULT_BETA:g}."


def _result_warnings(days: Days, rows: Sequence[SettledDay]) -> Iterator[str]:
    dates: list[date] = sorted({row.day for row in rows})
    if not dates:
        yield "No day was settled by every strategy; `skipped` says why."
        return
    uncertainty = {"uncertainty": days.uncertainty(dates[-1], False)}
    yield from prepare(days.request(dates[-1], {}).model_copy(update=uncertainty))[1]
    if unlearned := days.forecaster.unlearned(dates[0]):
        yield (
            "On the first days the history was too short to learn these series, which had the "
            f"simple forecast: {listing([str(key) for key in unlearned])}."
        )
    if INTRADAY in days.forecaster.actual_columns and (
        closed := [str(day) for day in dates if not days.has_intraday(day)]
    ):
        yield f"For lack of prices, nothing was traded intraday on {listing(closed)}."
    blind = (row for row in rows if not strategy_named(row.strategy).foresees)
    if other := {str(row.day) for row in blind if row.dispatch != days.backtest.dispatch}:
        yield (
            f"Release 1.0 settled these days, with hindsight: {listing(other)}. Run the backtest "
            "again to have all days on the same terms."
        )
    if len(dates) < FEW_DAYS:
        yield (
            f"With {len(dates)} days, the worst {TAIL_SHARE:.0%} rests on fewer than three, and "
            "its intervals are too narrow."
        )
    if any(row.windfall for row in rows):
        yield (
            "Some imbalances were settled better than the market. Perfect foresight has no "
            "imbalance and so no such windfall: it bounds the other strategies only without it."
        )
    if breached := {str(row.day) for row in rows if row.breaches}:
        yield f"A physical limit had to give on {listing(breached)}."


def _bound_warnings(results: Sequence[StrategyResult]) -> Iterator[str]:
    if ahead := [one.strategy for one in results if (one.share_of_foresight or 0) > 1.001]:
        yield (
            f"Even without windfall, perfect foresight earned less than {listing(ahead)}. It plans "
            "one day at a time and must meet each midnight's targets; another strategy may have "
            "been lucky in the state that it left."
        )
