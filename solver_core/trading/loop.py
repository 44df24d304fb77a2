"""The day's loop: next gate, forecast, plan, orders, result, next day.

A `TradingDay` keeps nothing between gates: the last plan says where the day stands. So its driver
may stop after any step, store the plan, and go on in another process. The driver has the clock,
sends the orders and brings the results:

    turn = day.first_turn(state)
    while turn:
        plan = day.plan(turn)
        result = ...  # Send plan.decisions by turn.closing.closes, and wait for the auctions.
        turn = day.next_turn(plan, result)
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from solver_core.forecasting.forecaster import Layer, document
from solver_core.inputs import prepare
from solver_core.inputs.layers import INTRADAY
from solver_core.markets import modes
from solver_core.markets.stage import Stage
from solver_core.results.handover import state_after
from solver_core.results.plan import Plan
from solver_core.schema.forecasts import Outcome
from solver_core.schema.request import AssetState, Commitments, ScheduleRequest
from solver_core.trading.agenda import Closing, awaited_gates, closings
from solver_core.trading.following import follow
from solver_core.trading.outlook import Outlook
from solver_core.trading.solving import solve
from solver_core.trading.strategies import DEFAULT_BETA, Bidding, Strategy


@dataclass(frozen=True)
class Turn:
    """The next gates to bid at, and the request with all that is known before they close."""

    closing: Closing
    request: ScheduleRequest


@dataclass(frozen=True)
class GateResult:
    """What the auctions published. Volumes in `awards` beat those that follow from `prices`."""

    prices: Layer = field(default_factory=dict)
    awards: Commitments | None = None


@dataclass(frozen=True)
class TradingDay:
    """One strategy on one delivery day. `has_intraday` says whether an intraday auction is held."""

    outlook: Outlook
    day: date
    strategy: Strategy
    has_intraday: bool

    @property
    def trades_intraday(self) -> bool:
        return self.has_intraday and self.strategy.trades_intraday

    def first_turn(self, state: Mapping[str, AssetState]) -> Turn:
        """`state` is the one expected at midnight: at the gates, the day before is not over."""
        request, _ = prepare(self.outlook.request(self.day, state))
        beta = (request.risk.beta or DEFAULT_BETA) if self.strategy.is_risk_averse else 0.0
        request = modes.with_risk_weight(request, beta)
        request = self.strategy.opening(self._bidding(request), request)
        return Turn(self._closings(request)[0], request)

    def plan(self, turn: Turn, threads: int | None = None) -> Plan:
        """The plan whose decisions are the turn's orders. Raises a PlanningError."""
        scenarios = self.strategy.scenarios(self._bidding(turn.request), turn.request, turn.closing)
        return solve(turn.request, scenarios=scenarios, threads=threads)

    def next_turn(self, plan: Plan, result: GateResult, now: datetime | None = None) -> Turn | None:
        """The turn after that of `plan`, or None when the day has no gate left.

        `now` is by default the last moment before the next gate. Raises InvalidRequest if a gate
        that has closed by then has no result.
        """
        later = self._closings(plan.request)[1:]
        if not later:
            return None
        news = {
            "as_of": now or later[0].closes,
            "clearing_prices": document(result.prices),
            "commitments": result.awards and result.awards.model_dump(),
        }
        if later[0].is_intraday:
            news["forecasts"] = document({INTRADAY: self._intraday_forecasts()[INTRADAY]})
        request = follow(plan, news)
        return next((Turn(closing, request) for closing in self._closings(request)), None)

    def trade(
        self,
        state: Mapping[str, AssetState],
        exchange: Callable[[Closing, Plan], GateResult],
        threads: int | None = None,
    ) -> list[Plan]:
        """The plan of every turn, against an `exchange` that answers each one's orders at once."""
        plans: list[Plan] = []
        turn: Turn | None = self.first_turn(state)
        while turn:
            plans.append(plan := self.plan(turn, threads))
            turn = self.next_turn(plan, exchange(turn.closing, plan))
        return plans

    def expected_end(self, prices: Layer, run: Callable[[Outcome], Plan]) -> dict[str, AssetState]:
        """The state that the next day is bid on.

        Its gates know this day's auction `prices`, and nothing else of how the day will go. `run`
        runs the plant through a day on its last plan, with forecasts for what the outcome lacks.
        """
        expected = run(Outcome.model_validate(document(prices)))
        return state_after(expected, expected.timeline.steps)

    def _bidding(self, request: ScheduleRequest) -> Bidding:
        products = self.strategy.products([one.id for one in request.market.reserve_products])
        return Bidding(self.outlook, self.day, products, self.trades_intraday)

    def _closings(self, request: ScheduleRequest) -> list[Closing]:
        auction = (request.market.intraday.auction or "ida1") if self.trades_intraday else None
        gates = awaited_gates(Stage(request), auction)
        return [Closing((*gates,))] if self.strategy.bids_all_at_once else closings(gates)

    def _intraday_forecasts(self) -> Layer:
        forecaster = self.outlook.forecaster
        is_simple = self.strategy.uses_simple_forecasts
        return (forecaster.simple_forecasts if is_simple else forecaster.forecasts)(self.day, True)
