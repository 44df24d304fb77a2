"""Reads one scenario's cars as the input of grouping, and lays groups out as if they were cars."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solver_core.assets.ev_fleet.plugs import Indices, Plugs
from solver_core.assets.ev_fleet.sessions import FIELDS
from solver_core.base.series import Floats


@dataclass(frozen=True)
class Stays:
    """One scenario's `plugs`, with figures by car. Cars are numbered in their entries' order."""

    plugs: Plugs
    step_h: float
    hours: Floats
    """How long each entry's step lasts: `step_h`, but less in a step that has begun."""

    @cached_property
    def first(self) -> Indices:
        """Each car's first entry."""
        return np.flatnonzero(self.plugs.first[0] & self.plugs.used[0])

    @cached_property
    def last(self) -> Indices:
        """Each car's last entry."""
        return np.asarray(self.plugs.last_at[0, self.first])

    @cached_property
    def car(self) -> Indices:
        """The car that each entry belongs to."""
        return np.asarray(self.plugs.first[0].cumsum() - 1)

    def given(self, name: str) -> Floats:
        """One of the session's `FIELDS`, by car."""
        return np.asarray(self.plugs.given[name][0, self.first])

    def total(self, of_entries: Floats) -> Floats:
        """Sums values by entry into values by car."""
        return np.asarray(np.bincount(self.car, of_entries), dtype=float)

    def so_far(self, of_entries: Floats) -> Floats:
        """The running total within each car."""
        running = of_entries.cumsum()
        return np.asarray(running - (running - of_entries)[self.first][self.car])

    @cached_property
    def gain_mwh(self) -> Floats:
        """For each entry, what charging flat out gains."""
        return np.asarray(self.hours * self.plugs.charge_mw[0] * self.plugs.charge_efficiency[0])

    @cached_property
    def rate_mwh(self) -> Floats:
        """What each car gains in a whole step at its rating."""
        efficiency = self.plugs.charge_efficiency[0, self.first]
        return np.asarray(self.step_h * self.given("charge_mw") * efficiency)

    @cached_property
    def need_mwh(self) -> Floats:
        """What each car must have gained when it leaves, or when the horizon ends."""
        return np.asarray(self.plugs.due_mwh[0, self.last].clip(min=0))

    @cached_property
    def sort(self) -> Indices:
        """A number for each class of cars that may share a group.

        They are of one fleet, and alike in whether they feed back and stay beyond the horizon.
        """
        stays_on = self.given("energy_mwh") > self.need_mwh + 1e-12
        two_way = self.given("discharge_mw") > 0
        return np.asarray(4 * self.plugs.fleet[0, self.first] + 2 * stays_on + two_way)


Entries = dict[str, Any]
"""One group: its `step`s, and fields of `Plugs` and `FIELDS`, each a number or one per step."""


def as_plugs(groups_by_scenario: Sequence[Sequence[Entries]]) -> Plugs:
    """Lays each scenario's groups out as `Plugs`, so that the model can treat them as cars.

    A group's `leads` counts the entries back to the group whose direction it shares.
    """
    width = max(1, *(sum(len(group["step"]) for group in own) for own in groups_by_scenario))
    shape, made = (len(groups_by_scenario), width), {}

    def column(name: str, kind: type = float, unused: float = 0) -> Any:
        values: Any = np.full(shape, unused, dtype=kind)
        for row, groups in enumerate(groups_by_scenario):
            if (id(groups), name) not in made:
                own = (np.broadcast_to(one.get(name, 0), len(one["step"])) for one in groups)
                made[id(groups), name] = np.concatenate([[], *own])
            values[row, : len(made[id(groups), name])] = made[id(groups), name]
        return values

    for groups in groups_by_scenario:
        for number, group in enumerate(groups):
            offset = np.arange(len(group["step"]))
            group |= {"session": number, "used": True, "first": offset == 0, "left": offset[::-1]}
    most = max(map(len, groups_by_scenario))
    return Plugs(
        [f"group {number}" for number in range(1, most + 2)],
        session=column("session", np.intp),
        fleet=column("fleet", np.intp),
        step=column("step", np.intp),
        used=column("used", bool),
        first=column("first", bool, unused=1),
        last_at=np.arange(width) + column("left", np.intp),
        whole=column("whole", bool),
        charge_mw=column("most_in_mw"),
        discharge_mw=column("most_out_mw"),
        charge_efficiency=column("charge_efficiency", unused=1),
        discharge_efficiency=column("discharge_efficiency", unused=1),
        due_mwh=column("due_mwh"),
        given={name: column(name) for name in FIELDS},
        idle=column("idle", bool),
        direction_of=np.arange(width) - column("leads", np.intp),
    )


def common_to(stays: Stays, car: int, steps: Indices) -> Entries:
    """The fields that a group over `steps` takes from any one of its cars, such as `car`."""
    plugs, at = stays.plugs, stays.first[car]
    own = ("fleet", "charge_efficiency", "discharge_efficiency")
    return {name: getattr(plugs, name)[0, at] for name in own} | {
        "step": steps,
        "depart_s": len(steps) * stays.step_h * 3600,
    }
