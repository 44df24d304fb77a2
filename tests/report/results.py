"""Studies and backtests for the report's tests."""

from datetime import date, timedelta
from statistics import mean

from solver_core import solve
from solver_core.evaluation import parse_study, run_case, study_cases
from solver_core.schema.backtest import Backtest, SettledDay, StrategyResult
from solver_core.schema.evaluation import Study
from solver_core.schema.results import ProfitBreakdown

_VOLUMES = ("imbalance_mwh", "offered_mw_h", "undelivered_mwh", "unbacked_mw_h", "shed_mwh")


def study_of(request, vary):
    cases = study_cases(parse_study({"request": request, "vary": vary}))
    return Study(items=[run_case(*case, solve=solve, threads=1) for case in cases])


def backtest_of(profits, **changes):
    """From each strategy's profit on consecutive days. The days are listed out of order."""

    def figures(profit):
        parts = dict.fromkeys(ProfitBreakdown.model_fields, 0) | {"day_ahead": profit}
        return dict.fromkeys(_VOLUMES, 0) | {"profit_breakdown": parts, "expected_profit": profit}

    idle = {"gap_money": 0, "breaches": 0, "start_state": {}, "end_state": {}}
    days = [
        SettledDay(
            day=date(2026, 1, 1) + timedelta(index),
            strategy=strategy,
            profit=profit,
            **figures(profit) | idle,
        )
        for strategy, daily in profits.items()
        for index, profit in enumerate(daily)
    ]
    strategies = [
        StrategyResult(
            strategy=strategy,
            mean_profit=mean(daily),
            total_profit=sum(daily),
            tail_profit=min(daily),
            worst_profit=min(daily),
            **figures(mean(daily)),
        )
        for strategy, daily in profits.items()
    ]
    fields = {
        "currency": "EUR",
        "confidence": 0.95,
        "day_count": min(map(len, profits.values()), default=0),
        "strategies": strategies,
        "comparisons": [],
        "distance_closed": None,
        "days": days[::-1],
        "skipped": [],
        "warnings": [],
    }
    return Backtest.model_validate(fields | changes)
