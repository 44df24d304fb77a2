"""What each asset should do in the steps that are left."""

from solver_core.results.plan import Plan
from solver_core.schema.results import Setpoint


def setpoints(plan: Plan) -> list[Setpoint]:
    """One value for each asset and step of a re-dispatch. Any other plan has none."""
    edges = plan.timeline.edges
    return [
        Setpoint(asset=asset, start=edges[step], end=edges[step + 1], power_mw=power_mw)
        for asset, by_step in plan.decisions.setpoints_mw.items()
        for step, power_mw in enumerate(by_step)
    ]
