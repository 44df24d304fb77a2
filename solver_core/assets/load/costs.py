"""Loads: what customers pay, what their reserve costs, and the load that is lost."""

from collections.abc import Sequence

from solver_core.assets.costs import Lines
from solver_core.assets.load.schema import Load, Programme
from solver_core.assets.view import View
from solver_core.base.series import Floats


def profit(view: View, loads: Sequence[Load]) -> Lines:
    hours, programmes = view.hours, view.setting.plant.units(Programme)
    return {
        "customer_revenue": -sum(
            hours * view.given("tariff", load=load.id) * view.asset("power_mw", load.id)
            for load in loads
        ),
        "customer_reserve": -sum(_programme_cost(view, each) for each in programmes),
        "lost_load": -sum(
            hours * load.lost_load_cost_per_mwh * view.asset("shed_mw", load.id) for load in loads
        ),
    }


def _programme_cost(view: View, programme: Programme) -> Floats | float:
    if programme.reserve is None:
        return 0
    ratio = view.given("response_ratio", programme=programme.id)
    per_hour: Floats = (
        programme.reserve.capacity_cost_per_mw_h * view.contracted_mw(programme.id)
        + programme.reserve.deploy_cost_per_mwh * ratio * view.customers_called_mw(programme.id)
    ).sum(axis=0)
    return view.hours * per_hour
