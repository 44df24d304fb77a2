"""What heat pumps can draw. Their network says whether it has a use for the heat."""

from collections.abc import Iterator, Sequence

from solver_core.assets.heat_pump.schema import HeatPump
from solver_core.assets.reach import Reach, most_held_mw
from solver_core.assets.view import View


def reach(view: View, pumps: Sequence[HeatPump], _: float) -> Iterator[Reach]:
    for pump in pumps:
        max_mw = view.availability(pump.id) * pump.max_mw
        yield Reach(pump.id, -max_mw, 0 * max_mw, most_held_mw(view, pump.reserve, max_mw))
