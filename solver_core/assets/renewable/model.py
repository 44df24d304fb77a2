"""Wind and solar: up to the available power, and exactly that when not curtailable."""

from collections.abc import Sequence

import numpy as np

from solver_core.algebra.expressions import LinearExpression, not_negative
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import Contribution, along, choose
from solver_core.assets.renewable.schema import Renewable

DIM = "renewable"
DIMS = ("scenario", DIM, "step")


def add(model: AssetBuilder, units: Sequence[Renewable]) -> Contribution:
    """Adds the renewables to the model: power = available − curtailed, both at least 0."""
    context = model.context
    ids = [unit.id for unit in units]
    available = context.given_for("power_mw", "asset", ids, DIM) * context.availability(units, DIM)
    curtailable = along(DIM, (unit.curtailable for unit in units))
    # A meter may show a unit drawing power at night, which no curtailment stops.
    output = not_negative(available)
    curtailed = model.add_variables(
        lower=0,
        upper=output * curtailable,
        dims=DIMS,
        name="renewable_curtailed",
    )
    model.add_tie_break(curtailed)
    if not np.all(curtailable.values):
        # Cheaper than overloading the grid, so it is the unit that gets named and cut.
        curtailed += model.add_slack(
            "curtailable",
            "MW",
            ids,
            DIM,
            price=model.limit_slack_price / 2,
            upper=output * (1 - curtailable),
        )
    pays_to_stop = (context.given("day_ahead_price") < 0) & (curtailable > 0)

    def leeway(_: object) -> LinearExpression:
        most_mw = output * curtailable
        less = model.add_variables(0, most_mw, dims=DIMS, name="renewable_less")
        model.add_constraints(less + curtailed <= output, name="renewable_less_within_output")
        return less

    return Contribution(
        DIM,
        units,
        power_mw=-curtailed + available,
        typical_mw=choose(pays_to_stop, 0, available),
        published={"available_mw": curtailed * 0 + available, "curtailed_mw": curtailed},
        leeway=leeway if curtailable.values.any() else None,
        memoryless=1,
        turning_price=choose(curtailable > 0, 0, np.nan),
    )
