"""What the `costs.py` of several kinds share.

Each of those defines `profit(view, units)`: for each of the kind's profit lines, money by scenario
and step, with costs negative.
"""

from solver_core.assets.setting import Holder
from solver_core.assets.view import View
from solver_core.base.series import Floats

Lines = dict[str, Floats | float]


def reserve_cost(view: View, unit: Holder) -> Floats | float:
    if unit.reserve is None:
        return 0
    per_hour: Floats = (
        unit.reserve.capacity_cost_per_mw_h * view.reserve("held_mw", holder=unit.id)
        + unit.reserve.deploy_cost_per_mwh * view.reserve("deployed_mw", holder=unit.id)
    ).sum(axis=(0, 1))
    return view.hours * per_hour
