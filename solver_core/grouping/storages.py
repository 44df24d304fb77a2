"""Chooses which storages are grouped, and builds their groups for the plan and for the bound."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from solver_core.assets.setting import Setting
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import kept_share
from solver_core.grouping.batteries import Batteries, Group, alike
from solver_core.grouping.relaxed import relaxed
from solver_core.grouping.restricted import Mixture, restricted
from solver_core.results.fleets import Part

_FEWEST_GROUPS = 4


@dataclass
class StorageGroups:
    """The groups to plan with, those for the bound, and each storage's parts in the former."""

    planned: list[Group] = field(default_factory=list)
    bounding: list[Group] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    uncounted_profit: float = 0
    """The most that the members can earn in a scenario beyond the `bounding` groups."""


def group_storages(setting: Setting, most_groups: int, ids: Iterator[str]) -> StorageGroups:
    """Give each class of like storages its share of the groups. Small classes stay ungrouped."""
    classes: dict[Hashable, list[Storage]] = {}
    for unit in setting.plant.units(Storage) if most_groups else ():
        if (key := alike(setting, unit)) is not None:
            classes.setdefault(key, []).append(unit)
    found, count = StorageGroups(), sum(map(len, classes.values()))
    for units in classes.values():
        allowed = max(min(_FEWEST_GROUPS, most_groups), most_groups * len(units) // count)
        while len(units) > allowed:
            mixture = restricted(Batteries.of(setting, units, tapered=True), allowed)
            if not (stranded := _stranded(setting, units[0], mixture)):
                _add(found, setting, units, mixture, allowed, ids)
                break
            units = [unit for index, unit in enumerate(units) if index not in stranded]
    return found


def _stranded(setting: Setting, like: Storage, mixture: Mixture) -> set[int]:
    """Finds the members of groups that cannot charge to their final energy in time.

    They might manage it on their own, so they are left out of the groups.
    """
    groups, hours = mixture.groups, setting.hours
    slowed = np.array([skew.charge_in_room_down for skew in mixture.skews])
    gain_mw, level_mwh = groups.charge_mw / slowed / groups.drawn, groups.initial_mwh
    kept_shares = kept_share(like.self_discharge_per_h, hours)
    for kept, able_h in zip(kept_shares, setting.availability(like.id) * hours, strict=True):
        level_mwh = kept * (level_mwh + groups.floor_mwh) - groups.floor_mwh + able_h * gain_mw
        level_mwh = np.minimum(level_mwh, groups.energy_mwh)
    return set(mixture.member[(level_mwh < groups.final_mwh - 1e-9)[mixture.group]].tolist())


def _add(
    found: StorageGroups,
    setting: Setting,
    units: Sequence[Storage],
    mixture: Mixture,
    allowed: int,
    ids: Iterator[str],
) -> None:
    """Adds one class's groups to `found`: those of `mixture`, and those for the bound."""
    like, state = units[0], setting.states[units[0].id]
    names = [next(ids) for _ in mixture.skews]
    holds = np.zeros((len(units), len(names)))
    holds[mixture.member, mixture.group] = 1
    shared = (holds.T @ holds > 0) & ~np.eye(len(names), dtype=bool)
    beside = [tuple(compress(names, row)) for row in shared]
    found.planned += [
        mixture.groups.as_group(
            row, like, state, skew, id=name, neighbours=beside[row], relaxed=False
        )
        for row, (name, skew) in enumerate(zip(names, mixture.skews, strict=True))
    ]
    found.parts += [
        Part(units[member].id, names[group], float(share))
        for member, group, share in zip(mixture.member, mixture.group, mixture.share, strict=True)
    ]
    groups, skews, uncounted = relaxed(Batteries.of(setting, units, tapered=False), allowed)
    found.uncounted_profit += uncounted
    for row, skew in enumerate(skews):
        name = f"{names[0]}.{row}"
        group = groups.as_group(row, like, state, skew, id=name, relaxed=True)
        found.bounding.append(group)
