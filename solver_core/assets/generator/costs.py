"""Generators: fuel, running, starts, stops and reserve."""

from collections.abc import Sequence

import numpy as np

from solver_core.assets.costs import Lines, reserve_cost
from solver_core.assets.generator.schema import Generator
from solver_core.assets.view import View
from solver_core.base.series import Floats


def profit(view: View, units: Sequence[Generator]) -> Lines:
    return {"generators": -sum(_cost(view, unit) for unit in units)}


def switching(view: View, unit: Generator) -> Floats:
    """Returns 1 in the steps in which a generator starts, −1 where it stops, and otherwise 0."""
    initially = float(bool(view.state(unit.id).on))
    return np.diff(view.asset("on", unit.id), axis=1, prepend=initially)


def _cost(view: View, unit: Generator) -> Floats:
    switches = switching(view, unit)
    per_hour = unit.no_load_cost_per_h * view.asset("on", unit.id)
    # A plan from before costs could vary has no such series.
    varies = "cost_per_mwh" in view.scenarios
    cost_per_mwh = view.given("cost_per_mwh", generator=unit.id) if varies else unit.cost_per_mwh
    per_hour += cost_per_mwh * view.asset("power_mw", unit.id)
    per_step: Floats = unit.start_cost * (switches > 0.5) + unit.stop_cost * (switches < -0.5)
    return view.hours * per_hour + per_step + reserve_cost(view, unit)
