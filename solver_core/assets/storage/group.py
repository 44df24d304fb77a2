"""Defines the storage that stands for a group of many within one solve."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from solver_core.assets.storage.schema import Storage
from solver_core.base.series import Floats


@dataclass(frozen=True)
class Skew:
    """Factors on the terms of a group's rows, which allow for its members' unlike efficiencies.

    Each is named after its term and its row. In a plan they weigh a flow as the worst member does,
    so that all can follow. In the bound they weigh it as the best does. A single storage has 1.
    """

    charge_in_room_up: float = 1
    charge_in_room_down: float = 1
    discharge_in_room_down: float = 1
    down_reserve_in_room_up: float = 1
    up_reserve_in_room_down: float = 1
    absorbed: float = 1
    """On the energy that a call of down reserve stores."""
    charge_beside_discharge: float = 1
    """On the charge rating, in the rows against doing both at once."""


class StorageGroup(Storage):
    skew: Skew
    relaxed: bool
    """True for the bound's groups, which can do more than their members; False for a plan's."""
    neighbours: tuple[str, ...] = ()
    """Groups that it shares a member with, which cannot discharge while it charges."""


def skews(units: Sequence[Storage]) -> dict[str, Floats]:
    own = [unit.skew if isinstance(unit, StorageGroup) else Skew() for unit in units]
    return {f.name: np.array([getattr(one, f.name) for one in own], float) for f in fields(Skew)}


def is_relaxed(unit: Storage) -> bool:
    return isinstance(unit, StorageGroup) and unit.relaxed


def neighbours(units: Sequence[Storage]) -> list[tuple[int, int]]:
    """Lists the pairs of groups that share a member, by their indices in `units`."""
    place = {unit.id: index for index, unit in enumerate(units)}
    groups = (unit for unit in units if isinstance(unit, StorageGroup))
    return [(place[unit.id], place[other]) for unit in groups for other in unit.neighbours]
