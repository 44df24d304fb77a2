"""From an auction's result and the bids that were made in it to what the plant now holds."""

from dataclasses import dataclass, field

import numpy as np

from solver_core.base.fields import Series
from solver_core.base.series import Floats, to_steps
from solver_core.markets.orders import cleared_volume_mw, is_accepted
from solver_core.results.plan import Plan
from solver_core.results.statistics import expected_price
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.market import ReserveProduct
from solver_core.schema.request import Commitments, CustomerCommitment, IntradayTrade
from solver_core.schema.results import ReserveOffer

_NOTICEABLE_MW = 1e-6


@dataclass
class Clearing:
    """`given` and `prices` are what is new since `previous`. A given volume beats a price."""

    previous: Plan
    given: Commitments
    prices: Forecasts
    warnings: list[str] = field(default_factory=list)

    @property
    def has_intraday_result(self) -> bool:
        given = (self.given.intraday_mw, self.prices.intraday_price)
        return any(each is not None for each in given) or bool(self.given.intraday_trades)

    def commitments(self) -> Commitments:
        held, given = self.previous.request.commitments or Commitments(), self.given
        reserve_mw = held.reserve_mw | given.reserve_mw
        reserve_price = dict(held.reserve_price)
        for product in self.previous.request.market.reserve_products:
            if (
                product.id not in reserve_mw
                and (price := self._capacity_price(product)) is not None
            ):
                reserve_mw[product.id] = self._awarded_mw(product, price)
            is_new = product.id in reserve_mw and product.id not in held.reserve_mw
            if is_new and product.payment == "as_bid" and product.id not in given.reserve_price:
                reserve_price[product.id] = self._paid_as_bid(product, reserve_mw[product.id])
        energy_mw = _first(given.energy_mw, held.energy_mw)
        if energy_mw is None and self.prices.day_ahead_price is not None:
            energy_mw = self._cleared_mw(self.prices.day_ahead_price)
        contracts = held if energy_mw is None else self._contracts()
        return Commitments(
            energy_mw=energy_mw,
            intraday_trades=[*self._earlier_trades(), *self._new_trades()],
            reserve_mw=reserve_mw,
            reserve_price=reserve_price | given.reserve_price,
            backup_mw=_first(given.backup_mw, contracts.backup_mw),
            customer_reserve=contracts.customer_reserve | given.customer_reserve,
        )

    def _steps(self, series: Series) -> Floats:
        return to_steps(series, self.previous.timeline)

    def _capacity_price(self, product: ReserveProduct) -> Floats | None:
        result = self.prices.reserve.get(product.id)
        price = result.capacity_price if result else None
        return None if price is None else self._steps(price)

    def _offers(self, product: ReserveProduct) -> list[tuple[ReserveOffer, range]]:
        return [
            (offer, self.previous.timeline.steps_between(offer.start, offer.end))
            for offer in self.previous.decisions.reserves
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
        awarded_mw, known = self._steps(award), self._capacity_price(product)
        paid = (
            expected_price(self.previous, "capacity_price", product.id) if known is None else known
        )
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
        curve = self.previous.request.market.curve
        by_step = zip(self.previous.decisions.bids, self._steps(price), strict=True)
        return [round(float(cleared_volume_mw(*each, curve)), 9) for each in by_step]

    def _contracts(self) -> Commitments:
        """Backup and customer reserve are contracted along with the day-ahead bid."""
        request, decisions = self.previous.request, self.previous.decisions
        with_loads = {load.programme for load in request.portfolio.loads}
        return Commitments(
            backup_mw=decisions.backup_mw if request.market.backup else None,
            customer_reserve={
                name: CustomerCommitment(up_mw=contract["up"], down_mw=contract["down"])
                for name, contract in decisions.customer_reserve_mw.items()
                if name in with_loads
            },
        )

    def _earlier_trades(self) -> list[IntradayTrade]:
        return [
            IntradayTrade(auction=auction, volume_mw=volume, price=self._or_forecast(price))
            for auction, volume, price in self.previous.request.intraday_held
        ]

    def _new_trades(self) -> list[IntradayTrade]:
        request, price = self.previous.request, self.prices.intraday_price
        auction, volume = self.previous.stage.intraday, self.given.intraday_mw
        if volume is None and price is not None:
            volume = self._cleared_mw(price)
        if volume is None:
            return self.given.intraday_trades
        if price is None and auction == "continuous":
            half_spread = request.market.intraday.spread_per_mwh / 2
            quote = self._steps(self._or_forecast(None))
            price = [*map(float, quote - np.sign(self._steps(volume)) * half_spread)]
        elif price is None:
            price = self._or_forecast(None)
        trade = IntradayTrade(auction=auction, volume_mw=volume, price=price)
        return [*self.given.intraday_trades, trade]

    def _or_forecast(self, price: Series | None) -> Series:
        if price is not None:
            return price
        self.warnings.append(
            "An intraday trade came with no clearing_prices.intraday_price, so it counts at the "
            "price that the schedule before it expected."
        )
        return [*map(float, expected_price(self.previous, "intraday_price"))]


def _first(*options: Series | None) -> Series | None:
    return next((option for option in options if option is not None), None)
