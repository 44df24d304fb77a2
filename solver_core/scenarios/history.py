"""Draws scenarios from past days. Each sample takes all its series from one day.

That keeps the real correlations between the series.
"""

from itertools import groupby

import numpy as np

from solver_core.base.series import Floats, by_clock, clock_steps
from solver_core.base.timeline import Horizon, Timeline
from solver_core.inputs.layers import (
    DAY_AHEAD,
    PRICED_FROM_DAY_AHEAD,
    Key,
    drawn_from,
    flatten,
    layer_steps,
)
from solver_core.scenarios.noise import Noise
from solver_core.schema.uncertainty import PastDay


class PastPaths:
    """Holds each series' past days on the local clock, and which day each sample takes."""

    def __init__(self, history: list[PastDay], horizon: Horizon, noise: Noise) -> None:
        days = sorted(history, key=lambda day: day.delivery_day)
        paths = [_paths(day, horizon) for day in days]
        self._paths = {key: np.stack([day[key] for day in paths]) for key in drawn_from(days[0])}
        self._with_forecast = flatten(days[0].forecasts).keys()
        self._clock = clock_steps(noise.timeline)
        dates = groupby(start.date() for start in noise.timeline.local_starts)
        lengths = [len(list(steps)) for _, steps in dates]
        drawn = [noise.choices(len(days), "history", str(part)) for part in range(len(lengths))]
        self._day = np.repeat(np.column_stack(drawn), lengths, axis=1)

    def __contains__(self, key: Key) -> bool:
        return key in self._paths

    def draw(self, key: Key, forecast: Floats | None, day_ahead: Floats | None) -> Floats:
        """Returns one series' samples, as (sample, step).

        An imbalance or activation price is the drawn day-ahead price plus the past day's spread. A
        series with past forecasts is today's forecast plus the past error. Any other is the past
        outcome.
        """
        path = self._paths[key][self._day, self._clock]
        if key.quantity in PRICED_FROM_DAY_AHEAD:
            assert day_ahead is not None
            return day_ahead + path
        return forecast + path if key in self._with_forecast and forecast is not None else path


def _paths(day: PastDay, horizon: Horizon) -> dict[Key, Floats]:
    timeline = Timeline.of(horizon.model_copy(update={"delivery_day": day.delivery_day}))
    forecasts, actuals = layer_steps(day.forecasts, timeline), layer_steps(day.actuals, timeline)
    clock = clock_steps(timeline)
    paths = {}
    for key, actual in actuals.items():
        is_spread = key.quantity in PRICED_FROM_DAY_AHEAD
        path = actual - (actuals[DAY_AHEAD] if is_spread else forecasts.get(key, 0))
        paths[key] = by_clock(path, clock, timeline.step_minutes)
    return paths
