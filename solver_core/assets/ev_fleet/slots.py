"""Cuts time into slots in which the same cars are plugged in, and so share the grid connection.

A plan's steps miss two kinds of congestion. Cars that are there for the same part of a step can
overload the connection while their mean over the step does not. And cars that stay beyond the
horizon cannot all catch up afterwards at once. Times are in steps from the horizon's start.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from solver_core.assets.asset import Asset
from solver_core.assets.ev_fleet.neighbours import room_after_mw
from solver_core.assets.ev_fleet.plugs import Flags, Indices, Plugs, in_steps
from solver_core.assets.setting import Setting
from solver_core.base.series import HOUR_S, Floats

if TYPE_CHECKING:
    import xarray as xr

# Each slot costs a variable for every car, so a step is cut only where most power comes or goes.
SLOTS_PER_STEP = 6
# What a car has still to get after this long is left to its own charger.
_LOOK_AHEAD_H = 7 * 24
_DIGITS = 6
_HALVINGS = 50


class Chargers(NamedTuple):
    """Power that an entry of `Plugs` has from `start` to `end`. A group's entry has several."""

    entry: Indices
    step: Indices
    start: Floats
    end: Floats
    charge_mw: Floats
    """The mean over the whole step, as in `Plugs`; so is `discharge_mw`."""
    discharge_mw: Floats


class Pieces(NamedTuple):
    """For each entry in a step that is cut: its ratings by slot, as means over the whole step."""

    entry: Indices
    step: Indices
    charge_mw: Floats
    """(entry, slot); so is `discharge_mw`."""
    discharge_mw: Floats
    is_rigid: Flags
    """It cannot choose among its slots, and draws in each the same share of its rating."""


@dataclass(frozen=True)
class WithinSteps:
    """The slots of one scenario's steps. Arrays are over (step, slot)."""

    edges: Floats
    """From 0 to 1 within each step, with one more column than there are slots."""
    can_feed: Flags
    """Some car can discharge in the slot."""
    pieces: Pieces

    @property
    def length(self) -> Floats:
        """Each slot's share of its step. Spare slots, and those of a step that is whole, have 0."""
        return np.asarray(np.diff(self.edges) * (self.edges[:, 1:2] < 1))

    def shared_by(self, chargers: Chargers, rigid: Indices) -> "WithinSteps":
        """The same slots with the pieces of groups, of which the entries `rigid` cannot choose."""
        pieces = _pieces(chargers, self.edges)
        return replace(self, pieces=pieces._replace(is_rigid=np.isin(pieces.entry, rigid)))


def chargers_of(plugs: Plugs, scenario: int, setting: Setting) -> Chargers:
    """One for each entry of real cars."""
    entry = np.flatnonzero(plugs.used[scenario])
    step = plugs.step[scenario, entry]
    start, end = (
        (in_steps(setting, plugs.given[name][scenario, entry]) - step).clip(0, 1)
        for name in ("arrive_s", "depart_s")
    )
    ratings = (mw[scenario, entry] for mw in (plugs.charge_mw, plugs.discharge_mw))
    return Chargers(entry, step, start, end, *ratings)


def within_steps(chargers: Chargers, steps: int) -> WithinSteps:
    rating_mw = (chargers.charge_mw + chargers.discharge_mw) / _stay(chargers)
    times = np.concatenate([chargers.step + chargers.start, chargers.step + chargers.end])
    cuts, rank = _cuts(times, np.tile(rating_mw, 2))
    edges = np.ones((steps, SLOTS_PER_STEP + 1))
    edges[:, 0] = 0
    edges[cuts.astype(np.intp), rank + 1] = cuts % 1
    edges.sort(axis=1)
    pieces = _pieces(chargers, edges)
    can_feed = np.zeros((steps, SLOTS_PER_STEP), dtype=bool)
    np.logical_or.at(can_feed, pieces.step, pieces.discharge_mw > 0)
    return WithinSteps(edges, can_feed, pieces)


def _stay(chargers: Chargers) -> Floats:
    return np.asarray((chargers.end - chargers.start).clip(min=1e-12))


def _cuts(times: Floats, power_mw: Floats) -> tuple[Floats, Indices]:
    """The times in steps at which most power comes or goes, each with its rank in its step."""
    times = times.round(_DIGITS)
    is_inside = (times % 1 > 0) & (power_mw > 0)
    cuts, same = np.unique(times[is_inside], return_inverse=True)
    moved_mw = np.bincount(same, power_mw[is_inside], len(cuts)).round(_DIGITS)
    cuts = cuts[np.lexsort((-moved_mw, np.floor(cuts)))]
    rank = np.arange(len(cuts)) - np.searchsorted(np.floor(cuts), np.floor(cuts))
    return cuts[rank < SLOTS_PER_STEP - 1], rank[rank < SLOTS_PER_STEP - 1]


def _pieces(chargers: Chargers, edges: Floats) -> Pieces:
    own = Chargers(*(column[edges[chargers.step, 1] < 1] for column in chargers))
    share = (
        np.diff(edges[own.step].clip(own.start[:, None], own.end[:, None])) / _stay(own)[:, None]
    )
    # Rounding the cuts leaves slivers, which would each get a variable.
    share *= share > 10.0 ** (1 - _DIGITS)
    share /= share.sum(axis=1, keepdims=True).clip(min=1e-12)
    entry, first, same = np.unique(own.entry, return_index=True, return_inverse=True)
    charge_mw, discharge_mw = np.zeros((2, len(entry), SLOTS_PER_STEP))
    np.add.at(charge_mw, same, share * own.charge_mw[:, None])
    np.add.at(discharge_mw, same, share * own.discharge_mw[:, None])
    return Pieces(entry, own.step[first], charge_mw, discharge_mw, np.zeros(len(entry), dtype=bool))


class Staying(NamedTuple):
    """One scenario's cars that are still plugged in when the horizon ends."""

    entry: Indices
    """The entry of its last step."""
    end: Floats
    """Its departure, in steps after the horizon."""
    charge_mw: Floats
    most_mwh: Floats
    """The most that it can still have to draw then."""


def staying_of(plugs: Plugs, scenario: int, setting: Setting) -> Staying:
    timeline, given = setting.timeline, {name: own[scenario] for name, own in plugs.given.items()}
    end = (in_steps(setting, given["depart_s"]) - timeline.steps).round(_DIGITS)
    entry = np.flatnonzero(plugs.last[scenario] & (end > 0) & (given["charge_mw"] > 0))
    lowest_mwh = given["spare_mwh"] * (given["discharge_mw"] > 0)
    wanted_mwh = (given["energy_mwh"] + lowest_mwh) / plugs.charge_efficiency[scenario]
    most_mwh = np.minimum(wanted_mwh, given["charge_mw"] * end * timeline.step_h)
    return Staying(entry, end[entry], given["charge_mw"][entry], most_mwh[entry])


def later_room_mw(setting: Setting, scenarios: "xr.Dataset") -> Floats:
    """What the cars that stay can draw together, over (scenario, step after the horizon).

    A car that is listed to arrive after the horizon is taken to charge evenly over its stay.
    """
    timeline = setting.timeline
    arrive_s, depart_s, energy_mwh, charge_mw = (
        scenarios[f"session_{name}"].transpose("scenario", "session").values
        for name in ("arrive_s", "depart_s", "energy_mwh", "charge_mw")
    )
    known = (getattr(state, "sessions", None) or [] for state in setting.states.values())
    last_s = max(
        [depart_s.max(initial=0), *(car.depart.timestamp() for own in known for car in own)]
    )
    ahead_h = min((last_s - timeline.end.timestamp()) / HOUR_S, _LOOK_AHEAD_H)
    if (steps := math.ceil(ahead_h / timeline.step_h)) <= 0:
        return np.zeros((len(arrive_s), 0))
    room_mw = room_after_mw(setting, scenarios, steps)
    start, end = (in_steps(setting, times) - timeline.steps for times in (arrive_s, depart_s))
    owners = scenarios["session_fleet"].values.tolist()
    fleets: dict[str, Any] = {unit.id: unit for unit in setting.plant.units(Asset)}
    drawn_mwh = energy_mwh / np.array([fleets[owner].charge_efficiency for owner in owners])
    even_mw = np.minimum(charge_mw, drawn_mwh / ((end - start) * timeline.step_h).clip(min=1e-9))
    for row, comes in enumerate(start.round(_DIGITS) >= 0):
        present = _present(np.arange(steps + 1.0), start[row, comes], end[row, comes])
        room_mw[row] -= even_mw[row, comes] @ present
    return room_mw.clip(min=0)


def _present(edges: Floats, start: Floats, end: Floats) -> Floats:
    """(car, slot): for how many steps each car is there."""
    return np.diff(edges.clip(start[:, None], end[:, None]))


@dataclass(frozen=True)
class AfterHorizon:
    """The slots after one scenario's horizon in which the connection cannot serve every charger."""

    entry: Indices
    """The last entry of each car that stays."""
    start_h: Floats
    length_h: Floats
    room_mwh: Floats
    """By slot, what the connection gives the cars."""
    reach_mwh: Floats
    """(car, slot): what its charger can draw."""
    free_mwh: Floats
    """By car, what it can draw at all other times, when the connection has room for everyone."""


def after_horizon(staying: Staying, room_mw: Floats, step_h: float) -> AfterHorizon | None:
    """None where the connection cannot hold the cars back, however little they get beforehand."""
    if not (len(staying.entry) and len(room_mw)):
        return None
    end = staying.end.clip(max=len(room_mw))
    changes = np.flatnonzero(np.diff(room_mw)) + 1
    cuts, _ = _cuts(end, staying.charge_mw)
    edges = np.unique(
        np.concatenate([[0], np.floor(end), np.ceil(end), cuts, changes], dtype=float)
    )
    length_h = np.diff(edges) * step_h
    room_mwh = room_mw[edges[:-1].astype(np.intp)] * length_h
    reach_mwh = _present(edges, 0 * end, end) * (step_h * staying.charge_mw[:, None])
    flat_out_mwh = staying.charge_mw * staying.end * step_h
    if ((staying.most_mwh / flat_out_mwh) @ reach_mwh <= room_mwh + 1e-12).all():
        return None
    tight = reach_mwh.sum(axis=0) > room_mwh + 1e-12
    return AfterHorizon(
        staying.entry,
        edges[:-1][tight] * step_h,
        length_h[tight],
        room_mwh[tight],
        reach_mwh[:, tight],
        (flat_out_mwh - reach_mwh[:, tight].sum(axis=1)).clip(min=0),
    )


def allotted_mwh(
    later: AfterHorizon, wanted_mwh: Floats, charge_mw: Floats, before_mwh: Floats
) -> Floats:
    """One way to share the slots: what each car can then draw, up to `wanted_mwh`.

    It goes back from the last slot, and serves first the cars with the least time to spare before
    it. `before_mwh` is what each one's charger can draw within the horizon.
    """
    left_mwh = (wanted_mwh - later.free_mwh).clip(min=0)
    earlier_mwh = before_mwh[:, None] + later.reach_mwh.cumsum(axis=1) - later.reach_mwh
    for slot in reversed(range(len(later.room_mwh))):
        most_mwh = np.minimum(later.reach_mwh[:, slot], left_mwh)
        pressing_h = (left_mwh - earlier_mwh[:, slot]) / charge_mw
        low_h, high_h = pressing_h.min() - later.length_h[slot], pressing_h.max()
        for _ in range(_HALVINGS):
            level_h = (low_h + high_h) / 2
            if ((pressing_h - level_h) * charge_mw).clip(0, most_mwh).sum() > later.room_mwh[slot]:
                low_h = level_h
            else:
                high_h = level_h
        left_mwh = left_mwh - ((pressing_h - high_h) * charge_mw).clip(0, most_mwh)
    return np.asarray(wanted_mwh - left_mwh)
