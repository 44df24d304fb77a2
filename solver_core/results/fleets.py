"""How a plan's devices were grouped."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from solver_core.schema.request import ScheduleRequest


class Part(NamedTuple):
    """Says that a device belongs to a group.

    A storage may belong to several, and gives `share` of each one's discharge. A renewable or a
    load is wholly in one.
    """

    member: str
    group: str
    share: float


@dataclass(frozen=True)
class Fleets:
    """Records the grouping of a plan, from which each device's own dispatch can be worked out."""

    request: ScheduleRequest
    """As it was solved: with the groups in place of their members."""
    parts: Sequence[Part]
