"""Makes one scenario's groups, together with what they ask of the common connection.

The slots are always those of the real cars. So the plan of the groups is one that the cars can
follow through the connection, and the bound leaves out nothing that the cars could do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver_core.assets.ev_fleet.plugs import Indices
from solver_core.assets.ev_fleet.relaxed import relaxed
from solver_core.assets.ev_fleet.restricted import Restriction, Worth, restricted
from solver_core.assets.ev_fleet.slots import (
    AfterHorizon,
    Chargers,
    Staying,
    WithinSteps,
    after_horizon,
    allotted_mwh,
    chargers_of,
    staying_of,
    within_steps,
)
from solver_core.assets.ev_fleet.stays import Entries, Stays
from solver_core.assets.setting import Setting
from solver_core.base.series import Floats


@dataclass(frozen=True)
class Groups:
    """One scenario's groups. `within` and `staying` refer to the groups' entries."""

    groups: list[Entries]
    within: WithinSteps
    staying: Staying
    restriction: Restriction | None = None
    """How the cars share restricted groups. Relaxed ones are never split into cars."""


def relaxed_groups(stays: Stays, setting: Setting) -> Groups:
    """For the bound: each group has the sum of its cars' power in every slot."""
    chargers, staying = chargers_of(stays.plugs, 0, setting), staying_of(stays.plugs, 0, setting)
    within = within_steps(chargers, setting.timeline.steps)
    if not len(stays.first):
        return Groups([], within, staying)
    groups, group = relaxed(stays, setting.options.session_groups or 0)
    entry = _entries_of_step_0(groups)[group[stays.car]] + stays.plugs.step[0]
    within = within.shared_by(chargers._replace(entry=entry), rigid=entry[:0])
    return Groups(groups, within, staying._replace(entry=entry[staying.entry]))


def restricted_groups(stays: Stays, setting: Setting, worth: Worth, later_mw: Floats) -> Groups:
    """For the plan: each car has a fixed allotment of `later_mw`, the room after the horizon."""
    chargers, staying = chargers_of(stays.plugs, 0, setting), staying_of(stays.plugs, 0, setting)
    within = within_steps(chargers, setting.timeline.steps)
    if not len(stays.first):
        return Groups([], within, staying)
    allotted = _with_allotments(stays, after_horizon(staying, later_mw, stays.step_h))
    parts = restricted(allotted, worth, setting.options.session_groups or 0)
    # The allotments fit through the connection, so these groups need no rows after the horizon.
    nobody = Staying._make(column[:0] for column in staying)
    return Groups(
        parts.groups, within.shared_by(*_chargers_of_groups(parts, chargers)), nobody, parts
    )


def _entries_of_step_0(groups: Sequence[Entries]) -> Indices:
    """For each group, the number that gives its entry for a step when the step is added."""
    lengths = np.array([len(group["step"]) for group in groups], dtype=np.intp)
    first_steps = np.array([group["step"][0] for group in groups], dtype=np.intp)
    return np.asarray(lengths.cumsum() - lengths - first_steps)


def _with_allotments(stays: Stays, later: AfterHorizon | None) -> Stays:
    """Each car that stays is due all that its allotment of the connection cannot give it later."""
    if later is None:
        return stays
    plugs, car = stays.plugs, stays.car[later.entry]
    efficiency, energy_mwh = plugs.charge_efficiency[0, later.entry], stays.given("energy_mwh")[car]
    wanted_mwh = (energy_mwh - stays.need_mwh[car]) / efficiency
    before_mwh = (stays.total(stays.gain_mwh) - stays.need_mwh)[car] / efficiency
    got_mwh = allotted_mwh(later, wanted_mwh, stays.given("charge_mw")[car], before_mwh)
    sooner_mwh = np.zeros(len(stays.first))
    sooner_mwh[car] = energy_mwh - got_mwh * efficiency - plugs.due_mwh[0, later.entry]
    sooner_mwh[car] *= got_mwh < wanted_mwh - 1e-10
    due_mwh = np.minimum(plugs.due_mwh + sooner_mwh[stays.car], plugs.given["energy_mwh"])
    return replace(stays, plugs=replace(plugs, due_mwh=due_mwh))


def _chargers_of_groups(parts: Restriction, cars: Chargers) -> tuple[Chargers, Indices]:
    """The chargers of restricted groups, and the entries that cannot choose among their slots.

    Those are the fixed profiles, whose cars draw evenly while they are there.
    """
    every = [Chargers._make(column[:0] for column in cars)]
    rigid = [cars.entry[:0]]
    for number, offset in enumerate(_entries_of_step_0(parts.groups)):
        group, outside = parts.groups[number], parts.outside.get(number)
        if outside is None:
            step, ratings = group["step"], (group["most_in_mw"], group["most_out_mw"])
            every.append(Chargers(offset + step, step, 0.0 * step, 0.0 * step + 1, *ratings))
        elif not group.get("idle"):
            at, power_mw = outside.entries, outside.power_mw
            step, times = cars.step[at], (cars.start[at], cars.end[at])
            every.append(Chargers(offset + step, step, *times, power_mw, np.zeros(len(at))))
            rigid.append(offset + step)
    return Chargers(*map(np.concatenate, zip(*every, strict=True))), np.concatenate(rigid)
