"""The devices inside a plan's assets, such as each car, worked out when they are asked for."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from solver_core.results.members import Members
from solver_core.results.plan import Plan
from solver_core.results.view import PlanView


def device_rows(plan: Plan, scenarios: Iterable[int]) -> Iterator[Mapping[str, Any]]:
    """Yields the `devices` table in pieces, one for each scenario and kind.

    Each has the columns scenario, asset, device, step and power_mw, and those of its kind.
    """
    view = PlanView.of(plan)
    for scenario in scenarios:
        if plan.fleets and plan.fleets.parts:
            yield _member_rows(plan, scenario)
        for kind, units in view.request.portfolio.by_kind:
            if kind.device_rows:
                rows = kind.device_rows(view, units, scenario)
                yield {"scenario": [view.scenario_ids[scenario]] * len(rows["step"]), **rows}


def _member_rows(plan: Plan, scenario: int) -> Mapping[str, Any]:
    """The rows of grouped devices. Each is listed under the group that it has most of."""
    members, steps = Members(plan, [scenario]), plan.timeline.steps
    own = members.dispatch(list(members.shares))
    groups = [max(shares, key=shares.__getitem__) for shares in members.shares.values()]
    return {
        "scenario": np.repeat(own["scenario"].values, len(groups) * steps),
        "asset": np.repeat(np.array(groups, dtype=object), steps),
        "device": np.repeat(np.array(list(members.shares), dtype=object), steps),
        "step": np.tile(np.arange(steps), len(groups)),
        **{name: own[name].values.ravel() for name in ("power_mw", "energy_mwh") if name in own},
    }
