"""One optimisation to be done: a request, its scenarios, and what is no longer free."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from solver_core.assets.asset import Asset
from solver_core.assets.setting import Setting
from solver_core.base.fields import Series
from solver_core.base.series import Floats, to_steps
from solver_core.base.timeline import Timeline
from solver_core.markets.stage import Stage
from solver_core.schema.market import Direction, ReserveProduct
from solver_core.schema.request import AssetState, ScheduleRequest
from solver_core.schema.results import Bid, Decisions, OfferStep
from solver_core.schema.setting import setting_of


class Purpose(Enum):
    PLAN = auto()
    """Every limit holds."""
    REPLAY = auto()
    """All day-ahead decisions are fixed, so limits give way at a price rather than fail."""
    DIAGNOSE = auto()
    """Find the least that limits must give for an infeasible request to have a dispatch."""


@dataclass(frozen=True)
class Leg:
    """One direction of a reserve product; a symmetric product has two."""

    product: ReserveProduct
    direction: Direction


@dataclass(frozen=True)
class Fixed:
    """Day-ahead decisions already made, one value per step. What is absent is still free."""

    energy_mw: Floats | None = None
    curves: list[Bid] | None = None
    reserve_mw: dict[str, Floats] = field(default_factory=dict)
    offer_steps: dict[tuple[str, int], list[OfferStep]] = field(default_factory=dict)
    """The ladders behind `reserve_mw`, by product and first step. Without one, it is awarded."""
    backup_mw: Floats | None = None
    customer_reserve_mw: dict[str, dict[Direction, list[float]]] = field(default_factory=dict)
    unit_reserve_mw: dict[str, dict[str, dict[Direction, list[float]]]] = field(
        default_factory=dict
    )
    on: dict[str, list[bool]] = field(default_factory=dict)

    @classmethod
    def by_commitments(cls, request: ScheduleRequest) -> "Fixed":
        given = request.commitments
        if given is None:
            return cls()
        timeline = Timeline.of(request.horizon)
        return cls(
            energy_mw=None if given.energy_mw is None else to_steps(given.energy_mw, timeline),
            reserve_mw={name: to_steps(mw, timeline) for name, mw in given.reserve_mw.items()},
            backup_mw=None if given.backup_mw is None else to_steps(given.backup_mw, timeline),
            customer_reserve_mw={
                name: {
                    "up": to_steps(contract.up_mw, timeline).tolist(),
                    "down": to_steps(contract.down_mw, timeline).tolist(),
                }
                for name, contract in given.customer_reserve.items()
            },
        )

    @classmethod
    def by_decisions(cls, decisions: Decisions, timeline: Timeline) -> "Fixed":
        reserve_mw: dict[str, Floats] = {}
        for offer in decisions.reserves:
            volumes = reserve_mw.setdefault(offer.product, np.zeros(timeline.steps))
            volumes[timeline.steps_between(offer.start, offer.end)] = offer.volume_mw
        return cls(
            curves=decisions.bids,
            reserve_mw=reserve_mw,
            offer_steps={
                (offer.product, timeline.steps_between(offer.start, offer.end).start): offer.steps
                for offer in decisions.reserves
            },
            backup_mw=np.array(decisions.backup_mw),
            customer_reserve_mw=decisions.customer_reserve_mw,
            unit_reserve_mw=decisions.unit_reserve_mw,
            on=decisions.on,
        )


@dataclass(frozen=True)
class Problem:
    request: ScheduleRequest
    scenarios: xr.Dataset
    fixed: Fixed
    purpose: Purpose = Purpose.PLAN
    counted_on_mw: Floats | None = None
    """Renewable power less demand, as the position counted on it. Given, it must be delivered."""

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.request.horizon)

    @cached_property
    def stage(self) -> Stage:
        return Stage(self.request)

    @cached_property
    def setting(self) -> Setting:
        return setting_of(self.request)

    @property
    def replay(self) -> bool:
        return self.purpose is Purpose.REPLAY

    @property
    def causal(self) -> bool:
        return self.replay and self.counted_on_mw is not None

    @property
    def limits_give_way(self) -> bool:
        return self.purpose is not Purpose.PLAN

    @cached_property
    def legs(self) -> list[Leg]:
        products = self.request.market.reserve_products
        return [Leg(product, way) for product in products for way in product.directions]

    @cached_property
    def probability(self) -> Floats:
        return np.asarray(self.scenarios["probability"].values, dtype=float)

    def given(self, name: str) -> xr.Variable:
        """A scenario input that belongs to no asset or product."""
        return self.scenarios.variables[name]

    def given_for(self, name: str, source: str, ids: Sequence[str], dim: str) -> xr.Variable:
        """A scenario input for `ids` of its dimension `source`, along the model's `dim`."""
        data = self.scenarios.variables[name].transpose("scenario", source, "step").values
        positions = self.scenarios.get_index(source).get_indexer(pd.Index(ids))
        return xr.Variable(("scenario", dim, "step"), data[:, positions])

    def given_by_leg(self, name: str) -> xr.Variable:
        return self.given_for(name, "product", [leg.product.id for leg in self.legs], "leg")

    @property
    def market_price(self) -> xr.Variable:
        """The latest market's price. Open curves clear at it, and no imbalance may beat it."""
        return self.given(
            "intraday_price" if "intraday_price" in self.scenarios else "day_ahead_price"
        )

    @cached_property
    def intraday_trades(self) -> list[tuple[xr.Variable, xr.Variable]]:
        """The volume and the price of each trade that is already made."""

        def by_step(series: Series) -> xr.Variable:
            return xr.Variable("step", to_steps(series, self.timeline))

        return [
            (by_step(volume_mw), self.given("intraday_price") if price is None else by_step(price))
            for _, volume_mw, price in self.request.intraday_held
        ]

    @cached_property
    def upward(self) -> xr.Variable:
        """1 for each up leg and 0 for each down leg."""
        return xr.Variable("leg", [float(leg.direction == "up") for leg in self.legs])

    @cached_property
    def leg_sign(self) -> xr.Variable:
        """The sign of the injection that a call of each leg causes."""
        return 2 * self.upward - 1

    @cached_property
    def call_share(self) -> xr.Variable:
        """The share of each leg that each scenario calls; symmetric products are signed."""
        symmetric = [leg.product.direction == "symmetric" for leg in self.legs]
        sign = xr.Variable("leg", np.where(symmetric, self.leg_sign.values, 1))
        signed = self.given_by_leg("call_share") * sign
        return xr.Variable(signed.dims, signed.values.clip(min=0))

    def state(self, asset: Asset) -> AssetState:
        return self.request.state.get(asset.id, AssetState())

    def availability(self, assets: Sequence[Asset], dim: str) -> xr.Variable:
        series = (self.state(asset).available for asset in assets)
        shares = [to_steps(1.0 if share is None else share, self.timeline) for share in series]
        return xr.Variable((dim, "step"), np.array(shares))
