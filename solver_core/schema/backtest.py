"""A backtest: what is asked for, the units that it is run in, and what comes back."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from solver_core.base.fields import Id, Result
from solver_core.schema.history import HistorySources
from solver_core.schema.request import AssetState, ScheduleRequest
from solver_core.schema.results import Decisions, Estimate, ProfitBreakdown

StrategyName = str
"""A name from the table in `trading/strategies.py`, such as `best_ask` or `simple_reserve:fcr`."""
Dispatching = Literal["hindsight", "causal"]

DEFAULT_STRATEGIES = ("mean_forecast", "risk_neutral", "risk_averse", "perfect_foresight")


class BacktestRequest(HistorySources):
    request: ScheduleRequest = Field(
        description="What every day shares. Its horizon gives only `timezone` and `step_minutes`, "
        "and its lists run over a 24-hour day on the local clock."
    )
    first_day: date | None = Field(
        None, description="The first delivery day to trade. By default the history's first."
    )
    last_day: date | None = Field(
        None, description="The last delivery day to trade. By default the history's last."
    )
    days: Annotated[list[date], Field(min_length=1)] | None = Field(
        None, description="The delivery days to trade, in place of `first_day` and `last_day`."
    )
    strategies: list[Id] = Field(
        default_factory=lambda: list(DEFAULT_STRATEGIES),
        min_length=1,
        max_length=32,
        description="The ways of bidding to compare, of simple_day_ahead, simple_intraday, "
        "simple_reserve, mean_forecast, best_ask, risk_neutral, risk_averse, gate_foresight, "
        "perfect_foresight. `simple_reserve:a+b` offers only the products a and b. By default "
        f"{', '.join(DEFAULT_STRATEGIES)}.",
    )
    dispatch: Dispatching = Field(
        "causal",
        description="Whether the plant is run knowing only the day's past (`causal`) or all of it "
        "(`hindsight`), which nobody could earn.",
    )
    confidence: Annotated[float, Field(strict=True, gt=0, lt=1)] = Field(
        0.95, description="The confidence level of the intervals that compare the strategies."
    )


class Unit(Result):
    """One strategy on one day: a solve for each gate, and the settlement."""

    day: date
    strategy: StrategyName
    after: int | None = Field(description="Position of the unit whose result it needs, if any.")


class SettledDay(Result):
    day: date
    strategy: StrategyName
    dispatch: Dispatching = "hindsight"
    profit: float
    profit_breakdown: ProfitBreakdown
    capacity_revenue: dict[str, float] = Field(default_factory=dict, description="By product.")
    expected_profit: float = Field(description="What the plan at the first gate promised.")
    gap_money: float | None
    windfall: float = Field(
        0, description="The part of the profit due to imbalance prices better than the market's."
    )
    energy_debt: float = Field(
        0,
        description="The cost of what storages lack of their targets at midnight. Its change "
        "over the day is charged under `storage`.",
    )
    cycles: float | None = Field(None, description="Energy out of storages, over their capacity.")
    imbalance_mwh: float
    offered_mw_h: float
    awarded_mw_h: float | None = None
    undelivered_mwh: float
    unbacked_mw_h: float = Field(description="Reserve that was awarded but could not be held.")
    shed_mwh: float
    breaches: int = Field(description="Physical limits that had to give.")
    start_state: dict[str, AssetState]
    end_state: dict[str, AssetState]


class UnitResult(Result):
    """A settled day, or the `error` that prevented it."""

    day: date
    strategy: StrategyName
    settled: SettledDay | None = None
    earlier_decisions: list[Decisions] = Field(default_factory=list, description="By gate.")
    decisions: Decisions | None = Field(None, description="At the day's last gate.")
    planned_end_state: dict[str, AssetState] = Field(
        default_factory=dict, description="Expected after the auctions; the next day is bid on it."
    )
    error: str | None = None


class SkippedDay(Result):
    day: date
    reason: str


class StrategyResult(Result):
    """Figures are per day, over the days that every strategy settled."""

    strategy: StrategyName
    mean_profit: float
    total_profit: float
    tail_profit: float = Field(description="Mean of the worst 5% of days.")
    worst_profit: float
    windfall: float = 0
    expected_profit: float = Field(description="What the plans promised.")
    profit_breakdown: ProfitBreakdown
    capacity_revenue: dict[str, float] = Field(default_factory=dict, description="By product.")
    profit_per_mw_year: float | None = Field(
        None, description="365 mean days without windfall, over the backtest's `rated_mw`."
    )
    share_of_foresight: float | None = Field(None, description="Of its profit, without windfall.")
    cycles: float | None = None
    imbalance_mwh: float
    offered_mw_h: float
    awarded_mw_h: float | None = None
    undelivered_mwh: float
    unbacked_mw_h: float
    shed_mwh: float

    def by_market(self) -> list[tuple[str, float]]:
        """The mean profit in parts, each named for people."""
        money = self.profit_breakdown
        capacity = self.capacity_revenue or {"reserve": money.reserve_capacity}
        parts = [
            ("day-ahead", money.day_ahead),
            ("intraday", money.intraday),
            *((f"{product} capacity", revenue) for product, revenue in capacity.items()),
            ("activation", money.reserve_activation),
            ("imbalance", money.imbalance),
            ("customers", money.customer_revenue),
        ]
        return [*parts, ("costs", self.mean_profit - sum(part for _, part in parts))]


class Comparison(Result):
    """`strategy` less `baseline` on the same days, with confidence intervals."""

    strategy: StrategyName
    baseline: StrategyName
    mean_profit: Estimate
    tail_profit: Estimate
    mean_profit_without_windfall: Estimate | None = None


class Backtest(Result):
    currency: str
    confidence: float
    dispatch: Dispatching = "hindsight"
    rated_mw: float | None = Field(
        None, description="The storages' power if there is nothing else, or the export limit."
    )
    day_count: int
    strategies: list[StrategyResult]
    comparisons: list[Comparison] = Field(description="Empty with fewer than two days.")
    distance_closed: Estimate | None = Field(
        description="Risk neutral's share of the way from mean forecast to perfect foresight."
    )
    distance_closed_without_windfall: Estimate | None = Field(
        None, description="The same on profits less their windfall, which foresight never collects."
    )
    days: list[SettledDay]
    skipped: list[SkippedDay]
    warnings: list[str]
