"""Clearing: what the plant holds once the markets have answered its bids and offers.

Follow-ups, settlements and backtests all clear here, so they agree on every volume and price.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solver_core.base.fields import Series
from solver_core.base.series import Floats, to_steps
from solver_core.markets.orders import cleared_volume_mw, is_accepted
from solver_core.markets.stage import Stage
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.market import ReserveProduct
from solver_core.schema.request import (
    Commitments,
    CustomerCommitment,
    IntradayTrade,
    ScheduleRequest,
)
from solver_core.schema.results import Decisions, ReserveOffer

ExpectedPrice = Callable[[str, str | None], Floats]
"""The price that a plan expected in each step, by the series' name and the product's id."""

_NOTICEABLE_MW = 1e-6


def cleared_mw(request: ScheduleRequest, decisions: Decisions, price: Floats) -> Floats:
    """The volume that the published curves get at `price`. Both are (..., step)."""
    by_step = zip(decisions.bids, np.moveaxis(price, -1, 0), strict=True)
    return np.stack([cleared_volume_mw(*each, request.market.curve) for each in by_step], axis=-1)


def traded_price(stage: Stage, quote: Floats, volume_mw: Floats) -> Floats:
    """The price of a trade in the open market. Continuous trading loses half the spread."""
    spread = stage.request.market.intraday.spread_per_mwh if stage.intraday == "continuous" else 0
    return np.asarray(quote - np.sign(volume_mw) * spread / 2)


def intraday_trade(request: ScheduleRequest, decisions: Decisions, quote: Floats) -> IntradayTrade:
    """The trade that the open intraday curves make when the market stands at `quote`."""
    stage, volume_mw = Stage(request), cleared_mw(request, decisions, quote)
    price = traded_price(stage, quote, volume_mw)
    return IntradayTrade(auction=stage.intraday, volume_mw=volume_mw.tolist(), price=price.tolist())


@dataclass
class Clearing:
    """The `decisions` made for a `request`, against the results that have come in since.

    `prices` are the auctions' prices. `given` are volumes that a market reported, which beat those
    worked out from a price. `expected` prices a volume that came without its price.
    """

    request: ScheduleRequest
    decisions: Decisions
    prices: Forecasts
    expected: ExpectedPrice
    given: Commitments = field(default_factory=Commitments)
    warnings: list[str] = field(default_factory=list)

    @property
    def has_intraday_result(self) -> bool:
        given = (self.given.intraday_mw, self.prices.intraday_price)
        return any(each is not None for each in given) or bool(self.given.intraday_trades)

    def commitments(self) -> Commitments:
        """All that is held now: what the request held, and what the results add."""
        held, given = self._stage.held, self.given
        reserve_mw, reserve_price = self._reserve
        energy_mw = _first(given.energy_mw, held.energy_mw)
        if energy_mw is None and self.prices.day_ahead_price is not None:
            energy_mw = self._cleared_mw(self.prices.day_ahead_price)
        contracts = held if energy_mw is None else self._contracts()
        return Commitments(
            energy_mw=energy_mw,
            intraday_trades=[*self._earlier_trades(), *self._new_trades()],
            reserve_mw=reserve_mw,
            reserve_price=reserve_price,
            backup_mw=_first(given.backup_mw, contracts.backup_mw),
            customer_reserve=contracts.customer_reserve | given.customer_reserve,
        )

    def awards(self) -> dict[str, tuple[Floats, Floats]]:
        """For each awarded product, the MW held in each step and their price per MW and hour."""
        reserve_mw, own_price = self._reserve
        return {
            name: (
                self._steps(award),
                self._steps(own_price[name]) if name in own_price else self._auction_price(name),
            )
            for name, award in reserve_mw.items()
        }

    @cached_property
    def _stage(self) -> Stage:
        return Stage(self.request)

    @cached_property
    def _reserve(self) -> tuple[dict[str, Series], dict[str, Series]]:
        """The awards by product, and the prices of those that do not earn the auction's."""
        held, given = self._stage.held, self.given
        reserve_mw = held.reserve_mw | given.reserve_mw
        reserve_price = dict(held.reserve_price)
        for product in self.request.market.reserve_products:
            price = self._capacity_price(product.id)
            if product.id not in reserve_mw and price is not None:
                reserve_mw[product.id] = self._awarded_mw(product, price)
            is_new = product.id in reserve_mw and product.id not in held.reserve_mw
            if is_new and product.payment == "as_bid" and product.id not in given.reserve_price:
                reserve_price[product.id] = self._paid_as_bid(product, reserve_mw[product.id])
        return reserve_mw, reserve_price | given.reserve_price

    def _steps(self, series: Series) -> Floats:
        return to_steps(series, self._stage.timeline)

    def _capacity_price(self, product: str) -> Floats | None:
        result = self.prices.reserve.get(product)
        price = result.capacity_price if result else None
        return None if price is None else self._steps(price)

    def _auction_price(self, product: str) -> Floats:
        known = self._capacity_price(product)
        return self.expected("capacity_price", product) if known is None else known

    def _offers(self, product: ReserveProduct) -> list[tuple[ReserveOffer, range]]:
        return [
            (offer, self._stage.timeline.steps_between(offer.start, offer.end))
            for offer in self.decisions.reserves
            if offer.product == product.id
        ]

    def _awarded_mw(self, product: ReserveProduct, price: Floats) -> list[float]:
        awarded_mw = np.zeros(len(price))
        for offer, steps in self._offers(product):
            won_mw = (step.volume_mw for step in offer.steps if is_accepted(step, price[steps]))
            awarded_mw[steps] = round(sum(won_mw), 9)
        return [*map(float, awarded_mw)]

    def _paid_as_bid(self, product: ReserveProduct, award: Series) -> list[float]:
        """The mean price of the cheapest steps that make up the award."""
        awarded_mw, paid = self._steps(award), self._auction_price(product.id).copy()
        beyond = 0
        for offer, steps in self._offers(product):
            whole_mw = left_mw = awarded_mw[steps.start]
            if whole_mw <= 0:
                continue
            income = 0.0
            for step in offer.steps:
                taken_mw = min(left_mw, step.volume_mw)
                income, left_mw = income + taken_mw * step.price, left_mw - taken_mw
            beyond += left_mw > _NOTICEABLE_MW
            income += left_mw * (offer.steps[-1].price if offer.steps else paid[steps].mean())
            paid[steps] = income / whole_mw
        if beyond:
            self.warnings.append(
                f"In {beyond} block(s) more of {product.id} is awarded than was offered. The rest "
                "counts at the offer's highest price, or with no offer at the capacity_price. "
                "commitments.reserve_price gives the true one."
            )
        return [*map(float, paid)]

    def _cleared_mw(self, price: Series) -> list[float]:
        volume_mw = cleared_mw(self.request, self.decisions, self._steps(price))
        return [round(float(each), 9) for each in volume_mw]

    def _contracts(self) -> Commitments:
        """Backup and customer reserve are contracted along with the day-ahead bid."""
        with_loads = {load.programme for load in self.request.portfolio.loads}
        return Commitments(
            backup_mw=self.decisions.backup_mw if self.request.market.backup else None,
            customer_reserve={
                name: CustomerCommitment(up_mw=contract["up"], down_mw=contract["down"])
                for name, contract in self.decisions.customer_reserve_mw.items()
                if name in with_loads
            },
        )

    def _earlier_trades(self) -> list[IntradayTrade]:
        return [
            IntradayTrade(auction=auction, volume_mw=volume, price=self._or_expected(price))
            for auction, volume, price in self.request.intraday_held
        ]

    def _new_trades(self) -> list[IntradayTrade]:
        """A price that the market reported is the price paid, so no spread comes off it."""
        price, volume = self.prices.intraday_price, self.given.intraday_mw
        if volume is None and price is not None:
            volume = self._cleared_mw(price)
        if volume is None:
            return self.given.intraday_trades
        if price is None:
            quote = self._steps(self._or_expected(None))
            price = [*map(float, traded_price(self._stage, quote, self._steps(volume)))]
        trade = IntradayTrade(auction=self._stage.intraday, volume_mw=volume, price=price)
        return [*self.given.intraday_trades, trade]

    def _or_expected(self, price: Series | None) -> Series:
        if price is not None:
            return price
        self.warnings.append(
            "An intraday trade came with no clearing_prices.intraday_price, so it counts at the "
            "price that the schedule before it expected."
        )
        return [*map(float, self.expected("intraday_price", None))]


def _first(*options: Series | None) -> Series | None:
    return next((option for option in options if option is not None), None)
