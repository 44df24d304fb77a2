"""What a battery's maker adds to its ratings: cycles per day, and a taper as it fills."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import LinearExpression, lag
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import along, larger
from solver_core.assets.storage.ratings import Ratings
from solver_core.assets.storage.recovery import DIM
from solver_core.assets.storage.schema import Storage


def limit_cycles(
    model: AssetBuilder, units: Sequence[Storage], rated: Ratings, discharge: LinearExpression
) -> None:
    """Limits the energy that a battery may give in a day, as its warranty does.

    Σ Δ·discharge / efficiency ≤ cycles × capacity in each local day.

    The first day has `cycles_today` fewer. A unit that starts above its capacity may always give up
    the excess.
    """
    limited = along(DIM, (unit.max_cycles_per_day is not None for unit in units)) > 0
    if not limited.values.any():
        return
    timeline = model.context.timeline
    days = timeline.blocks(24)
    model.dimension("day", range(len(days)))
    in_day = xr.Variable(("day", "step"), [np.isin(range(timeline.steps), day) for day in days])
    made = along(DIM, (model.context.state(unit).cycles_today or 0 for unit in units))
    cycles = along(DIM, (unit.max_cycles_per_day or 0 for unit in units))
    cycles = cycles - made * along("day", (day.start == 0 for day in days))
    capacity_mwh = along(DIM, (unit.capacity_mwh for unit in units))
    allowed_mwh = larger(cycles * capacity_mwh, rated.first_max_mwh - capacity_mwh)
    taken_mwh = (discharge * (in_day * model.hours / rated.discharge_efficiency)).sum("step")
    model.add_constraints(taken_mwh <= allowed_mwh, name="storage_cycles_per_day", mask=limited)


def taper(
    model: AssetBuilder,
    units: Sequence[Storage],
    rated: Ratings,
    energy: LinearExpression,
    charge_mw: LinearExpression,
    *,
    name: str,
    further_mwh: LinearExpression | float = 0,
) -> None:
    """Lowers a battery's charging power as it fills.

    charge ≤ rating × (1 − slope × (mean energy − where the taper starts)).

    The mean is that of the step's start and its end, with `further_mwh` more at the end. For a unit
    that starts above its capacity, the line moves down with its ceiling.
    """
    slope = along(DIM, (unit.taper_per_mwh for unit in units))
    if not slope.values.any():
        return
    span_mwh = along(DIM, (unit.capacity_mwh - unit.taper_from_mwh for unit in units))
    room = -energy + rated.max_mwh
    first_room_mwh = rated.first_max_mwh - rated.initial_mwh
    mean_room = (lag(room, initial=first_room_mwh) + room - further_mwh) / 2
    allowed_mw = (1 + (mean_room - span_mwh) * slope) * rated.charge_mw
    model.add_constraints(charge_mw <= allowed_mw, name=name, mask=slope > 0)
