"""Fits price guards onto a curve, within the exchange's ticks, lots and number of points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from solver_core.markets.orders import DEFAULT_TICK
from solver_core.schema.market import Market
from solver_core.schema.results import BidPoint

UP, DOWN = 1, -1
# Where the market names no limit: the European auctions' own.
_MOST_POINTS = 200
# Of a price: what the model's tie-breaks may add to a cost.
_PRICE_NOISE = 2e-3
_VOLUME_NOISE_MW = 1e-6

Point = tuple[float, float]


@dataclass(frozen=True)
class Guard:
    """One change of volume: at prices further out than `price`, the plant trades `volume_mw`."""

    price: float
    volume_mw: float


@dataclass(frozen=True)
class CurveEnd:
    """The upper or the lower end of a planned curve, where its guards are attached.

    The curve must stay at `volume_mw` up to `edge`, the furthest price that the plan used. `limit`
    is the market's cap or floor.
    """

    side: int
    volume_mw: float
    edge: float
    limit: float
    band_edge: float | None = None
    """Up to this price, no guard may change what batteries, cars and heat stores trade."""

    def is_in_band(self, guard: Guard) -> bool:
        return self.band_edge is not None and self.side * (guard.price - self.band_edge) <= 0


def beyond_band(end: CurveEnd, guards: Sequence[Guard], market: Market) -> list[Guard]:
    """Moves the guards that lie inside the deliverable price band to just outside it."""
    assert end.band_edge is not None
    tick = market.price_step or DEFAULT_TICK
    # On a linear curve, a rise starts one tick below its price.
    first = end.band_edge + (2 * tick if end.side == UP else -tick)
    return [
        replace(one, price=end.side * max(end.side * one.price, end.side * first)) for one in guards
    ]


def guarded_points(
    planned: Sequence[BidPoint], guards: dict[CurveEnd, list[Guard]], market: Market
) -> tuple[list[BidPoint], bool]:
    """The curve with its guards, and whether the point limit left room for both ends."""
    inner = [(point.price, point.volume_mw) for point in planned]
    ladders = {end: _tradable(end, each, market) for end, each in guards.items()}
    complete = True
    while any(ladders.values()):
        points = _joined(inner, ladders, market)
        if not _fits(points, market) and not market.price_points:
            points = _without_flat_points(points, market)
        if _fits(points, market):
            return [BidPoint(price=price, volume_mw=mw) for price, mw in points], complete
        end = max(ladders, key=lambda end: (len(ladders[end]), -_size_mw(end, ladders[end])))
        complete &= len(ladders[end]) > 1
        ladders[end] = _tradable(end, _one_fewer(end, ladders[end]), market)
    return list(planned), complete


def _tradable(end: CurveEnd, guards: Sequence[Guard], market: Market) -> list[Guard]:
    """Puts each guard on the ticks and lots, at the first price at which its higher volume clears.

    Volumes are rounded toward the plan's, so that the plant can deliver them.
    """
    tick, lot_mw, side = market.price_step or DEFAULT_TICK, market.volume_step_mw, end.side
    nearest = side * math.ceil(side * end.edge / tick - 1e-9) + (side == UP)
    by_tick: dict[int, float] = {}
    reached_mw = end.volume_mw
    for guard in guards:
        volume_mw = round(guard.volume_mw, 6)
        if lot_mw:
            volume_mw = side * math.floor(side * volume_mw / lot_mw + 1e-6) * lot_mw
        ticks = side * max(side * math.ceil((guard.price - _PRICE_NOISE) / tick), side * nearest)
        outermost = (ticks - (side == DOWN)) * tick
        within_limits = side * (outermost - end.limit) <= 1e-9
        if within_limits and side * (volume_mw - reached_mw) > _VOLUME_NOISE_MW:
            by_tick[ticks] = reached_mw = round(volume_mw, 9) + 0.0
    return [Guard(ticks * tick, volume_mw) for ticks, volume_mw in by_tick.items()]


def _joined(
    inner: Sequence[Point], ladders: dict[CurveEnd, list[Guard]], market: Market
) -> list[Point]:
    """Joins the planned points and the guards into one curve. A change of volume takes one tick."""
    tick = market.price_step or DEFAULT_TICK
    volume_at: dict[float, float] = {}
    for end, guards in ladders.items():
        before_mw = end.volume_mw
        for guard in guards:
            low_mw, high_mw = sorted((before_mw, guard.volume_mw))
            if market.curve == "linear" or (end.side == DOWN and guard is guards[-1]):
                volume_at[round(guard.price - tick, 10) + 0.0] = low_mw
            volume_at[round(guard.price, 10) + 0.0] = high_mw
            before_mw = guard.volume_mw
    lowest, highest = inner[0][0] - tick * 1e-6, inner[-1][0] + tick * 1e-6
    outer = (point for point in volume_at.items() if not lowest <= point[0] <= highest)
    return sorted([*inner, *outer])


def _fits(points: Sequence[Point], market: Market) -> bool:
    """Whether the curve stays within the exchange's number of points once it is exported.

    An exported curve has both ends of each change in volume, and a point at each price limit.
    """
    changes = [pair for pair in pairwise(points) if pair[0][1] != pair[1][1]]
    bends = len({*sum(changes, ())}) if market.curve == "linear" else 2 * len(changes)
    return max(len(points), bends + 2) <= (market.max_curve_points or _MOST_POINTS)


def _without_flat_points(points: Sequence[Point], market: Market) -> list[Point]:
    changes = [pair for pair in pairwise(points) if pair[0][1] != pair[1][1]]
    if market.curve == "linear":
        return sorted({point for pair in changes for point in pair})
    return [points[0], *(after for _, after in changes)]


def _size_mw(end: CurveEnd, guards: Sequence[Guard]) -> float:
    return abs(guards[-1].volume_mw - end.volume_mw) if guards else 0


def _one_fewer(end: CurveEnd, guards: Sequence[Guard]) -> list[Guard]:
    """Saves a point by merging the two neighbouring guards that lose least by sharing a price."""
    if len(guards) == 1:
        return []
    volumes_mw = [end.volume_mw, *(guard.volume_mw for guard in guards)]
    sizes_mw = [abs(after - before) for before, after in pairwise(volumes_mw)]

    def loss(at: int) -> float:
        return min(sizes_mw[at : at + 2]) * abs(guards[at + 1].price - guards[at].price)

    at = min(range(len(guards) - 1), key=loss)
    share = sizes_mw[at] / (sizes_mw[at] + sizes_mw[at + 1])
    price = share * guards[at].price + (1 - share) * guards[at + 1].price
    if end.is_in_band(guards[at]) and not end.is_in_band(guards[at + 1]):
        price = guards[at + 1].price
    return [*guards[:at], Guard(price, guards[at + 1].volume_mw), *guards[at + 2 :]]
