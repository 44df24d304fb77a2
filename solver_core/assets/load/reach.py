"""What loads draw on the mean day, and how far contracted customers can move it."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.assets.load.schema import Load, Programme
from solver_core.assets.reach import Reach, may_go_unserved
from solver_core.assets.view import DOWN, UP, View


def reach(view: View, loads: Sequence[Load], highest_price: float) -> Iterator[Reach]:
    for load in loads:
        demand_mw = view.probability @ view.asset("demand_mw", load.id)
        shed_mw = view.asset("shed_mw", load.id).max(axis=0)
        if may_go_unserved(load, highest_price):
            shed_mw = demand_mw.clip(min=0)
        yield Reach(load.id, -demand_mw, shed_mw - demand_mw)
    for programme in view.setting.plant.units(Programme):
        if programme.reserve:
            ratio = view.probability @ view.given("response_ratio", programme=programme.id)
            contracted_mw = view.contracted_mw(programme.id)[:, 0] * np.maximum(ratio, 1)
            yield Reach(programme.id, -contracted_mw[DOWN], contracted_mw[UP], contracted_mw)
