"""What a kind's `model.py` is handed: a builder, and the day that it builds for."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import xarray as xr

from solver_core.algebra.builder import ModelBuilder, Slack
from solver_core.algebra.expressions import ZERO, Factor, LinearExpression
from solver_core.assets.asset import Asset
from solver_core.assets.contribution import Contribution
from solver_core.assets.setting import Product, Setting
from solver_core.base.fields import Direction
from solver_core.base.timeline import Timeline

# More than it takes to move a feeder's voltage by 1 pu, so that no voltage limit is sold for power.
_MW_PER_PU = 1000


class Leg(Protocol):
    """One direction of a reserve product."""

    @property
    def product(self) -> Product: ...
    @property
    def direction(self) -> Direction: ...


class Decided(Protocol):
    """What was decided for the assets a day ahead and is now fixed, one value per step."""

    @property
    def on(self) -> Mapping[str, list[bool]]: ...
    @property
    def customer_reserve_mw(self) -> Mapping[str, Mapping[Direction, list[float]]]: ...
    @property
    def unit_reserve_mw(
        self,
    ) -> Mapping[str, Mapping[str, Mapping[Direction, list[float]]]]: ...


class Context(Protocol):
    """The inputs of one optimisation, as arrays that broadcast by the names of their dimensions."""

    @property
    def setting(self) -> Setting: ...
    @property
    def timeline(self) -> Timeline: ...
    @property
    def scenarios(self) -> xr.Dataset: ...
    @property
    def fixed(self) -> Decided: ...
    @property
    def legs(self) -> Sequence[Leg]: ...

    @property
    def replay(self) -> bool:
        """Whether all day-ahead decisions are fixed."""

    @property
    def causal(self) -> bool:
        """Whether its first steps may have been decided without knowing the later ones."""

    @property
    def limits_give_way(self) -> bool:
        """True in a replay, and when the cause of an infeasible request is sought."""

    @property
    def upward(self) -> xr.Variable:
        """1 for each up leg and 0 for each down leg."""

    @property
    def leg_sign(self) -> xr.Variable:
        """The sign of the injection that a call of each leg causes."""

    @property
    def call_share(self) -> xr.Variable:
        """The share of each leg that each scenario calls."""

    def given(self, name: str) -> xr.Variable:
        """A scenario input that belongs to no asset or product."""

    def given_for(self, name: str, source: str, ids: Sequence[str], dim: str) -> xr.Variable:
        """A scenario input for `ids` of its dimension `source`, along the model's `dim`."""

    def state(self, asset: Asset) -> Any:
        """Returns an asset's initial state, with the fields that its kind declares."""

    def availability(self, assets: Sequence[Asset], dim: str) -> xr.Variable: ...


class AssetBuilder(ModelBuilder):
    """The model builder that a kind adds its rows to. `parts` are the kinds added before it."""

    def __init__(self, context: Context) -> None:
        super().__init__(context.timeline.step_h, context.setting.hours)
        self.context = context
        self.parts: list[Contribution] = []
        self.dated: dict[str, list[tuple[Hashable, int]]] = {}
        """For a dimension in place of `step`: the first scenario's entries, as name and step."""
        self.dimension("scenario", context.scenarios["scenario"].values)
        self.dimension("step", range(context.timeline.steps))
        self.dimension("leg", (f"{leg.product.id}:{leg.direction}" for leg in context.legs))

    def add_slack(
        self,
        limit: str,
        unit: str,
        owners: Sequence[str],
        dim: str | None = None,
        *,
        price: Factor | None = None,
        upper: Factor = np.inf,
    ) -> LinearExpression:
        """Adds a variable by which a limit may be missed, at a penalty of `price` an hour.

        It is zero unless `limits_give_way`. Rows that ask for the same limit share one variable.
        """
        if not self.context.limits_give_way:
            return ZERO
        for slack in self.slacks:
            if (slack.limit, slack.dim) == (limit, dim):
                return slack.amount
        dims = ("scenario", "step") if dim is None else ("scenario", dim, "step")
        name = f"slack_{limit}" if dim is None else f"slack_{dim}_{limit}"
        amount = self.add_variables(lower=0, upper=upper, dims=dims, name=name)
        self.add_penalty(amount * (self.limit_slack_price if price is None else price))
        if unit == "pu":
            amount *= 1 / _MW_PER_PU
        self.slacks.append(Slack(amount, limit, unit, owners, dim))
        return amount

    @cached_property
    def target_slack_price(self) -> float:
        """The penalty per MWh on missing a store's final energy.

        It is more than any market pays, but as a rule less than it costs to shed load.
        """
        prices = ("day_ahead", "shortage", "surplus", "activation")
        stakes = [np.abs(self.context.given(f"{name}_price").values) for name in prices]
        penalties = [leg.product.non_delivery_penalty_per_mwh for leg in self.context.legs]
        return float(2 * max(2500, *penalties, *(each.max(initial=0) for each in stakes)))

    @cached_property
    def limit_slack_price(self) -> float:
        """The penalty per MWh on breaking a physical limit, above that on any unmet demand."""
        unserved = [
            asset.unserved_cost_per_mwh for asset in self.context.setting.plant.units(Asset)
        ]
        return 10 * max([2 * self.target_slack_price, *unserved])
