"""Builds the groups for the plan, whose dispatch the storages can always follow.

A storage's limits are linear in its ratings and its charge. So each storage is written as a
weighted sum of a few standard ones around it, such as a slow, empty one and a fast, full one, and
it does that same sum of what they do. Each standard storage becomes a group. No capacity is lost,
only a storage's freedom to act unlike those that resemble it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solver_core.assets.storage.group import Skew
from solver_core.base.clusters import Indices, cells_of, extremes
from solver_core.base.mixing import between_nodes, nodes_of
from solver_core.base.series import Floats
from solver_core.grouping.batteries import Batteries

# Rough weights for the profit that grouping loses, used only to rank refinements. A rating or a
# charge loses by its waste where the group takes the tightest value, and by its variance if mixed.
_RATING_LOSS = {"discharge_mw": 0.2, "charge_mw": 0.2, "up_mw": 0.1, "down_mw": 0.1}
_VARIANCE_OVER_WASTE, _CHARGE_WASTE, _CHARGE_VARIANCE, _EFFICIENCY_VARIANCE = 0.2, 0.5, 0.15, 5
_NEGLIGIBLE_LOSS = 1e-5
# A rating with no standard values of its own takes the members' lowest ratio to the one named here.
_FOLLOWS = {"charge_mw": "discharge_mw", "up_mw": "discharge_mw", "down_mw": "charge_mw"}


@dataclass(frozen=True)
class Mixture:
    """The groups, and how the storages are divided among them.

    `member`, `group` and `share` have one entry for each part: that storage makes up that share of
    that group. `loss` is a rough guess at the share of the profit that grouping gives up.
    """

    groups: Batteries
    skews: list[Skew]
    member: Indices
    group: Indices
    share: Floats
    loss: float


@dataclass(frozen=True)
class _Fineness:
    """How finely the standard storages are spaced, which sets the number of groups.

    The numbers count the standard values of each power rating, of each charge level and of the
    efficiency. Only the fields in `mixed` get several; the others take the members' tightest value.
    """

    ratings: int = 1
    charges: int = 2
    efficiencies: int = 1
    mixed: frozenset[str] = frozenset({"discharge_mw", "initial_mwh"})

    def refinements(self) -> Iterator["_Fineness"]:
        """Yields each way to be one step finer."""
        yield replace(self, ratings=self.ratings + 1)
        yield replace(self, charges=self.charges + 1)
        yield replace(self, efficiencies=self.efficiencies + 1)
        for name in sorted({*_FOLLOWS, "final_mwh"} - self.mixed):
            yield replace(self, mixed=self.mixed | {name})


def restricted(members: Batteries, most_groups: int) -> Mixture:
    """Split the members into groups, each time along the property that gains most per group.

    The coarsest split has two groups, an emptier and a fuller one, whatever `most_groups` is.
    """
    fineness = _Fineness()
    best = _mixture(members, fineness)
    while True:
        tried = [(finer, _mixture(members, finer)) for finer in fineness.refinements()]
        gains = [
            (best.loss - one.loss) / (1e-3 + max(0, np.log(len(one.skews) / len(best.skews))))
            if len(one.skews) <= most_groups and best.loss - one.loss > _NEGLIGIBLE_LOSS
            else 0
            for _, one in tried
        ]
        if not max(gains):
            return best
        fineness, best = tried[int(np.argmax(gains))]


def _mixture(members: Batteries, fineness: _Fineness) -> Mixture:
    """Builds the groups of one fineness, and divides each storage among those around it."""
    counts = {
        n: fineness.ratings if n in _RATING_LOSS else fineness.charges for n in fineness.mixed
    }
    axes = sorted(name for name, count in counts.items() if count > 1)
    values = [getattr(members, name) / members.energy_mwh for name in axes]
    nodes = [nodes_of(own, counts[name]) for name, own in zip(axes, values, strict=True)]
    member, node, weight = between_nodes(values, nodes)
    band = cells_of(members.drawn[:, None], members.energy_mwh, fineness.efficiencies)[member]
    codes = np.ravel_multi_index((*node.T, band), (*map(len, nodes), fineness.efficiencies))
    _, first, group = np.unique(codes, return_index=True, return_inverse=True)
    parts = members[member]
    energy_mwh = np.bincount(group, weight * parts.energy_mwh).astype(float)
    share = weight * parts.energy_mwh / energy_mwh[group]

    def mean(of_parts: Floats) -> Floats:
        return np.asarray(np.bincount(group, share * of_parts), dtype=float)

    def tightest(name: str, to: str = "energy_mwh") -> Floats:
        least, most = extremes(getattr(parts, name) / getattr(parts, to), group)
        return np.asarray((most if name == "final_mwh" else least) * sizes[to])

    sizes = {"energy_mwh": energy_mwh}
    for name, at, index in zip(axes, nodes, node[first].T, strict=True):
        sizes[name] = at[index] * energy_mwh
    for name in (*_RATING_LOSS, "final_mwh", "daily_mwh", "today_mwh"):
        if name not in sizes:
            sizes[name] = tightest(name, _FOLLOWS.get(name, "energy_mwh"))
    drawn = mean(parts.drawn)
    groups = Batteries(
        floor_mwh=energy_mwh
        * mean(parts.floor_mwh / parts.energy_mwh * parts.stored)
        / mean(parts.stored),
        drawn=drawn,
        stored=mean(parts.stored),
        # Members share the charging and the discharging differently, so take the dearer mean wear.
        wear_per_mwh=np.maximum(
            mean(parts.wear_per_mwh), mean(parts.wear_per_mwh * parts.drawn) / drawn
        ),
        end_value_per_mwh=mean(parts.end_value_per_mwh),
        **sizes,
    )
    skews = [
        Skew(charge_in_room_up=least, charge_in_room_down=most, absorbed=1 / least)
        for least, most in zip(*extremes(parts.drawn / drawn[group], group), strict=True)
    ]
    slowed = np.array([skew.charge_in_room_down - 1 for skew in skews])[group]
    loss = _loss(parts, groups[group], sizes.keys() & {*axes}) + _RATING_LOSS["charge_mw"] * slowed
    overall = float(np.average(loss, weights=weight * parts.energy_mwh))
    return Mixture(groups, skews, member, group, share, overall)


def _loss(parts: Batteries, groups: Batteries, mixed: set[str]) -> Floats:
    """For each part, a guess at the share of its profit that following its group loses."""
    loss = _EFFICIENCY_VARIANCE * (parts.drawn / groups.drawn - 1) ** 2
    for name in (*_RATING_LOSS, "initial_mwh", "final_mwh"):
        own, given = (getattr(one, name) / one.energy_mwh for one in (parts, groups))
        if name in _RATING_LOSS:
            apart = np.abs(own - given) / np.maximum(own, 1e-9)
            loss += _RATING_LOSS[name] * (
                _VARIANCE_OVER_WASTE * apart**2 if name in mixed else apart
            )
        elif name in mixed:
            loss += _CHARGE_VARIANCE * (own - given) ** 2
        else:
            loss += _CHARGE_WASTE * np.abs(own - given)
    return np.asarray(loss)
