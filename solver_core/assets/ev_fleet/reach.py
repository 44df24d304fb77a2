"""A fleet as one reservoir: the energy that its cars may, and must, have gained by each step."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from solver_core.assets.ev_fleet.groups import of_real_cars
from solver_core.assets.ev_fleet.plugs import Plugs
from solver_core.assets.ev_fleet.schema import EvFleet
from solver_core.assets.reach import Reach, Reservoir, may_go_unserved, most_held_mw, pair
from solver_core.assets.view import View
from solver_core.base.series import Floats


def reach(
    view: View, fleets: Sequence[EvFleet], highest_price: float
) -> Iterator[Reach | Reservoir]:
    """Where the cars differ by scenario, each limit is the widest: that is like the weather."""
    limits = of_real_cars(view, fleets, partial(_limits, len(fleets), view.timeline.steps))
    floors_mwh, ceilings_mwh = limits[:2]
    lent_mwh = limits[2].sum(axis=-1).max(axis=-1)
    charge_mw, discharge_mw = limits[3:].max(axis=2)
    for at, fleet in enumerate(fleets):
        held_mw = most_held_mw(view, fleet.reserve, charge_mw[at] + discharge_mw[at])
        yield Reach(fleet.id, -charge_mw[at], discharge_mw[at], held_mw)

        unmet_mwh = view.asset("unmet_mwh", fleet.id).sum(axis=1, keepdims=True)
        if may_go_unserved(fleet, highest_price):
            unmet_mwh = np.full_like(unmet_mwh, np.inf)
        floor_mwh = ((floors_mwh[at] - unmet_mwh).min(axis=0) + lent_mwh[at]).clip(min=0)
        # One car may charge another, which loses energy that the fleet's own meter does not show.
        loss = 1 / fleet.discharge_efficiency - fleet.charge_efficiency
        yield Reservoir(
            [fleet.id],
            float(lent_mwh[at]),
            floor_mwh,
            ceilings_mwh[at].max(axis=0) + lent_mwh[at],
            gain=pair(view, fleet.charge_efficiency),
            drain=pair(view, 1 / fleet.discharge_efficiency),
            inflow_mw=pair(view, -loss * np.minimum(charge_mw[at], discharge_mw[at]), 0),
            is_battery=False,
        )


def _limits(fleets: int, steps: int, plugs: Plugs) -> Floats:
    """By (fleet, scenario, step): the least and most gained, spare energy arriving, and ratings."""

    def by_fleet(values: Floats) -> Floats:
        return plugs.by_fleet(values, fleets, steps)

    def with_departed(gained_mwh: Floats) -> Floats:
        staying_mwh = by_fleet(gained_mwh * ~plugs.last)
        return np.asarray(staying_mwh + by_fleet(gained_mwh * plugs.last).cumsum(axis=-1))

    spare_mwh = plugs.given["spare_mwh"]
    gains_mwh = np.maximum(plugs.due_mwh, -spare_mwh), plugs.given["energy_mwh"]
    others = spare_mwh * plugs.first, plugs.charge_mw, plugs.discharge_mw
    return np.array([*map(with_departed, gains_mwh), *map(by_fleet, others)])
