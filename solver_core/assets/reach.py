"""What a kind tells the check of deliverability: the power and the energy that it has room for.

Arrays are by step, on the scenarios' mean day. None of this comes from the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver_core.assets.asset import Asset, UnitReserve
from solver_core.assets.view import View
from solver_core.base.series import Floats


@dataclass(frozen=True)
class Reach:
    """The least and the most that one asset can inject, whatever it did in other steps."""

    asset: str
    least_mw: Floats
    most_mw: Floats
    reserve_mw: Floats | float = 0
    """The most that it can hold, over (product, direction, step)."""
    is_slow: bool = False
    """Whether ramps or minimum times, which the check leaves out, may keep it from a volume."""


@dataclass(frozen=True)
class Reservoir:
    """The energy that ties the steps of some assets together. It is never negative.

    energy = kept × energy before + Δ·(gain × power drawn − drain × power injected + inflow).
    Gain, drain and inflow are each a pair: the least, and the most.
    """

    assets: Sequence[str]
    initial_mwh: float
    floor_mwh: Floats
    ceiling_mwh: Floats
    gain: Floats
    drain: Floats
    inflow_mw: Floats
    kept_share: Floats | float = 1
    is_battery: bool = True
    """Whether a product's `headroom` and `sustain_h` apply as they stand."""


def pair(view: View, least: Floats | float, most: Floats | float | None = None) -> Floats:
    """Stacks a least and a most value as (2, step). Without `most`, the two are the same."""
    ends = (least, least if most is None else most)
    return np.array([np.broadcast_to(end, view.timeline.steps) for end in ends], dtype=float)


def may_go_unserved(asset: Asset, highest_price: float) -> bool:
    """Whether some price in the band pays more than it costs to leave the asset's demand unmet."""
    return asset.unserved_cost_per_mwh <= highest_price


def most_held_mw(view: View, terms: UnitReserve | None, range_mw: Floats) -> Floats | float:
    """The most reserve that a unit with `range_mw` to move in can hold.

    The result is (product, direction, step).
    """
    if terms is None or not view.products:
        return 0
    limits_mw = [
        [terms.max_up_mw + terms.max_standby_mw, terms.max_down_mw]
        if terms.products is None or product.id in terms.products
        else [0, 0]
        for product in view.products
    ]
    return np.asarray(np.minimum(np.array(limits_mw)[..., None], range_mw))
