"""What a follow-up inside the delivery day carries over from the steps that have passed."""

from datetime import datetime

import numpy as np

from solver_core.base.review import NAMES_SHOWN, listing
from solver_core.base.series import Floats, instant_text, to_steps
from solver_core.dispatch.inheritance import Document, inherit
from solver_core.dispatch.rest_of_day import cut, held_all_day
from solver_core.inputs import parse_request
from solver_core.inputs.layers import BY_PRODUCT, INTRADAY, STANDS_FOR, Key, layer_steps, nest
from solver_core.results.accounts import profit_before_as_of, profit_by_step, profit_per_hour
from solver_core.results.handover import state_at
from solver_core.results.plan import Plan
from solver_core.results.statistics import counted_on_mw, expected_price
from solver_core.results.view import PlanView
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import day_timeline, hours_gone, unaccounted_h

# Starts and stops are paid when their step begins. Other one-off sums fall due at its end.
_PAID_FIRST = ("generators",)


def planned_state(previous: Plan, as_of: datetime, measured: object) -> tuple[Document, list[str]]:
    """The state at `as_of` as `previous` expected it, and a warning for what rests on it.

    A unit that is measured in another mode, such as off and not on, keeps none of it.
    """
    states, unmeasured = {}, []
    for name, state in state_at(previous, as_of).items():
        planned = state.model_dump(exclude_unset=True)
        given = measured.get(name) if isinstance(measured, dict) else None
        given = given if isinstance(given, dict) else {}
        modes = (field for field, value in planned.items() if isinstance(value, bool))
        if any(given.get(field, planned[field]) != planned[field] for field in modes):
            planned = dict.fromkeys(planned)
        states[name] = planned
        if planned and not given.keys() & planned.keys():
            unmeasured.append(name)
    named = listing(unmeasured) if len(unmeasured) > NAMES_SHOWN else ", ".join(unmeasured)
    warning = (
        f"No measured state is given for {named}, so the one that the schedule "
        f"followed expected at {instant_text(as_of)} is taken."
    )
    return states, [warning] if unmeasured else []


def rest_of(
    previous: Plan, request: ScheduleRequest, state: object, first: int, carried: Document
) -> ScheduleRequest:
    """Cuts `request`, which has the steps of `previous`, to those from `first` on, in `state`.

    `carried` are further fields of its `elapsed`.
    """
    before = previous.request.elapsed
    profit = dict(before.profit_breakdown) if before else {}
    for line, money in _earned(previous, request, first).items():
        profit[line] = round(profit.get(line, 0) + money, 9)
    counted_on_before_mw = []
    if before is None:
        day = _start_of_day(previous, request)
    else:
        day = before.model_dump(mode="json") | {"commitments": held_all_day(request)}
        all_day_mw = to_steps(before.counted_on_mw, day_timeline(request))
        counted_on_before_mw = all_day_mw[: before.steps].tolist()
    document = cut(request, state, first)
    document["elapsed"] = (
        day
        | carried
        | {
            "steps": first + (before.steps if before else 0),
            "until": request.as_of,
            "profit_breakdown": profit,
            "counted_on_mw": [*counted_on_before_mw, *counted_on_mw(previous).tolist()],
        }
    )
    if request.as_of == day_timeline(request).start:
        document["elapsed"]["measured_state"] = document["state"]
    return _with_value_gained(previous, parse_request(document))


def _with_value_gained(previous: Plan, rest: ScheduleRequest) -> ScheduleRequest:
    """Adds the `end_value` of the energy that each store has gained since the schedule before."""
    assert rest.elapsed is not None
    profit = dict(rest.elapsed.profit_breakdown)
    for name, was in previous.request.state.items():
        if was.end_value_per_mwh and name in rest.state:
            profit["end_value"] += was.end_value_per_mwh * (
                rest.state[name].energy_mwh - was.energy_mwh
            )
    elapsed = rest.elapsed.model_copy(update={"profit_breakdown": profit})
    return rest.model_copy(update={"elapsed": elapsed})


def _start_of_day(previous: Plan, request: ScheduleRequest) -> Document:
    """Keeps what a settlement needs of the whole day, before the request is cut to its rest."""
    earlier, timeline = previous.request, previous.timeline
    expected = layer_steps(earlier.forecasts, timeline)
    by_scenario = [expected | layer_steps(one, timeline) for one in earlier.scenarios or []]
    for key in {key for layer in by_scenario for key in layer}:
        if all(key in layer for layer in by_scenario):
            weights = previous.scenarios["probability"].values
            expected[key] = weights @ np.array([layer[key] for layer in by_scenario])
    expected |= layer_steps(request.clearing_prices or Forecasts(), timeline)
    measures = {*BY_PRODUCT, *Forecasts.model_fields} - {INTRADAY.quantity, *STANDS_FOR}
    inherited = earlier.model_dump(mode="json", include={"state", "forecasts"})
    inherited["forecasts"].pop(INTRADAY.quantity)
    series = nest(
        {key: values.tolist() for key, values in expected.items() if key.quantity in measures}
    )
    backup = request.market.backup
    return {
        **inherit(inherited, {"forecasts": series}),
        **request.model_dump(mode="json", include={"commitments", "clearing_prices"}),
        "since": earlier.as_of if hours_gone(timeline, earlier.as_of) else None,
        "backup": backup and backup.model_dump(mode="json"),
    }


def _earned(previous: Plan, request: ScheduleRequest, first: int) -> dict[str, float]:
    """What `previous` earned until `request.as_of`, which lies in step `first`.

    The trades count as they are held, and the rest as it was planned.
    """
    view = PlanView.of(previous)
    timeline, held = previous.timeline, request.commitments
    assert held is not None and held.energy_mw is not None
    known = layer_steps(request.clearing_prices or Forecasts(), timeline)

    def price(name: str, product: str | None = None) -> Floats:
        key = Key(name, product or "")
        return known[key] if key in known else expected_price(previous, name, product)

    position_mw = to_steps(held.energy_mw, timeline)
    trades = {"day_ahead": position_mw * price("day_ahead_price")}
    trades["intraday"], trades["reserve_capacity"] = np.zeros((2, timeline.steps))
    for trade in held.intraday_trades:
        position_mw = position_mw + to_steps(trade.volume_mw, timeline)
        trades["intraday"] += to_steps(trade.volume_mw, timeline) * to_steps(trade.price, timeline)
    for name, award in held.reserve_mw.items():
        paid = held.reserve_price.get(name)
        rate = price("capacity_price", name) if paid is None else to_steps(paid, timeline)
        trades["reserve_capacity"] += to_steps(award, timeline) * rate

    # Of the scenarios, those that cleared nearest to the true position tell what a step cost.
    distance_mw = abs(view.grid("cleared_mw") + view.grid("intraday_mw") - position_mw)
    weights = view.probability[:, None] * (distance_mw <= distance_mw.min(axis=0) + 1e-6)
    weights /= weights.sum(axis=0)
    assert request.as_of is not None
    passed_h = view.setting.hours_until(request.as_of)
    lines = profit_by_step(view, true_prices=False)
    if len(passed_h) > first:
        for line, rate in profit_per_hour(view).items():
            once = lines[line][:, first] - rate[:, first] * view.hours[first]
            lines[line][:, first] = rate[:, first] * passed_h[first] + once * (line in _PAID_FIRST)
    estimated = profit_before_as_of(view)
    earned = {
        line: (weights * money)[:, : len(passed_h)].sum()
        + (weights[:, 0] * estimated.get(line, 0)).sum()
        for line, money in lines.items()
    }
    for line, rate in trades.items():
        earned[line] = rate[: len(passed_h)] @ passed_h + rate[0] * unaccounted_h(previous.request)
    # The running step's capacity is paid in whole to the plan that holds the rest of it.
    earned["reserve_capacity"] = trades["reserve_capacity"][:first].sum() * timeline.step_h
    return {line: float(money) for line, money in earned.items()}
