"""Restricted groups, whose every plan the real cars can follow.

A few *windows* of time are chosen, and each car takes the best one that lies within its stay. There
it is a weighted sum of *standard sessions*, which need a shorter and a longer charge than its own,
and each standard session is a group. Outside its window, the car charges on a fixed profile where
that is needed or cheaper, and stands by for down reserve.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver_core.assets.ev_fleet.plugs import Flags, Indices
from solver_core.assets.ev_fleet.stays import Entries, Stays, common_to
from solver_core.base.clusters import extremes
from solver_core.base.mixing import between_nodes, nodes_of
from solver_core.base.series import Floats

# More standard sessions in a window gain more than more windows do.
_GROUPS_PER_WINDOW = 8
# To save time, windows are chosen from a sample of stays, and rated on a sample of cars.
_MOST_CANDIDATES, _MOST_JUDGES = 500, 1000
# A car stands by with no more power than its battery has room for over this many hours.
_STANDBY_H = 1
# A window is credited with this share of its cheap steps' saving, which a fixed profile gets too.
_SHARE_OF_SAVING = 0.3
_NOISE_MWH = 1e-11


@dataclass(frozen=True)
class Worth:
    """By step, the figures that windows and fixed profiles are chosen by.

    They bear on how much the groups earn, and never on whether the cars can follow them.
    """

    price: Floats
    presence: Floats
    """What a MW earns by being free to charge or not in the step, such as by holding reserve."""
    spare_mw: Floats
    """The most that fixed profiles may draw to save money, since a plan cannot shift them."""


@dataclass(frozen=True)
class Restriction:
    """The groups, and how the cars make them up.

    `car`, `group` and `share` are columns of one table: that car holds that share of that group.
    """

    groups: list[Entries]
    car: Indices
    group: Indices
    share: Floats
    window: Indices
    """Each car's window, as its first step and the step after its last."""
    outside: dict[int, "Outside"]
    """By the number of each group that stands for what a fleet's cars do outside their windows."""
    beyond_mwh: Floats
    """What each car lacks however it charges."""


@dataclass(frozen=True)
class Outside:
    """The cars' entries that make up a group outside the windows, and the power of each."""

    entries: Indices
    power_mw: Floats


def restricted(stays: Stays, worth: Worth, most_groups: int) -> Restriction:
    """Makes about `most_groups` groups of one scenario's cars."""
    plugs, sorts = stays.plugs, len(np.unique(stays.sort))
    windows = max(most_groups // _GROUPS_PER_WINDOW, sorts)
    chosen, window = _windows(stays, worth, windows)
    step = plugs.step[0]
    inside = (window[stays.car, 0] <= step) & (step < window[stays.car, 1])
    free_mwh, fixed_mwh = _inside_and_outside(stays, worth, inside)
    groups: list[Entries] = []
    parts = [(np.array([], np.intp), np.array([], np.intp), np.array([]))]
    for one in np.unique(chosen[chosen >= 0]):
        cars = np.flatnonzero(chosen == one)
        own, car, group, share = _standard_sessions(
            stays, cars, window[cars[0]], free_mwh[cars], most_groups // windows
        )
        parts.append((car, group + len(groups), share))
        groups += own
    beyond_mwh = (stays.need_mwh - stays.total(stays.gain_mwh)).clip(min=0)
    outside = {}
    for entries, power_mw, fields in _outside(stays, window, fixed_mwh, free_mwh, beyond_mwh):
        outside[len(groups)] = Outside(entries, power_mw)
        groups.append(fields)
    car, group, share = map(np.concatenate, zip(*parts, strict=True))
    return Restriction(groups, car, group, share, window, outside, beyond_mwh)


def _inside_and_outside(stays: Stays, worth: Worth, inside: Flags) -> tuple[Floats, Floats]:
    """Divides each car's need. Returns its MWh in its window, and by entry its MWh outside.

    A car charges outside its window in its cheapest steps, as far as the connection has room.
    Otherwise it takes there only what does not fit into the window, spread evenly.
    """
    step, gain_mwh = stays.plugs.step[0], stays.gain_mwh
    reach_mwh, outside_mwh = (stays.total(gain_mwh * where) for where in (inside, ~inside))
    share = ((stays.need_mwh - reach_mwh) / outside_mwh.clip(min=_NOISE_MWH)).clip(0, 1)
    least_mwh = share[stays.car] * gain_mwh * ~inside
    cheap_mwh = _cheapest_mwh(stays, worth.price[step] - inside * worth.presence[step]) * ~inside
    to_mw = 1 / (stays.hours * stays.plugs.charge_efficiency[0])
    least_mw, cheap_mw = (
        np.bincount(step, mwh * to_mw, len(worth.price)) for mwh in (least_mwh, cheap_mwh)
    )
    room = (worth.spare_mw - least_mw).clip(min=0) / (cheap_mw - least_mw).clip(min=_NOISE_MWH)
    fixed_mwh = least_mwh + room.min(where=cheap_mw > least_mw, initial=1) * (cheap_mwh - least_mwh)
    return (stays.need_mwh - stays.total(fixed_mwh)).clip(0, reach_mwh), fixed_mwh


def _cheapest_mwh(stays: Stays, price: Floats) -> Floats:
    """By entry, what each car gains if it takes its need in its cheapest steps."""
    order = np.lexsort((price, stays.car))
    gain_mwh, taken_mwh = stays.gain_mwh[order], np.empty(len(order))
    cheaper_mwh = stays.so_far(gain_mwh) - gain_mwh
    taken_mwh[order] = (stays.need_mwh[stays.car] - cheaper_mwh).clip(0, gain_mwh)
    return np.where(taken_mwh > _NOISE_MWH, taken_mwh, 0)


def _outside(
    stays: Stays, window: Indices, fixed_mwh: Floats, free_mwh: Floats, beyond_mwh: Floats
) -> Iterator[tuple[Indices, Floats, Entries]]:
    """Yields two groups for each fleet: its fixed profiles, and the power that only stands by.

    The first has just the power that its energy takes, so whatever it does not draw goes unmet.
    """
    plugs, step, car = stays.plugs, stays.plugs.step[0], stays.car
    efficiency, is_early, is_late = (
        plugs.charge_efficiency[0],
        step < window[car, 0],
        step >= window[car, 1],
    )
    fixed_mw = fixed_mwh / stays.hours / efficiency
    in_window_mwh = free_mwh + (stays.given("energy_mwh") - stays.need_mwh) * (window[:, 1] > 0)
    room_mwh = plugs.given["energy_mwh"][0] - stays.so_far(fixed_mwh) - is_late * in_window_mwh[car]
    idle_mw = np.minimum(plugs.charge_mw[0] - fixed_mw, room_mwh / efficiency / _STANDBY_H)
    idle_mw *= (is_early | is_late) & plugs.whole[0]
    lacking_mwh = beyond_mwh[car] * plugs.last[0]
    for fleet in np.unique(plugs.fleet[0]):
        for is_idle, power_mw, size in (
            (False, fixed_mw, fixed_mwh + lacking_mwh),
            (True, idle_mw, idle_mw),
        ):
            if not len(entries := np.flatnonzero((plugs.fleet[0] == fleet) & (size > _NOISE_MWH))):
                continue
            steps = np.arange(step[entries].min(), step[entries].max() + 1)
            total_mw = np.bincount(step[entries] - steps[0], power_mw[entries])
            own = common_to(stays, car[entries[0]], steps) | {"most_in_mw": total_mw}
            if is_idle:
                room = total_mw * efficiency[entries[0]] * _STANDBY_H
                own |= {"idle": True, "whole": True, "energy_mwh": room}
            else:
                own |= dict.fromkeys(("energy_mwh", "due_mwh"), size[entries].sum())
            yield entries, power_mw[entries], own


def _windows(stays: Stays, worth: Worth, count: int) -> tuple[Indices, Indices]:
    """Chooses up to `count` windows greedily, from the cars' own stays, and gives each car one.

    Returns each car's window by number, and as (start, end). A car that fits none gets −1 and an
    empty window.
    """
    step, whole = stays.plugs.step[0], stays.plugs.whole[0]
    start, end = step[stays.first] + ~whole[stays.first], step[stays.last] + whole[stays.last]
    own = np.column_stack([start, end, stays.sort])
    cars = np.flatnonzero((end > start) & (stays.rate_mwh > 0))
    chosen = np.full(len(own), -1)
    if not len(cars):
        return chosen, own[:, :2] * 0
    candidates = np.unique(own[cars], axis=0)
    candidates = candidates[:: -(-len(candidates) // _MOST_CANDIDATES)]
    judged = _gains(stays, worth, own, cars[:: -(-len(cars) // _MOST_JUDGES)], candidates)
    picked: list[int] = []
    # The second round lets each pick give way to a better one, now that the others are known.
    for turn in range(2 * count):
        picked = picked[1:] if turn >= count else picked
        best = judged[:, picked].max(axis=1, initial=0, keepdims=True)
        picked.append(int(np.maximum(judged, best).sum(axis=0).argmax()))
    windows = candidates[np.unique(picked)]
    gains = _gains(stays, worth, own, cars, windows)
    chosen[cars] = np.where(gains.max(axis=1) > 0, gains.argmax(axis=1), -1)
    return chosen, windows[chosen, :2] * (chosen >= 0)[:, None]


def _gains(stays: Stays, worth: Worth, own: Indices, cars: Indices, windows: Indices) -> Floats:
    """Estimates by (car, window) what the car earns there over a fixed profile.

    It is 0 where the window does not lie within the car's stay.
    """
    step = np.arange(len(worth.price))
    start, end, sort = (column[:, None] for column in own[cars].T)
    inside = (windows[:, :1] <= step) & (step < windows[:, 1:2])
    rising = np.sort(np.where(inside, worth.price, np.inf), axis=1)
    cheapest = np.pad(np.nan_to_num(rising, posinf=0).cumsum(axis=1), ((0, 0), (1, 0)))
    needed = np.ceil(stays.need_mwh[cars] / stays.rate_mwh[cars])[:, None]
    charging = np.minimum(needed, inside.sum(axis=1)).astype(np.intp)
    so_far = np.append(0, worth.price.cumsum())
    saved = charging * (so_far[end] - so_far[start]) / (end - start)
    saved -= cheapest[np.arange(len(windows)), charging]
    fits = (start <= windows[:, 0]) & (windows[:, 1] <= end) & (sort == windows[:, 2])
    gains = (
        (_SHARE_OF_SAVING * saved.clip(min=0) + inside @ worth.presence)
        * stays.rate_mwh[cars, None]
        * fits
    )
    return np.asarray(gains, dtype=np.float32)


def _standard_sessions(
    stays: Stays, cars: Indices, window: Indices, need_mwh: Floats, most_groups: int
) -> tuple[list[Entries], Indices, Indices, Floats]:
    """Makes the groups of one window, and writes each car as a weighted sum of them.

    A standard session is known by the hours that it must charge and the further hours that it may.
    Returns the groups, and the columns `car`, `group` and `share` of a `Restriction`.
    """
    plugs, steps, rating_mw = stays.plugs, np.arange(*window), stays.given("charge_mw")[cars]
    room_mwh = (stays.given("energy_mwh") - stays.need_mwh)[cars]
    values = [need_mwh / rating_mw, room_mwh / rating_mw]
    count = max(2, round(most_groups**0.5) if all(map(np.ptp, values)) else most_groups)
    nodes = [nodes_of(np.sqrt(own), count) ** 2 for own in values]
    member, node, weight = between_nodes(values, nodes)
    node, group = np.unique(node, axis=0, return_inverse=True)
    total_mw = np.bincount(group, weight * rating_mw[member])
    discharge_mw, spare_mwh = (
        total_mw * extremes((stays.given(name)[cars] / rating_mw)[member], group)[0]
        for name in ("discharge_mw", "spare_mwh")
    )
    entries = stays.first[cars[0]] + steps - plugs.step[0, stays.first[cars[0]]]
    available = plugs.charge_mw[0, entries] / rating_mw[0]
    later_mwh = stays.gain_mwh[entries].sum() - stays.gain_mwh[entries].cumsum()
    groups = [
        common_to(stays, cars[0], steps)
        | {
            "whole": True,
            "most_in_mw": mw * available,
            "most_out_mw": discharge_mw[number] * available,
            "charge_mw": mw,
            "due_mwh": mw * (nodes[0][need] - later_mwh / rating_mw[0]),
            "energy_mwh": mw * (nodes[0][need] + nodes[1][room]),
            "spare_mwh": spare_mwh[number],
            "leads": number * len(steps),
        }
        for number, (mw, (need, room)) in enumerate(zip(total_mw, node, strict=True))
    ]
    return groups, cars[member], group, weight * rating_mw[member] / total_mw[group]
