"""Wind and solar: up to the available power, and exactly that when not curtailable."""

import numpy as np

from solver_core.assets.fleet import Fleet, along, choose
from solver_core.model.draft import Draft

DIM = "renewable"


def add_renewables(draft: Draft) -> Fleet | None:
    """power = available − curtailed, with 0 ≤ curtailed ≤ available."""
    problem = draft.problem
    units = problem.request.portfolio.renewables
    if not units:
        return None
    ids = [unit.id for unit in units]
    draft.dimension(DIM, ids)
    available = problem.given_for("power_mw", "asset", ids, DIM) * problem.availability(units, DIM)
    curtailable = along(DIM, (unit.curtailable for unit in units))
    curtailed = draft.variable(
        "renewable_curtailed", ("scenario", DIM, "step"), upper=available * curtailable
    )
    draft.prefer_less(curtailed)
    if not np.all(curtailable.values):
        # Cheaper than overloading the grid, so it is the unit that gets named and cut.
        curtailed += draft.relief(
            "curtailable",
            "MW",
            ids,
            DIM,
            price=draft.limit_relief_price / 2,
            upper=available * (1 - curtailable),
        )
    pays_to_stop = (problem.given("day_ahead_price") < 0) & (curtailable > 0)
    return Fleet(
        DIM,
        units,
        power_mw=-curtailed + available,
        typical_mw=choose(pays_to_stop, 0, available),
        published={"available_mw": curtailed * 0 + available, "curtailed_mw": curtailed},
    )
