"""When generators run: on, start and stop, with minimum times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import LinearExpression, lag
from solver_core.assets.context import AssetBuilder, Context
from solver_core.assets.contribution import along, choose, smaller
from solver_core.assets.generator.schema import Generator
from solver_core.base.series import Floats

DIM = "generator"


@dataclass(frozen=True)
class Commitment:
    on: LinearExpression
    start: LinearExpression
    stop: LinearExpression
    resting: LinearExpression
    """1 while a unit is off and within its minimum down time."""


def commit(model: AssetBuilder, units: Sequence[Generator], can_run: xr.Variable) -> Commitment:
    """Adds the variables and rows for when each generator is on, starts and stops.

    on − on before = start − stop; starts within min_up ≤ on; stops within min_down ≤ 1 − on.

    Minimum times are rounded up to whole steps and carried over from the initial state. The end of
    the horizon cuts them short.
    """
    context = model.context
    steps_covering = context.timeline.steps_covering
    must_run, must_rest = _carried_over(context, units, can_run.values)
    lower, upper = must_run, can_run.values * (1 - must_rest)
    replayed = bool(context.fixed.on)
    if replayed:
        lower = upper = np.array([context.fixed.on[unit.id] for unit in units]) * can_run.values
    day_ahead = context.setting.options.commitment == "day_ahead"
    dims = (DIM, "step") if day_ahead else ("scenario", DIM, "step")
    low, high = (xr.Variable((DIM, "step"), bound) for bound in (lower, upper))
    on = model.add_variables(
        lower=low, upper=high, dims=dims, name="generator_on", integer=True, yields="both"
    )
    start = model.add_variables(lower=0, upper=1, dims=dims, name="generator_start", yields="both")
    stop = model.add_variables(lower=0, upper=1, dims=dims, name="generator_stop", yields="both")
    was_on = lag(on, initial=along(DIM, (bool(context.state(unit).on) for unit in units)))
    model.add_constraints(on - was_on == start - stop, name="generator_switching")

    def window(hours: Sequence[float]) -> xr.Variable:
        """Returns the number of steps for which a start or a stop binds each unit.

        A switch in a step that has begun comes late in it, so it may bind one step further.
        """
        times_h = [0 if replayed else time for time in hours]
        usual = along(DIM, (max(1, steps_covering(time)) for time in times_h))
        if not context.setting.gone_h:
            return usual
        of_first = along(DIM, map(context.setting.steps_from_now, times_h))
        begun = xr.Variable("step", np.arange(context.timeline.steps) + 1)
        return choose(begun == of_first, of_first, usual)

    run_steps = window([unit.min_up_h for unit in units])
    if context.causal:
        # A unit that trips soon after its start cannot finish that run.
        step = np.arange(context.timeline.steps)
        last_outage = np.maximum.accumulate(np.where(can_run.values > 0, -np.inf, step), axis=1)
        run_steps = smaller(xr.Variable((DIM, "step"), (step - last_outage).clip(min=1)), run_steps)
    recent_starts = start.window_sum(run_steps)
    recent_stops = stop.window_sum(window([unit.min_down_h for unit in units]))
    model.add_constraints(recent_starts <= on, name="generator_min_up")
    model.add_constraints(recent_stops + on <= 1, name="generator_min_down")

    # A unit with no minimum down time could start again at once, so it is not resting.
    slow = along(DIM, (unit.min_down_h > 0 for unit in units))
    resting = recent_stops * slow + xr.Variable((DIM, "step"), must_rest * (1 - lower))
    return Commitment(on, start, stop, resting)


def _carried_over(
    context: Context, units: Sequence[Generator], can_run: Floats
) -> tuple[Floats, Floats]:
    """Marks the first steps in which the initial state keeps each unit on, and keeps it off.

    An outage ends a run, whatever its minimum up time.
    """
    must_run, must_rest = np.zeros((2, *can_run.shape))
    for row, unit in enumerate(units):
        state = context.state(unit)
        if state.for_h is None:
            continue
        if state.on:
            must_run[row, : context.setting.steps_from_now(unit.min_up_h - state.for_h)] = 1
        else:
            must_rest[row, : context.setting.steps_from_now(unit.min_down_h - state.for_h)] = 1
    return must_run * np.minimum.accumulate(can_run, axis=1), must_rest
