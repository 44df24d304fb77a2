"""What a kind's `audit.py` defines as `AUDIT`, and what the audits of several kinds share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np
from numpy.typing import ArrayLike

from solver_core.assets.asset import Asset, UnitReserve
from solver_core.assets.findings import Findings, Subject
from solver_core.assets.kind import Unit
from solver_core.assets.reach import Reach, Reservoir
from solver_core.assets.setting import Holder
from solver_core.assets.store import final_target_mwh
from solver_core.assets.view import DOWN, UP, View
from solver_core.base.review import listing
from solver_core.base.series import Floats

BINDS_WITHIN = 1e-4
_NOTICEABLE_MWH = 1e-5

# Owner, field, value, unit, meaning, and where the limit is reached: (scenario, step) or (step).
Limit = tuple[str, str, float, str, str, ArrayLike]


@dataclass(frozen=True)
class Audit(Generic[Unit]):
    """The functions by which one kind of asset is audited.

    `check` rechecks its limits, and `binding` lists those that a plan reaches, for the report.
    """

    check: Callable[[View, Sequence[Unit], Findings], None]
    binding: Callable[[View, Sequence[Unit]], Iterable[Limit]] | None = None
    warnings: Callable[[View, Sequence[Unit]], Iterable[str]] | None = None
    """What the reader of a sound plan must still be told, such as demand that it leaves unmet."""
    members: Callable[[View, Sequence[Unit], Findings], None] | None = None
    """Checks the devices that were planned in groups. Only plans that are handed out get this."""
    reach: Callable[[View, Sequence[Unit], float], Iterable[Reach | Reservoir]] | None = None
    """What its units can deliver, given the band's highest price. Without it, a unit is taken to
    reach no further than it does in the plan's scenarios."""


def reaches(used: Floats, limit: Floats | float) -> ArrayLike:
    """Marks where `used` reaches its limit, unless that is zero and so leaves nothing to decide."""
    return (used >= limit - BINDS_WITHIN) & (np.asarray(limit) > BINDS_WITHIN)


def used_or_kept(
    used: ArrayLike, with_reserve: ArrayLike, meaning: str, headroom: str
) -> list[tuple[str, ArrayLike]]:
    """Tells a limit that the dispatch sits on from one that only its reserve would reach."""
    return [(meaning, used), (headroom, np.logical_and(with_reserve, np.logical_not(used)))]


def before(values: Floats, initial: float) -> Floats:
    """The value one step earlier."""
    return np.insert(values[:, :-1], 0, initial, axis=1)


def reserve_of(view: View, unit: Holder, name: str) -> Floats:
    """A unit's reserve as (product, direction, scenario, step); zeros if it has no terms."""
    if unit.reserve is None:
        return np.zeros((len(view.products), 2, *view.shape))
    return view.reserve(name, holder=unit.id)


def scheduled_mw(view: View, unit: Holder) -> Floats:
    """A unit's injection before any call."""
    deployed_mw = reserve_of(view, unit, "deployed_mw").sum(axis=0)
    return np.asarray(view.asset("power_mw", unit.id) - deployed_mw[UP] + deployed_mw[DOWN])


def span_mw(view: View, unit: Holder) -> tuple[Floats, Floats]:
    """A unit's injection if all its down reserve, and if all its up reserve, were called."""
    held_mw, power_mw = reserve_of(view, unit, "held_mw").sum(axis=0), scheduled_mw(view, unit)
    return power_mw - held_mw[DOWN], power_mw + held_mw[UP]


def kept_free_mw(view: View, held_mw: Floats) -> Floats:
    """The power that a battery must keep free in each direction for the reserve that it holds.

    `held_mw` is (product, direction, ...). Each product's headroom rules apply.
    """
    own = [product.headroom for product in view.products]
    other = [product.opposite_headroom for product in view.products]
    return np.asarray(np.tensordot(own, held_mw, 1) + np.tensordot(other, held_mw, 1)[::-1])


def usable_energy_weights_h(view: View) -> tuple[Floats, Floats]:
    """Returns the hours of usable energy that each MW held takes, by (product, direction).

    The first array is energy to give. The second is room to absorb, before the round trip's losses.
    """
    given_h, absorbed_h = np.zeros((2, len(view.products), 2))
    if any(product.usable_energy_h for product in view.products):
        for row, product in enumerate(view.products):
            if product.usable_energy_h:
                given_h[row] = product.usable_energy_h / len(product.directions)
            else:
                given_h[row, UP] = absorbed_h[row, DOWN] = product.sustain_h
    return given_h, absorbed_h


def reserve_limits(view: View, unit: Holder, idle: ArrayLike = False) -> Iterator[Limit]:
    if not isinstance(terms := unit.reserve, UnitReserve):
        return
    up, down = view.reserve("held_mw", holder=unit.id).sum(axis=0)
    for field, limit, held, what in (
        ("max_up_mw", terms.max_up_mw, up * np.logical_not(idle), "up reserve"),
        ("max_down_mw", terms.max_down_mw, down, "down reserve"),
        ("max_standby_mw", terms.max_standby_mw, up * idle, "standby"),
    ):
        yield unit.id, field, limit, "MW", f"holds all the {what} it may", reaches(held, limit)


def check_final_energy(
    view: View, subject: Subject, unit: Asset, min_mwh: float, excused_mwh: Floats
) -> None:
    """Checks that a store ends on its target.

    `excused_mwh` is how far, by scenario, a plan may leave it below a default target.
    """
    # A target at the minimum asks no more than the floor, which may still be recovering.
    if (target_mwh := final_target_mwh(view.state(unit.id))) > min_mwh:
        least_mwh = np.full(view.shape, -np.inf)
        # A replay lists what it misses among its breaches.
        least_mwh[:, -1] = target_mwh - (0 if subject.findings.replay else excused_mwh)
        subject.at_least("final_energy_mwh", view.asset("energy_mwh", unit.id), least_mwh, "MWh")


def default_target_warnings(view: View, min_mwh: Mapping[str, float]) -> Iterator[str]:
    """One warning for all of the stores in `min_mwh` that end below their default target."""
    lacking_mwh = {}
    for name, least_mwh in min_mwh.items():
        state = view.state(name)
        if state.final_energy_mwh is None and (target_mwh := final_target_mwh(state)) > least_mwh:
            own_mwh = (target_mwh - view.asset("energy_mwh", name)[:, -1]).clip(min=0)
            if own_mwh.max() > _NOTICEABLE_MWH:
                lacking_mwh[name] = own_mwh
    if lacking_mwh:
        total_mwh = np.sum([*lacking_mwh.values()], axis=0)
        yield (
            f"The default end-of-day charge of {listing(lacking_mwh)} gives way, by "
            f"{view.probability @ total_mwh:.3g} MWh on average and up to {total_mwh.max():.3g} "
            "MWh: it is out of reach, or demand or an award needs the energy. Give "
            "final_energy_mwh for a target that must hold."
        )


def check_most_held(view: View, subject: Subject, unit: Holder) -> None:
    if isinstance(unit.reserve, UnitReserve):
        held_mw = view.reserve("held_mw", holder=unit.id).sum(axis=0)
        subject.at_most("max_up_mw", held_mw[UP], unit.reserve.max_up_mw)
        subject.at_most("max_down_mw", held_mw[DOWN], unit.reserve.max_down_mw)
