"""Gives flat access to the series of a layer.

A layer is anything shaped as `forecasts`: the forecasts themselves, a scenario, a quantile or the
actuals. Its series are nested by asset and product; here each is addressed by one `Key`.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from solver_core.assets.site import FEES
from solver_core.base.fields import Series
from solver_core.base.series import Floats, to_steps
from solver_core.base.timeline import Timeline
from solver_core.schema.forecasts import Forecasts, GridForecast, ReserveForecast
from solver_core.schema.kinds import FORECASTS
from solver_core.schema.uncertainty import PastDay, Quantile

ENERGY_PRICES = ("day_ahead_price", "shortage_price", "surplus_price")
BY_OWNER = tuple(dict.fromkeys(each.name for each in FORECASTS))
BY_PRODUCT = tuple(ReserveForecast.model_fields)
OF_GRID = tuple(GridForecast.model_fields)
TARIFFS = (*(each.name for each in FORECASTS if each.known_in_advance), *FEES)
STANDS_FOR = {each.name: each.stands_for[0] for each in FORECASTS if each.stands_for}
# These move with the day-ahead price, so what is uncertain about them is their distance from it.
PRICED_FROM_DAY_AHEAD = ("shortage_price", "surplus_price", "activation_price")
DEFAULT_IMBALANCE_SPREAD = 0.1


class Key(NamedTuple):
    """Names a series. `owner` is the asset, programme or product, and empty for the whole plant."""

    quantity: str
    owner: str = ""

    @property
    def path(self) -> tuple[str, ...]:
        """Where the series stands within its layer."""
        if self.quantity in BY_PRODUCT:
            return ("reserve", self.owner, self.quantity)
        if self.quantity in OF_GRID:
            return ("grid", self.quantity)
        return (self.quantity, self.owner) if self.owner else (self.quantity,)

    def __str__(self) -> str:
        return ".".join(self.path)

    @property
    def as_power(self) -> "Key":
        """The key under which the model reads this series: that of the power, for a wind speed."""
        return Key(STANDS_FOR.get(self.quantity, self.quantity), self.owner)


DAY_AHEAD, SHORTAGE, SURPLUS = map(Key, ENERGY_PRICES)
INTRADAY = Key("intraday_price")


def default_imbalance_prices(day_ahead: Floats) -> dict[Key, Floats]:
    """Returns the shortage and surplus prices for a request that gives none.

    They lie a share of the price's magnitude above and below it. Multiples of the price would cross
    where it is negative.
    """
    spread = DEFAULT_IMBALANCE_SPREAD * np.abs(day_ahead)
    return {SHORTAGE: day_ahead + spread, SURPLUS: day_ahead - spread}


def flatten(layer: Forecasts) -> dict[Key, Series]:
    """Every series that a layer gives."""
    return leaves(layer)


def leaves(layer: Any) -> dict[Key, Any]:
    """Does as `flatten` for a layer whose values need not be series, such as column names."""
    found = {Key(quantity): getattr(layer, quantity) for quantity in ENERGY_PRICES}
    found[INTRADAY] = getattr(layer, INTRADAY.quantity, None)
    found |= {Key(quantity): getattr(layer.grid, quantity, None) for quantity in OF_GRID}
    for quantity in BY_OWNER:
        for owner, series in getattr(layer, quantity, {}).items():
            found[Key(quantity, owner)] = series
    for product, reserve in layer.reserve.items():
        for quantity in BY_PRODUCT:
            found[Key(quantity, product)] = getattr(reserve, quantity)
    return {key: series for key, series in found.items() if series is not None}


def nest(series: Mapping[Key, object]) -> dict[str, Any]:
    """The document that `flatten` would turn into `series`."""
    document: dict[str, Any] = {}
    for key, values in series.items():
        place = document
        for name in key.path[:-1]:
            place = place.setdefault(name, {})
        place[key.path[-1]] = values
    return document


def layer_steps(layer: Forecasts, timeline: Timeline) -> dict[Key, Floats]:
    return {key: to_steps(series, timeline) for key, series in flatten(layer).items()}


def quantile_steps(
    quantiles: Iterable[Quantile], timeline: Timeline
) -> dict[Key, tuple[Floats, Floats]]:
    """For each series, its rising levels and its values (level, step)."""
    found: dict[Key, dict[float, Floats]] = {}
    for quantile in sorted(quantiles, key=lambda quantile: quantile.level):
        for key, values in layer_steps(quantile, timeline).items():
            found.setdefault(key, {})[quantile.level] = values
    return {
        key: (np.array(list(by_level)), np.stack(list(by_level.values())))
        for key, by_level in found.items()
    }


def drawn_from(day: PastDay) -> set[Key]:
    """Returns the series whose scenarios are drawn from a history with days like this one.

    A past day-ahead price with no forecast is not among them. It only tells how far the imbalance
    and activation prices lay from it.
    """
    unforecast = {DAY_AHEAD} if day.forecasts.day_ahead_price is None else set()
    return flatten(day.actuals).keys() - unforecast
