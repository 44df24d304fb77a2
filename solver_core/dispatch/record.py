"""What a chain of schedules has decided and measured, so that a settlement can keep to it.

A re-dispatch covers only the steps that are left. Its request's `elapsed` carries the rest.
"""

from collections.abc import Mapping
from typing import Any

from solver_core.dispatch.inheritance import Document
from solver_core.results.handover import state_after
from solver_core.results.plan import Plan
from solver_core.schema.setting import setting_of


def decided_all_day(plan: Plan) -> Document:
    """The plan's `on` and `unit_reserve_mw`, after those of the steps that it has left behind.

    A unit is left out if the chain does not tell what was decided for it in those steps.
    """
    elapsed = plan.request.elapsed
    own = plan.decisions.model_dump(include={"on", "unit_reserve_mw"})
    if elapsed is None or elapsed.steps == 0:
        return own

    def joined(before: Mapping[str, Any], now: Mapping[str, Any]) -> Document:
        return {
            name: joined(before[name], part)
            if isinstance(part, dict)
            else before[name][: elapsed.steps] + part
            for name, part in now.items()
            if name in before
        }

    return joined(elapsed.model_dump(include=set(own)), own)


def measured_mwh(plan: Plan) -> dict[str, list[float | None]]:
    """By store, the energy measured at the end of each step so far; None where none was.

    A reading inside a step stands at the step's end, with what the set point adds until then.
    """
    if (elapsed := plan.request.elapsed) is None:
        return {}
    is_inside = setting_of(plan.request).gone_h > 0
    step = elapsed.steps if is_inside else elapsed.steps - 1
    readings = dict(elapsed.measured_mwh)
    if step >= 0 and elapsed.measured_now:
        states = state_after(plan, 1) if is_inside else plan.request.state
        for name in sorted(states.keys() & elapsed.measured_now):
            earlier = readings.get(name, [])[:step]
            readings[name] = [*earlier, *[None] * (step - len(earlier)), states[name].energy_mwh]
    return readings


def record_after(previous: Plan, first: int, given_state: object) -> Document:
    """The fields of `elapsed` for a follow-up from step `first` on, which gives `given_state`."""
    before = previous.request.elapsed
    states = given_state.items() if isinstance(given_state, dict) else ()
    measured = [
        name for name, one in states if isinstance(one, dict) and one.get("energy_mwh") is not None
    ]
    if before and first == 0 and setting_of(previous.request).gone_h:
        # The earlier reading's step is still running, so it has no place at a step's end yet.
        measured = list(dict.fromkeys([*before.measured_now, *measured]))
    steps = first + (before.steps if before else 0)
    return decided_all_day(previous) | {
        "measured_mwh": {name: mwh[:steps] for name, mwh in measured_mwh(previous).items()},
        "measured_now": measured,
    }
