"""Whole past days as error paths: one day is drawn for all series together."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from solver_core.inputs.layers import DAY_AHEAD, Key, layer_steps
from solver_core.inputs.series import Values
from solver_core.scenarios.noise import Noise
from solver_core.schema.request import Horizon
from solver_core.schema.uncertainty import PastDay
from solver_core.timeline import Timeline

PRICED_FROM_DAY_AHEAD = ("shortage_price", "surplus_price", "activation_price")


class PastPaths:
    """Each series' past course on the horizon's clock, and the days that each sample takes."""

    def __init__(self, history: list[PastDay], horizon: Horizon, noise: Noise) -> None:
        timeline = noise.timeline
        days = sorted(history, key=lambda day: day.delivery_day)
        paths = [_paths(day, horizon, timeline) for day in days]
        self._paths = {key: np.stack([day[key] for day in paths]) for key in paths[0]}
        self._with_forecast = layer_steps(days[0].forecasts, _timeline(days[0], horizon)).keys()
        dates = groupby(start.date() for start in timeline.local_starts)
        lengths = [len(list(steps)) for _, steps in dates]
        drawn = [noise.choices(len(days), "history", str(part)) for part in range(len(lengths))]
        self._day = np.repeat(np.column_stack(drawn), lengths, axis=1)

    def __contains__(self, key: Key) -> bool:
        return key in self._paths

    def draw(self, key: Key, forecast: Values | None, day_ahead: Values | None) -> Values:
        """Past spreads on the drawn day-ahead price, past errors on the forecast, or outcomes."""
        path = self._paths[key][self._day, np.arange(self._day.shape[1])]
        if key.quantity in PRICED_FROM_DAY_AHEAD:
            assert day_ahead is not None
            return day_ahead + path
        if key in self._with_forecast:
            assert forecast is not None
            return forecast + path
        return path


def _timeline(day: PastDay, horizon: Horizon) -> Timeline:
    return Timeline.of(horizon.model_copy(update={"delivery_day": day.delivery_day}))


def _paths(day: PastDay, horizon: Horizon, target: Timeline) -> dict[Key, Values]:
    timeline = _timeline(day, horizon)
    forecasts = layer_steps(day.forecasts, timeline)
    actuals = layer_steps(day.actuals, timeline)
    steps = matching_steps(timeline, target)
    paths = {}
    for key, actual in actuals.items():
        is_spread = key.quantity in PRICED_FROM_DAY_AHEAD
        paths[key] = (actual - (actuals[DAY_AHEAD] if is_spread else forecasts.get(key, 0)))[steps]
    return paths


def matching_steps(day: Timeline, target: Timeline) -> NDArray[np.intp]:
    """For each target step, the step of `day` at the same local time.

    Of a repeated autumn hour the first is taken; the skipped spring hour takes the next.
    """

    def clock(timeline: Timeline) -> NDArray[np.intp]:
        return np.array([start.hour * 60 + start.minute for start in timeline.local_starts])

    times, first = np.unique(clock(day), return_index=True)
    return first[np.minimum(np.searchsorted(times, clock(target)), len(times) - 1)]
