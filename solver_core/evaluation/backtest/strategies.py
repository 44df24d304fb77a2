"""What each strategy believes at a gate, and which markets it enters."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from solver_core.evaluation.backtest.days import Days
from solver_core.forecasting.asks import best_ask
from solver_core.forecasting.forecaster import Layer, document
from solver_core.inputs.layers import DAY_AHEAD, Key
from solver_core.markets import modes
from solver_core.schema.backtest import Strategy, rule_products
from solver_core.schema.forecasts import Forecasts, Outcome
from solver_core.schema.request import Commitments, ScheduleRequest

if TYPE_CHECKING:
    import xarray as xr

DEFAULT_BETA = 1.0
# What `simple_reserve` asks where offers are paid as bid, as a share of yesterday's highest.
ASKED_SHARE = 0.65
FORESIGHT_GAP = 1e-4
FORESIGHT = ("gate_foresight", "perfect_foresight")


@dataclass(frozen=True)
class Bidder:
    """One strategy on one day."""

    days: Days
    day: date
    strategy: Strategy

    @property
    def is_rule(self) -> bool:
        return self.strategy.startswith("simple_")

    @property
    def trades_intraday(self) -> bool:
        stays_out = self.is_rule and self.strategy != "simple_intraday"
        return not stays_out and self.days.has_intraday(self.day)

    def opening(self, shared: ScheduleRequest) -> ScheduleRequest:
        """The request for the day's first gate, made from the one that all strategies share."""
        beta = (shared.risk.beta or DEFAULT_BETA) if self.strategy == "risk_averse" else 0.0
        request = modes.with_risk_weight(shared, beta)
        if self.is_rule:
            return self._by_rule(modes.single_asks(modes.fixed_volumes(request)))
        if self.strategy in FORESIGHT:
            gap = min(request.solver.gap, FORESIGHT_GAP)
            return modes.with_solver(modes.fixed_volumes(request), gap=gap)
        if self.strategy.startswith("risk_") and self.days.backtest.dispatch == "causal":
            return _planned_to_deliver(request)
        return request

    def intraday_forecasts(self) -> Layer:
        forecaster = self.days.forecaster
        made = forecaster.simple_forecasts if self.is_rule else forecaster.forecasts
        return made(self.day, intraday=True)

    def scenarios(
        self, request: ScheduleRequest, intraday: bool, closing: Collection[str] = ()
    ) -> "xr.Dataset":
        """`closing` holds the ids of the products that are offered at this gate."""
        from solver_core.scenarios import build_scenarios, mean_scenario, outcome_scenario

        if self.is_rule:
            return outcome_scenario(request, Outcome())
        if self.strategy in FORESIGHT:
            return outcome_scenario(request, self.days.outcome(self.day, intraday))
        uncertainty = self.days.uncertainty(self.day, intraday)
        drawn = build_scenarios(request.model_copy(update={"uncertainty": uncertainty}))
        if self.strategy == "best_ask":
            return _with_best_asks(request, drawn, mean_scenario(drawn), closing)
        return mean_scenario(drawn) if self.strategy == "mean_forecast" else drawn

    def _by_rule(self, request: ScheduleRequest) -> ScheduleRequest:
        """A reserve rule sees a flat energy price, so it offers all that it can back."""
        products = request.market.reserve_products
        offered = rule_products(self.strategy, [product.id for product in products])
        layer = self.days.forecaster.simple_forecasts(self.day)
        if offered:
            layer[DAY_AHEAD] = np.full_like(layer[DAY_AHEAD], layer[DAY_AHEAD].mean())
        for product in products:
            if product.id in offered:
                key = Key("capacity_price", product.id)
                share = ASKED_SHARE if product.payment == "as_bid" else 1
                layer[key] = share * self.days.yesterday(key, self.day)
        withheld = {product.id: 0.0 for product in products if product.id not in offered}
        changes = {
            "forecasts": Forecasts.model_validate(document(layer) | self.days.listed),
            "commitments": Commitments(reserve_mw=withheld) if withheld else None,
        }
        return request.model_copy(update=changes)


def _with_best_asks(
    request: ScheduleRequest, drawn: "xr.Dataset", mean: "xr.Dataset", closing: Collection[str]
) -> "xr.Dataset":
    """A product paid as bid counts at its ask at its own gate, and at ask × chance before it."""
    prices = mean["capacity_price"].copy()
    for product in request.market.reserve_products:
        if product.payment == "as_bid" and product.ladder_steps:
            outcomes = drawn["capacity_price"].sel(product=product.id).values
            ask, chance = best_ask(outcomes, drawn["probability"].values)
            prices.loc[{"product": product.id}] = ask * (1 if product.id in closing else chance)
    return mean.assign(capacity_price=prices)


def _planned_to_deliver(request: ScheduleRequest) -> ScheduleRequest:
    """Storage alone has `imbalance.markup`; with reserve, this would slow its solves threefold."""
    portfolio = request.portfolio
    is_mixed = len(portfolio.storages) < len(portfolio.assets)
    if request.options.delivery_markup is not None or not is_mixed:
        return request
    options = request.options.model_copy(update={"delivery_markup": 1.0})
    return request.model_copy(update={"options": options})
