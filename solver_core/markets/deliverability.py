"""How much of a set of orders a plant could fail to deliver, at the worst clearing.

Each step clears alone, somewhere between its least and its most volume. The worst clearing drives
the stores from full to empty and back, and a dynamic programme over the steps finds it. Several
stores are tried pooled and apart, each time with all doubt in the plant's favour. So the answer is
exact for one store, and for several the true figure is no smaller.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solver_core.assets.reach import Reach, Reservoir
from solver_core.assets.setting import Product
from solver_core.assets.view import DOWN, UP
from solver_core.base.series import Floats

_MOST_POOLS_EACH_WAY = 3
# What a MWh in store may yet add to the miss. The best path so far is kept for each of them.
_WORTHS = np.array([0.01, 0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.2, 1.4, 2])[:, None]


@dataclass(frozen=True)
class Obligation:
    """What the orders may ask of the plant, by step."""

    hours: Floats
    position_mw: Floats
    """(2, step): the least and the most that can clear, with what is already held."""
    excused_mw: Floats
    """(2, step): by how much the plant may be short, and long, without a miss."""
    products: Sequence[Product]
    reserve_mw: Floats
    """(product, direction, step): what must be backed."""
    called_mw: Floats
    """The part of it that is expected to be called."""


def undeliverable_mwh(
    obligation: Obligation, reaches: Sequence[Reach], reservoirs: Sequence[Reservoir]
) -> float:
    """The most that the plant could neither take nor give."""
    return max(
        _Pool(obligation, reaches, pool).worst_miss_mwh() for pool in _pools(reaches, reservoirs)
    )


def _pools(reaches: Sequence[Reach], stores: Sequence[Reservoir]) -> Iterator[Sequence[Reservoir]]:
    """All stores, and those that last shortest and longest, which run out before the others."""

    def duration_h(store: Reservoir) -> float:
        own = (one.most_mw - one.least_mw for one in reaches if one.asset in store.assets)
        return float(np.ptp([store.floor_mwh, store.ceiling_mwh]) / (np.max(sum(own)) + 1e-9))

    ranked = sorted(stores, key=duration_h)
    yield ranked
    for cut in np.unique(np.linspace(1, len(ranked) - 1, _MOST_POOLS_EACH_WAY).astype(int)):
        if 0 < cut < len(ranked):
            yield from (ranked[:cut], ranked[cut:])


class _Pool:
    """Some stores as one. Every other asset is taken to have all the energy that it needs."""

    def __init__(
        self, obligation: Obligation, reaches: Sequence[Reach], stores: Sequence[Reservoir]
    ) -> None:
        self._hours, self._stores = obligation.hours, stores
        names = {name for store in stores for name in store.assets}
        own = [one for one in reaches if one.asset in names]
        others = [one for one in reaches if one.asset not in names]
        self._zeros = np.zeros(obligation.position_mw.shape[1])
        self._own_mw = self._range_mw(own)
        self._others_mw = self._range_mw(others) + obligation.excused_mw[::-1] * [[-1], [1]]
        called_mw = obligation.called_mw.sum(axis=0)
        self._export_mw = obligation.position_mw + called_mw[UP] - called_mw[DOWN]
        # Stores that trade with each other lose energy on the way.
        flows_mw = [self._range_mw([r for r in own if r.asset in s.assets]) for s in stores]
        sizes_mw = [np.abs(mw).max(axis=0) for mw in flows_mw] or [self._zeros]
        self._between_mw = np.sum(sizes_mw, axis=0) - np.max(sizes_mw, axis=0)
        self._gain, self._drain = (self._widest(name) for name in ("gain", "drain"))
        self._inflow_mw = sum((store.inflow_mw for store in stores), np.zeros_like(self._own_mw))
        self._floor_mwh = sum((store.floor_mwh for store in stores), self._zeros)
        self._ceiling_mwh = sum((store.ceiling_mwh for store in stores), self._zeros)
        self._whole_mw = self._own_mw + self._others_mw
        if obligation.products:
            self._back_reserve(obligation, sum(one.reserve_mw for one in others))

    def _range_mw(self, reaches: Sequence[Reach]) -> Floats:
        ends = (np.array([one.least_mw, one.most_mw]) for one in reaches)
        return np.asarray(sum(ends, np.array([self._zeros] * 2)))

    def _widest(self, name: str) -> Floats:
        pairs = np.array(
            [getattr(store, name) for store in self._stores] or [[self._zeros + 1] * 2]
        )
        return np.array([pairs[:, 0].min(axis=0), pairs[:, 1].max(axis=0)])

    def _back_reserve(self, obligation: Obligation, elsewhere_mw: Floats | float) -> None:
        """The pool keeps power and energy for all the reserve that no other asset could hold."""
        products, reserve_mw, called_mw = (
            obligation.products,
            obligation.reserve_mw,
            obligation.called_mw,
        )
        is_battery = bool(self._stores) and all(store.is_battery for store in self._stores)
        own_mw = (reserve_mw - elsewhere_mw).clip(min=0) * is_battery
        headroom, opposite, sustain_h = (
            np.array([getattr(product, name) for product in products])[:, None, None]
            for name in ("headroom", "opposite_headroom", "sustain_h")
        )
        kept_mw = (own_mw * headroom + own_mw[:, ::-1] * opposite).sum(axis=0)
        all_called_mw = called_mw.sum(axis=0)
        inward = np.array([[1], [-1]])
        self._own_mw += inward * (kept_mw - all_called_mw)[::-1]
        free_mw = kept_mw + (reserve_mw - own_mw).sum(axis=0)
        self._whole_mw += inward * free_mw[::-1] + all_called_mw[UP] - all_called_mw[DOWN]
        at_start_mwh = (own_mw * sustain_h).sum(axis=0)
        at_end_mwh = (own_mw * sustain_h - called_mw * self._hours).clip(min=0).sum(axis=0)
        at_end_mwh[:, :-1] = np.maximum(at_end_mwh[:, :-1], at_start_mwh[:, 1:])
        # A final energy and the energy behind reserve are the same MWh.
        lowest_mwh = self._floor_mwh[:-1].min() if len(self._zeros) > 1 else 0
        needed_mwh = np.minimum(self._floor_mwh, lowest_mwh) + at_end_mwh[UP] * self._drain[0]
        self._floor_mwh = np.maximum(self._floor_mwh, needed_mwh)
        self._ceiling_mwh = self._ceiling_mwh - at_end_mwh[DOWN] * self._gain[0]

    def worst_miss_mwh(self) -> float:
        """A path's state is the least and the most energy that the pool can hold after it."""
        hours, stores = self._hours, self._stores
        export_mw = self._export_mw.clip(*np.sort(self._whole_mw, axis=0))
        power_miss_mwh = np.abs(self._export_mw - export_mw) * hours
        own_mw = np.sort(self._own_mw, axis=0)
        # Over (end of the curve, step): what the pool injects at least, and at most.
        least_mw, most_mw = ((export_mw - mw).clip(*own_mw) for mw in self._others_mw[::-1])
        gain, drain = self._gain, self._drain
        most_in_mw = self._stored_mw(least_mw, gain[1], drain[0]) + self._inflow_mw[1]
        most_in_mw += (gain[1] - drain[0]).clip(min=0) * self._between_mw
        least_in_mw = self._stored_mw(most_mw, gain[0], drain[1]) + self._inflow_mw[0]
        least_in_mw -= (drain[1] - gain[0]).clip(min=0) * self._between_mw
        kept = np.array([self._zeros + store.kept_share for store in stores] or [self._zeros + 1])
        least_kept, most_kept = kept.min(axis=0), kept.max(axis=0)

        lowest = highest = np.array([sum(store.initial_mwh for store in stores)], dtype=float)
        miss = np.zeros(1)
        for step, (floor, ceiling) in enumerate(
            zip(self._floor_mwh, self._ceiling_mwh, strict=True)
        ):
            at = np.s_[:, step, None]
            highest = highest * most_kept[step] + hours[step] * most_in_mw[at]
            lowest = lowest * least_kept[step] + hours[step] * least_in_mw[at]
            lacking, spilled = (floor - highest).clip(min=0), (lowest - ceiling).clip(min=0)
            miss = miss + power_miss_mwh[at]
            miss += _at_grid_mwh(lacking, hours[step] * least_mw[at], drain[0, step], gain[1, step])
            miss += _at_grid_mwh(spilled, -hours[step] * most_mw[at], gain[0, step], drain[1, step])
            ends = (each.clip(min(floor, ceiling), ceiling).ravel() for each in (lowest, highest))
            (lowest, highest), miss = ends, miss.ravel()
            worths = np.concatenate([miss - _WORTHS * highest, miss + _WORTHS * lowest, [miss]])
            best = worths.argmax(axis=1)
            lowest, highest, miss = lowest[best], highest[best], miss[best]
        return float(miss.max())

    @staticmethod
    def _stored_mw(injected_mw: Floats, gain: Floats, drain: Floats) -> Floats:
        return np.asarray(-injected_mw * np.where(injected_mw < 0, gain, drain))


def _at_grid_mwh(stored_mwh: Floats, moved_mwh: Floats, rate: float, reverse_rate: float) -> Floats:
    """What it takes at the grid to undo `stored_mwh`: first less of the flow, then its reverse."""
    undone_mwh = np.minimum(stored_mwh, moved_mwh.clip(min=0) * rate)
    return np.asarray(undone_mwh / rate + (stored_mwh - undone_mwh) / reverse_rate)
