"""What wind and solar can deliver on the mean day."""

from collections.abc import Iterator, Sequence

from solver_core.assets.reach import Reach
from solver_core.assets.renewable.schema import Renewable
from solver_core.assets.view import View


def reach(view: View, units: Sequence[Renewable], _: float) -> Iterator[Reach]:
    for unit in units:
        available_mw = view.probability @ view.asset("available_mw", unit.id)
        least_mw = available_mw.clip(max=0) if unit.curtailable else available_mw
        yield Reach(unit.id, least_mw, available_mw)
