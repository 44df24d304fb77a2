"""Heat networks: boiler fuel, heat that is not delivered, and the value of what is left."""

from collections.abc import Sequence

from solver_core.assets.costs import Lines
from solver_core.assets.heat_network.schema import HeatNetwork
from solver_core.assets.store import end_value
from solver_core.assets.view import View


def profit(view: View, networks: Sequence[HeatNetwork]) -> Lines:
    costs = (
        each.boiler_cost_per_mwh * view.hours * view.asset("boiler_mw", each.id)
        + each.unmet_cost_per_mwh * view.asset("unmet_mwh", each.id)
        for each in networks
    )
    return {"heat": -sum(costs), "end_value": sum(end_value(view, each) for each in networks)}
