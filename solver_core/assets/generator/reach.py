"""What generators can deliver: any output up to their rating, unless they are committed."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.assets.generator.schema import Generator
from solver_core.assets.reach import Reach, most_held_mw
from solver_core.assets.view import View


def reach(view: View, units: Sequence[Generator], _: float) -> Iterator[Reach]:
    for unit in units:
        most_mw = view.availability(unit.id) * unit.max_mw
        least_mw, held_mw = 0 * most_mw, most_held_mw(view, unit.reserve, most_mw)
        if (on := view.decisions.on.get(unit.id)) is not None:
            standby_mw = unit.reserve.max_standby_mw if unit.reserve else 0
            least_mw = np.where(on, unit.min_mw, 0)
            most_mw = np.where(on, most_mw, np.minimum(most_mw, standby_mw))
        step_h = view.timeline.step_h
        ramps = (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
        is_slow = any(ramp is not None and ramp * step_h < unit.max_mw for ramp in ramps)
        is_slow |= on is None and max(unit.min_up_h, unit.min_down_h) > step_h
        yield Reach(unit.id, least_mw, most_mw, held_mw, is_slow)
