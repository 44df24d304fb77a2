"""As much of a request as a kind may know. Its checks, its model and its audit all get this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from solver_core.assets.asset import ReserveTerms
from solver_core.base.fields import Direction, Series
from solver_core.base.series import Floats, to_steps
from solver_core.base.timeline import Timeline

Entry = TypeVar("Entry")


class Options(Protocol):
    @property
    def reserve_backing(self) -> str: ...
    @property
    def commitment(self) -> str: ...
    @property
    def demand_response(self) -> str: ...
    @property
    def session_groups(self) -> int | None: ...


class Grid(Protocol):
    @property
    def import_limit_mw(self) -> float: ...
    @property
    def export_limit_mw(self) -> float: ...


class Plant(Protocol):
    """The portfolio."""

    @property
    def grid(self) -> Grid: ...
    @property
    def network(self) -> object | None: ...

    def units(self, of: type[Entry]) -> list[Entry]:
        """Its entries of one class, such as `units(Load)`."""

    def placed(self, of: type[Entry]) -> list[tuple[tuple[str, int], Entry]]:
        """Those entries, each with its path in the portfolio: its field and its index."""


class Holder(Protocol):
    """An entry of the portfolio that may back reserve."""

    @property
    def id(self) -> str: ...
    @property
    def reserve(self) -> ReserveTerms | None: ...


class Product(Protocol):
    """A reserve product."""

    @property
    def id(self) -> str: ...
    @property
    def directions(self) -> Sequence[Direction]: ...
    @property
    def spinning(self) -> bool: ...
    @property
    def sustain_h(self) -> float: ...
    @property
    def usable_energy_h(self) -> float: ...
    @property
    def headroom(self) -> float: ...
    @property
    def opposite_headroom(self) -> float: ...
    @property
    def non_delivery_penalty_per_mwh(self) -> float: ...


@dataclass(frozen=True)
class Setting:
    """The parts of a request that a kind of asset may read.

    States, forecasts and explicit scenarios have the fields that the kinds declare.
    """

    plant: Plant
    timeline: Timeline
    options: Options
    states: Mapping[str, Any]
    forecasts: Any
    scenarios: Sequence[Any]
    whole_day: "Setting | None" = None
    """In a re-dispatch: the day that the horizon is the rest of, as it was forecast."""
    holds_awards: bool = False
    """Whether any reserve is already awarded."""
    gone_h: float = 0
    """How much of the first step had passed when the states were measured."""

    @property
    def now(self) -> datetime:
        """The instant at which the states hold, and from which the plant is planned."""
        return self.timeline.start + timedelta(hours=self.gone_h)

    @cached_property
    def hours(self) -> Floats:
        """How long each step's power flows. The first step has only the time from `now` on."""
        hours = np.full(self.timeline.steps, self.timeline.step_h)
        hours[0] -= self.gone_h
        return hours

    @property
    def gone_share(self) -> Floats:
        """The share of each step that lies before `now`."""
        return np.asarray(1 - self.hours / self.timeline.step_h)

    def hours_until(self, instant: datetime) -> Floats:
        """The part of `hours` that lies before `instant`, for the steps that have begun by then."""
        ahead_h = (instant - self.now) / timedelta(hours=1) - (self.hours.cumsum() - self.hours)
        return np.asarray(np.minimum(ahead_h, self.hours)[ahead_h > 1e-9])

    def steps_from_now(self, hours: float) -> int:
        """The fewest steps that reach at least `hours` beyond `now`."""
        return self.timeline.steps_covering(hours + self.gone_h) if hours > 1e-9 else 0

    def availability(self, asset: str) -> Floats:
        share = self.states[asset].available if asset in self.states else None
        return to_steps(1.0 if share is None else share, self.timeline)

    def forecast(self, name: str, owner: str) -> Floats | None:
        """A series as it stands under `forecasts`, whatever the scenarios make of it."""
        series: Series | None = getattr(self.forecasts, name).get(owner)
        return None if series is None else to_steps(series, self.timeline)

    def given_for(self, name: str) -> set[str]:
        """The owners for which the forecasts, or any scenario, give `name`."""
        return {owner for one in (self.forecasts, *self.scenarios) for owner in getattr(one, name)}
