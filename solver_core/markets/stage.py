"""The point in the trading day at which a request stands."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solver_core.base.series import Floats, to_steps
from solver_core.base.timeline import Timeline
from solver_core.markets.gates import Gate, gates, instant_of
from solver_core.schema.market import IntradayAuction, Market
from solver_core.schema.request import Commitments, ScheduleRequest
from solver_core.schema.setting import day_timeline

if TYPE_CHECKING:
    import xarray as xr

_AUCTIONS: tuple[IntradayAuction, ...] = ("ida1", "ida2", "ida3")


@dataclass(frozen=True, eq=False)
class Stage:
    """Which energy market is open, by which rules and for which steps, and what is already held.

    A problem, a plan and a view of a plan each keep theirs, so that it is worked out once.
    """

    request: ScheduleRequest

    @cached_property
    def held(self) -> Commitments:
        return self.request.commitments or Commitments()

    @cached_property
    def intraday(self) -> IntradayAuction | None:
        """The intraday market that the request bids in, if any."""
        request = self.request
        if self.held.energy_mw is None:
            return None
        if all(layer.intraday_price is None for layer in request.layers):
            return None
        if request.market.intraday.auction is not None:
            return request.market.intraday.auction
        traded = {trade.auction for trade in self.held.intraday_trades}
        passed = traded | {gate.name for gate in gates(request) if gate.is_closed(request.as_of)}
        latest = max((place for place, name in enumerate(_AUCTIONS) if name in passed), default=-1)
        return _AUCTIONS[latest + 1] if latest + 1 < len(_AUCTIONS) else "continuous"

    @cached_property
    def gate(self) -> Gate | None:
        """The gate of the open curves. Continuous trading has none, nor has a closed day."""
        name = "day_ahead" if self.held.energy_mw is None else self.intraday
        return next((gate for gate in gates(self.request) if gate.name == name), None)

    @property
    def is_dispatch(self) -> bool:
        """Whether the day has begun and nothing is left to bid for."""
        return self.request.elapsed is not None and not self.intraday

    @property
    def price_name(self) -> str:
        """The series at which the open curves clear."""
        return "intraday_price" if self.intraday else "day_ahead_price"

    @cached_property
    def rules(self) -> Market:
        """The market with the points, ticks, lots and price limits that the open curves obey."""
        market = self.request.market
        if self.intraday is None:
            return market
        own = market.intraday
        points = own.bid_points or len(market.price_points or ()) or market.bid_points
        return market.model_copy(
            update={
                "bid_points": 1 if self.intraday == "continuous" else points,
                "price_points": None,
                "price_min": own.price_min,
                "price_max": own.price_max,
                "price_step": own.price_step or market.price_step,
                "volume_step_mw": own.volume_step_mw or market.volume_step_mw,
            }
        )

    @property
    def has_price_guards(self) -> bool:
        """Whether the open curves go on to the floor and the cap. One point is a fixed quantity."""
        if self.rules.price_points:
            return bool(self.rules.price_guards)
        return self.rules.bid_points > 1 and self.rules.price_guards is not False

    @cached_property
    def open_steps(self) -> list[bool]:
        """For each step, whether the open curves can still change its position."""
        request, timeline = self.request, self.timeline
        if self.intraday is None:
            return [self.held.energy_mw is None] * timeline.steps
        first, own = timeline.start, request.market.intraday
        if self.intraday == "ida3":
            first = instant_of(request, own.ida3_from, days_before=0)
        elif self.intraday == "continuous" and request.as_of is not None:
            first = request.as_of + timedelta(minutes=own.lead_minutes)
        return [start >= first for start in timeline.starts]

    def price_band(self, scenarios: "xr.Dataset") -> tuple[Floats, Floats]:
        """By step, the lowest and the highest price at which the curves must be deliverable.

        It lies around the forecast, or with none around the scenarios' mean.
        """
        if (forecast := getattr(self.request.forecasts, self.price_name)) is not None:
            centre = to_steps(forecast, self.timeline)
        else:
            prices = scenarios.variables[self.price_name].transpose("scenario", "step").values
            centre = scenarios.variables["probability"].values @ prices
        band, limits = self.rules.price_band_per_mwh, (self.rules.price_min, self.rules.price_max)
        return np.clip(centre - band, *limits), np.clip(centre + band, *limits)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.request.horizon)

    @cached_property
    def day_ahead_mw(self) -> Floats:
        """The day-ahead result; 0 while there is none."""
        return to_steps(self.held.energy_mw or 0.0, self.timeline)

    @cached_property
    def position_mw(self) -> Floats:
        """The day-ahead result and every intraday trade that is already made."""
        trades = self.request.intraday_held
        trades_mw = (to_steps(volume_mw, self.timeline) for _, volume_mw, _ in trades)
        return np.asarray(sum(trades_mw, self.day_ahead_mw))

    @cached_property
    def counted_on_mw(self) -> Floats | None:
        """Once the day has begun: the renewable power less demand behind the position, by step."""
        if (elapsed := self.request.elapsed) is None:
            return None
        return to_steps(elapsed.counted_on_mw, day_timeline(self.request))[elapsed.steps :]
