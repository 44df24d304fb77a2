"""Relaxed groups, which can do all that their cars can and so give a bound on the profit.

Each limit of a group is the sum of its cars' limits. That lets one car charge in another's place,
so cars with like times and needs are grouped, to keep the bound close.
"""

import numpy as np

from solver_core.assets.ev_fleet.plugs import Indices
from solver_core.assets.ev_fleet.stays import Entries, Stays, common_to
from solver_core.base.clusters import cells_of
from solver_core.base.series import Floats

# A distance beyond any two times of a horizon, so that clustering first separates the sorts.
_APART = 1e5


def relaxed(stays: Stays, most_groups: int) -> tuple[list[Entries], Indices]:
    """Clusters the cars. Returns the groups, and each car's number among them."""
    steps, rate_mwh = stays.plugs.step[0], stays.rate_mwh.clip(min=1e-9)
    length = stays.last - stays.first + 1
    points = np.column_stack(
        [
            steps[stays.first],
            steps[stays.last],
            2 * np.minimum(stays.need_mwh / rate_mwh, length),
            np.minimum((stays.given("energy_mwh") - stays.need_mwh) / rate_mwh, length),
            _APART * stays.sort,
        ]
    )
    cell = cells_of(points, rate_mwh, most_groups + len(np.unique(stays.sort)) - 1)
    _, group = np.unique(cell * (stays.sort.max() + 1) + stays.sort, return_inverse=True)
    groups = [_sum_of(stays, np.flatnonzero(group == one)) for one in range(group.max() + 1)]
    return groups, group


def _sum_of(stays: Stays, cars: Indices) -> Entries:
    """One group with the summed limits of `cars`, from the first arrival to the last departure.

    Its energy includes what the cars that have left gained, and nothing for those yet to come.
    """
    plugs, step = stays.plugs, stays.plugs.step[0]
    first, last = stays.first[cars], stays.last[cars]
    steps = np.arange(step[first].min(), step[last].max() + 1)
    entries = np.flatnonzero(np.isin(stays.car, cars))

    def present(values: Floats) -> Floats:
        return np.bincount(step[entries] - steps[0], values[0, entries], len(steps)).astype(float)

    def since(at: Indices, values: Floats) -> Floats:
        return np.bincount(at - steps[0], values, len(steps) + 1).cumsum()[:-1]

    due_mwh, spare_mwh = plugs.due_mwh[0, last], stays.given("spare_mwh")[cars]
    lowest_mwh = since(step[first], spare_mwh)
    # The model limits unmet energy to due + spare, which must be no less than the cars' own limits.
    lowest_mwh[-1] += (-due_mwh - spare_mwh).clip(min=0).sum()
    return common_to(stays, cars[0], steps) | {
        "whole": present(plugs.whole.astype(float)) > 0,
        "most_in_mw": present(plugs.charge_mw),
        "most_out_mw": present(plugs.discharge_mw),
        "charge_mw": present(plugs.charge_mw),
        "due_mwh": present(plugs.due_mwh) + since(step[last] + 1, due_mwh),
        "energy_mwh": since(step[first], stays.given("energy_mwh")[cars]),
        "spare_mwh": lowest_mwh,
    }
