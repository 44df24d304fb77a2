"""A plan's published numbers as plain arrays, for the accounts and the audit.

Nothing here comes from the model. Arrays end with (scenario, step), or broadcast to it.
"""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from solver_core.assets.setting import Holder
from solver_core.assets.view import DOWN, UP
from solver_core.base.series import Floats, to_steps
from solver_core.markets import clearing
from solver_core.markets.orders import is_accepted
from solver_core.markets.stage import Stage
from solver_core.results.plan import Dispatch, Plan
from solver_core.schema.market import DIRECTIONS
from solver_core.schema.request import AssetState, Commitments, ScheduleRequest
from solver_core.schema.results import Decisions, OfferStep, ReserveOffer
from solver_core.schema.setting import setting_of

__all__ = ["DOWN", "UP", "Holder", "PlanView", "labels_of", "values_of"]


def labels_of(data: xr.Dataset, dim: str) -> list[Any]:
    return list(data.variables[dim].values.tolist()) if dim in data.variables else []


def values_of(data: xr.Dataset, name: str, *dims: str) -> Floats:
    """A variable with its axes in the order of `dims`."""
    variable = data.variables[name]
    return np.asarray(variable.values, dtype=float).transpose(variable.get_axis_num(dims))


class PlanView:
    """Gives the accounts and the audit a plan's numbers as NumPy arrays.

    Products are in the request's order, and directions are `UP` then `DOWN`.
    """

    def __init__(
        self,
        request: ScheduleRequest,
        scenarios: xr.Dataset,
        decisions: Decisions,
        dispatch: Dispatch,
    ) -> None:
        self.request = request
        self.scenarios = scenarios
        self.decisions = decisions
        self.dispatch = dispatch
        self.setting = setting_of(request)
        self.stage = Stage(request)
        self.timeline = self.setting.timeline
        self.hours = self.setting.hours
        self.products = request.market.reserve_products
        self.scenario_ids: list[str] = labels_of(scenarios, "scenario")
        self.probability = values_of(scenarios, "probability", "scenario")
        self.shape = (len(self.scenario_ids), self.timeline.steps)
        self._axes: dict[str, list[str]] = {
            "product": [product.id for product in self.products],
            "direction": list(DIRECTIONS),
        }
        self._places: dict[tuple[int, str], dict[str, int]] = {}

    @classmethod
    def of(cls, plan: Plan) -> "PlanView":
        """Returns the view of a plan. If its devices were grouped, the view shows the groups."""
        return cls(plan.grouped.request, plan.scenarios, plan.decisions, plan.dispatch)

    def state(self, asset: str) -> AssetState:
        return self.request.state.get(asset) or AssetState()

    def availability(self, asset: str) -> Floats:
        return self.setting.availability(asset)

    def given(self, name: str, **owner: str) -> Floats:
        """A scenario input, such as `given("tariff", load="town")`."""
        return self._select(self.scenarios, name, (), owner)

    def given_by_product(self, name: str) -> Floats:
        return self._select(self.scenarios, name, ("product",), {})

    def asset(self, name: str, asset: str) -> Floats:
        return self._select(self.dispatch.assets, name, (), {"asset": asset})

    def device(self, name: str, *dims: str) -> Floats:
        return values_of(self.dispatch.devices, name, *dims)

    def grid(self, name: str) -> Floats:
        return self._select(self.dispatch.grid, name, (), {})

    def reserve(self, name: str, **holder: str) -> Floats:
        """One holder's or the whole plant's reserve, as (product, direction, scenario, step)."""
        return self._select(self.dispatch.reserve, name, ("product", "direction"), holder)

    def own_use_mw(self, programme: str) -> Floats:
        """Customers' reserve used for the plant's own balance, as (direction, scenario, step)."""
        holder = {"holder": programme}
        return self._select(self.dispatch.reserve, "own_use_mw", ("direction",), holder)

    def customers_called_mw(self, programme: str) -> Floats:
        """All that is asked of a programme's customers, as (direction, scenario, step).

        What they really give is this times their response ratio.
        """
        deployed_mw: Floats = self.reserve("deployed_mw", holder=programme).sum(axis=0)
        return deployed_mw + self.own_use_mw(programme)

    def contracted_mw(self, programme: str) -> Floats:
        """The reserve contracted from a programme's customers, as (direction, 1, step)."""
        contract = self.decisions.customer_reserve_mw.get(programme, {})
        nothing = [0.0] * self.timeline.steps
        return np.array([[contract.get(direction, nothing)] for direction in DIRECTIONS])

    def committed_mw(self, programme: str) -> Floats | None:
        """The customer reserve that the request holds fixed, if any, as (direction, 1, step)."""
        agreed = (self.request.commitments or Commitments()).customer_reserve.get(programme)
        if agreed is None:
            return None
        return np.array([[to_steps(mw, self.timeline)] for mw in (agreed.up_mw, agreed.down_mw)])

    @cached_property
    def holders(self) -> list[Holder]:
        """The assets and programmes that have reserve terms."""
        return self.request.portfolio.holders

    @cached_property
    def step_at(self) -> dict[Any, int]:
        return {edge: step for step, edge in enumerate(self.timeline.edges)}

    @cached_property
    def size_mw(self) -> float:
        """The plant's size, for tolerances: the most power moved at once, or the largest offer."""
        assets = self.request.portfolio.assets
        moved_mw = sum(np.abs(self.asset("power_mw", asset.id)) for asset in assets)
        return float(max(np.max(moved_mw), self.offer_mw.max(initial=0)))

    @property
    def market_price(self) -> Floats:
        return self.given(
            "intraday_price" if "intraday_price" in self.scenarios else "day_ahead_price"
        )

    @cached_property
    def bid_mw(self) -> Floats:
        """What the open curves clear in each scenario, with the resale of lost offers."""
        cleared_mw = clearing.cleared_mw(self.request, self.decisions, self.market_price)
        for offer in self.decisions.reserves:
            for step in offer.steps:
                if step.resale_mw:
                    lost = ~self.wins(offer, step)
                    cleared_mw[:, self.span(offer)] += np.outer(lost, step.resale_mw)
        return cleared_mw

    @cached_property
    def cleared_mw(self) -> Floats:
        """The day-ahead position."""
        held = self.request.commitments
        if not self.stage.intraday or held is None or held.energy_mw is None:
            return self.bid_mw
        return np.broadcast_to(to_steps(held.energy_mw, self.timeline), self.shape)

    @cached_property
    def intraday_trades(self) -> list[tuple[Floats, Floats]]:
        """Each intraday trade's volume and price: those already made, then the open curves'."""
        trades = [
            (
                to_steps(volume_mw, self.timeline),
                self.given("intraday_price") if price is None else to_steps(price, self.timeline),
            )
            for _, volume_mw, price in self.request.intraday_held
        ]
        if self.stage.intraday:
            price = clearing.traded_price(self.stage, self.market_price, self.bid_mw)
            trades.append((self.bid_mw, price))
        return trades

    def span(self, offer: ReserveOffer) -> slice:
        return slice(self.step_at[offer.start], self.step_at[offer.end])

    def wins(self, offer: ReserveOffer, step: OfferStep) -> NDArray[np.bool_]:
        """Whether a step of an offer wins, by scenario. An award already held wins at any price."""
        held = self.request.commitments
        if held and offer.product in held.reserve_mw:
            return np.ones(self.shape[0], dtype=bool)
        return is_accepted(step, self._capacity_price[offer.product][:, self.span(offer)])

    @cached_property
    def _capacity_price(self) -> dict[str, Floats]:
        prices = self.given_by_product("capacity_price")
        return dict(zip(self._axes["product"], prices, strict=True))

    @cached_property
    def awards(self) -> tuple[Floats, Floats]:
        """The volume awarded and what it earns an hour, each (product, scenario, step)."""
        volume_mw, income_per_h = np.zeros((2, len(self.products), *self.shape))
        held = self.request.commitments or Commitments()
        paid = {name: to_steps(price, self.timeline) for name, price in held.reserve_price.items()}
        for offer in self.decisions.reserves:
            row, span = self._axes["product"].index(offer.product), self.span(offer)
            own_price = self.products[row].payment == "as_bid"
            own_price &= offer.product not in held.reserve_mw
            price = paid.get(offer.product, self._capacity_price[offer.product])[..., span]
            for step in offer.steps:
                won_mw = step.volume_mw * self.wins(offer, step)[:, None]
                volume_mw[row, :, span] += won_mw
                income_per_h[row, :, span] += won_mw * (step.price if own_price else price)
        return volume_mw, income_per_h

    @property
    def awarded_mw(self) -> Floats:
        """The reserve awarded, as (product, scenario, step)."""
        return self.awards[0]

    @cached_property
    def offer_mw(self) -> Floats:
        """The reserve offered, as (product, 1, step)."""
        offered = np.zeros((len(self.products), 1, self.timeline.steps))
        for offer in self.decisions.reserves:
            row = self._axes["product"].index(offer.product)
            offered[row, 0, self.span(offer)] += offer.volume_mw
        return offered

    @cached_property
    def serves(self) -> Floats:
        """1 where a product is delivered in a direction, as (product, direction, 1, 1)."""
        flags = [[way in product.directions for way in DIRECTIONS] for product in self.products]
        return np.array(flags, dtype=float).reshape(-1, 2, 1, 1)

    @cached_property
    def promised_mw(self) -> Floats:
        """The award as (product, direction, scenario, step). A symmetric one counts both ways."""
        return self.awarded_mw[:, np.newaxis] * self.serves

    @cached_property
    def call_share(self) -> Floats:
        """The share of an award that is called, as (product, direction, scenario, step), ≥ 0."""
        signed = self.given_by_product("call_share").copy()
        signed[[product.direction == "down" for product in self.products]] *= -1
        return np.stack([signed.clip(min=0), (-signed).clip(min=0)], axis=1)

    def _select(
        self, data: xr.Dataset, name: str, axes: tuple[str, ...], picks: dict[str, str]
    ) -> Floats:
        if "product" in axes and not self.products:
            return np.zeros((*(len(self._axes[axis]) for axis in axes), *self.shape))
        values = values_of(data, name, *picks, *axes, "scenario", "step")
        for dim, label in picks.items():
            if (id(data), dim) not in self._places:
                self._places[id(data), dim] = {
                    one: at for at, one in enumerate(labels_of(data, dim))
                }
            values = values[self._places[id(data), dim][label]]
        for position, axis in enumerate(axes):
            found = labels_of(data, axis)
            if found != self._axes[axis]:
                values = values.take([found.index(label) for label in self._axes[axis]], position)
        return values
