"""A flat view of anything shaped as `forecasts`: forecasts, scenarios, quantiles and outcomes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from solver_core.inputs.series import Values, to_steps
from solver_core.schema.base import Series
from solver_core.schema.forecasts import Forecasts, ReserveForecast
from solver_core.timeline import Timeline

ENERGY_PRICES = ("day_ahead_price", "shortage_price", "surplus_price")
BY_OWNER = ("power_mw", "wind_speed_m_s", "tariff", "base_tariff", "response_ratio")
BY_PRODUCT = tuple(ReserveForecast.model_fields)


class Key(NamedTuple):
    """Names a series. `owner` is the asset, programme or product, and empty for energy prices."""

    quantity: str
    owner: str = ""

    @property
    def path(self) -> tuple[str, ...]:
        """Where the series stands within its layer."""
        if self.quantity in BY_PRODUCT:
            return ("reserve", self.owner, self.quantity)
        return (self.quantity, self.owner) if self.owner else (self.quantity,)


DAY_AHEAD = Key("day_ahead_price")


def flatten(layer: Forecasts) -> dict[Key, Series]:
    """Every series that a layer gives."""
    found = {Key(quantity): getattr(layer, quantity) for quantity in ENERGY_PRICES}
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


def layer_steps(layer: Forecasts, timeline: Timeline) -> dict[Key, Values]:
    return {key: to_steps(series, timeline) for key, series in flatten(layer).items()}
