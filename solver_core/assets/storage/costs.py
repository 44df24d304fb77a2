"""Storage: wear, reserve, and the value of what is left."""

from collections.abc import Sequence

from solver_core.assets.costs import Lines, reserve_cost
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import end_value
from solver_core.assets.view import View
from solver_core.base.series import Floats


def profit(view: View, units: Sequence[Storage]) -> Lines:
    return {
        "storage": -sum(_cost(view, unit) for unit in units),
        "end_value": sum(end_value(view, unit) for unit in units),
    }


def _cost(view: View, unit: Storage) -> Floats:
    cycled_mw = view.asset("charge_mw", unit.id) + view.asset("discharge_mw", unit.id)
    return view.hours * unit.cycle_cost_per_mwh * cycled_mw + reserve_cost(view, unit)
