"""Handles power just outside an asset's rating: a forecast is clipped, and a meter is believed.

A request keeps the values that it was sent with. They are clipped where scenarios are made of them,
so the warning is found again however often the request is prepared.
"""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from solver_core.base.fields import Point
from solver_core.base.review import listing
from solver_core.base.series import Floats
from solver_core.inputs.kinds import owned_series
from solver_core.inputs.layers import Key
from solver_core.schema.portfolio import Portfolio
from solver_core.schema.request import ScheduleRequest

MARGIN = 0.02
# Averaging points onto steps may round a value just past its limit.
_ROUNDING_MW = 1e-9


def runs_backwards(demand_mw: Floats) -> bool:
    """Whether a load's series feeds in by more than noise would."""
    least_mw, peak_mw = np.nanmin(demand_mw, initial=0), np.nanmax(demand_mw, initial=0)
    return bool(least_mw < -MARGIN * peak_mw - _ROUNDING_MW)


def loads_that_feed_in(request: ScheduleRequest) -> set[str]:
    """The loads whose meter runs backwards in any forecast, scenario, quantile or past day."""
    history = request.uncertainty.history if request.uncertainty else []
    past = (layer for day in history for layer in (day.forecasts, day.actuals))
    loads, found = {load.id for load in request.portfolio.loads}, set()
    for layer in (*request.layers, *past):
        for name in loads & layer.power_mw.keys():
            series = layer.power_mw[name]
            values = series if isinstance(series, list) else [series]
            if values and isinstance(values[0], Point):
                values = [point.value for point in values]
            if min(values, default=0) < 0 and runs_backwards(np.array(values)):
                found.add(name)
    return found


def _sign_warnings(source: str, loads: set[str]) -> Iterator[str]:
    if loads:
        yield (
            f"The {source} power_mw of {listing(loads)} is never above 0, and is taken as feeding "
            "in. Demand is positive; check that it has the right sign."
        )


class Ratings:
    """Knows the range in which each renewable's and load's power may lie.

    A renewable's is from 0 to its capacity. A load has no limits, since its meter may run
    backwards, but a dip below 0 within the margin is taken as noise.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self._capacity_mw = {
            key.owner: float(getattr(owner, forecast.rating))
            for key, (forecast, owner) in owned_series(portfolio).items()
            if key.quantity == "power_mw" and forecast.rating
        }

    def highest_mw(self, key: Key) -> float:
        return self._capacity_mw.get(key.owner, math.inf)

    def margin_mw(self, key: Key, values: Floats) -> float:
        """How far outside its range a value is still noise. A load's peak is its rating here."""
        peak_mw = float(np.nanmax(values, initial=0))
        return MARGIN * self._capacity_mw.get(key.owner, peak_mw)

    def clipped(self, series: Mapping[Key, Floats]) -> dict[Key, Floats]:
        return {
            key: values.clip(0, self.highest_mw(key)) if self._is_limited(key, values) else values
            for key, values in series.items()
        }

    def _is_limited(self, key: Key, values: Floats) -> bool:
        is_rated = key.owner in self._capacity_mw
        return key.quantity == "power_mw" and (is_rated or not runs_backwards(values))

    def forecast_warnings(self, layers: Iterable[Mapping[Key, Floats]]) -> Iterator[str]:
        """Warns once of each asset whose power is clipped, in however many layers that happens."""
        worst_mw: dict[Key, float] = {}
        never_drawing: set[str] = set()
        for series in layers:
            never_drawing |= self._never_drawing(series)
            for key, excess_mw in self._excesses_mw(series):
                worst_mw[key] = max(excess_mw, worst_mw.get(key, 0))
        for key, excess_mw in worst_mw.items():
            yield (
                f"The forecast of {key} lies {self._outside(key)} by up to {excess_mw:g} MW, and "
                "was clipped."
            )
        yield from _sign_warnings("forecast", never_drawing)

    def meter_warnings(self, series: Mapping[Key, Floats]) -> Iterator[str]:
        for key, excess_mw in self._excesses_mw(series):
            if excess_mw > self.margin_mw(key, series[key]) + _ROUNDING_MW:
                yield (
                    f"The metered {key} lies {self._outside(key)} by up to {excess_mw:g} MW. It is "
                    "settled as metered; check that it is in MW and has the right sign."
                )
        yield from _sign_warnings("metered", self._never_drawing(series))

    def _never_drawing(self, series: Mapping[Key, Floats]) -> set[str]:
        return {
            key.owner
            for key, values in series.items()
            if key.quantity == "power_mw" and not self._is_limited(key, values)
            if not (values > 0).any()
        }

    def _excesses_mw(self, series: Mapping[Key, Floats]) -> Iterator[tuple[Key, float]]:
        for key, inside in self.clipped(series).items():
            excess_mw = float(np.nanmax(np.abs(series[key] - inside), initial=0))
            if excess_mw > _ROUNDING_MW:
                yield key, excess_mw

    def _outside(self, key: Key) -> str:
        highest_mw = self.highest_mw(key)
        return "below 0" if math.isinf(highest_mw) else f"outside 0 to {highest_mw:g} MW"
