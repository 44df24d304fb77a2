"""Builds the groups for the bound, which can do all that the storages can and more.

Adding storages up only widens what they can do, so no plan of the storages beats the best plan of
these groups. Efficiencies cannot be added, so each storage is first written as a blend of the most
and the least efficient one in its cluster.
"""

import numpy as np

from solver_core.assets.storage.group import Skew
from solver_core.base.clusters import cells_of, extremes
from solver_core.base.series import Floats
from solver_core.grouping.batteries import Batteries

# A usual margin per MWh, to weigh differences in money against those in ratings.
_MARGIN_PER_MWH = 50


def relaxed(members: Batteries, most_groups: int) -> tuple[Batteries, list[Skew], float]:
    """Clusters similar storages, and adds each cluster up into one or two groups.

    Returns the groups, their skews, and the money to add to their bound. That is needed because a
    group values its energy as its dearest member does, and so overpays for running it down.
    """
    ends = 1 + bool(np.ptp(members.drawn) > 1e-9)
    cell = cells_of(_features(members), members.energy_mwh, max(1, most_groups // ends))
    best, worst = (end[cell] for end in extremes(members.drawn, cell))
    as_worst = np.divide(
        members.drawn - best, worst - best, np.zeros(len(cell)), where=worst > best
    )
    weights = np.stack([1 - as_worst, as_worst])
    end, member = np.nonzero(weights)
    parts, weight, drawn = (
        members[member],
        weights[end, member],
        np.stack([best, worst])[end, member],
    )
    _, group = np.unique(2 * cell[member] + end, return_inverse=True)
    # To store the same energy, a part of the blend draws this multiple of what its member does.
    scale = drawn / parts.drawn

    def total(of_parts: Floats) -> Floats:
        return np.asarray(np.bincount(group, weight * of_parts), dtype=float)

    added = ("energy_mwh", "initial_mwh", "final_mwh", "floor_mwh", "daily_mwh", "today_mwh")
    groups = Batteries(
        **{name: total(getattr(parts, name)) for name in (*added, "discharge_mw", "up_mw")},
        charge_mw=total(parts.charge_mw * scale),
        down_mw=total(parts.down_mw * scale),
        drawn=extremes(drawn, group)[0],
        stored=np.ones(group.max() + 1),
        wear_per_mwh=extremes(parts.wear_per_mwh, group)[0],
        end_value_per_mwh=extremes(parts.end_value_per_mwh, group)[1],
    )
    _, lopsided = extremes(parts.charge_mw * scale / parts.discharge_mw, group)
    beside = lopsided * groups.discharge_mw / groups.charge_mw
    skews = [
        Skew(
            charge_in_room_up=1 / least,
            down_reserve_in_room_up=1 / most,
            discharge_in_room_down=most,
            up_reserve_in_room_down=least,
            charge_beside_discharge=widened,
        )
        for least, most, widened in zip(*extremes(scale, group), beside, strict=True)
    ]
    overvalued = groups.end_value_per_mwh[group] - parts.end_value_per_mwh
    return groups, skews, float(total(overvalued * parts.initial_mwh).sum())


def _features(members: Batteries) -> Floats:
    """The coordinates to cluster by, scaled so that equal distances loosen the bound alike."""
    energy_mwh = members.energy_mwh
    return np.column_stack(
        [
            0.25 * np.log(members.discharge_mw / energy_mwh),
            0.25 * np.log(members.charge_mw / energy_mwh),
            0.15 * members.up_mw / members.discharge_mw,
            0.15 * members.down_mw / members.charge_mw,
            0.3 * members.initial_mwh / energy_mwh,
            0.3 * members.final_mwh / energy_mwh,
            0.2 * members.today_mwh.clip(max=3 * energy_mwh) / energy_mwh,
            members.drawn,
            3 * members.wear_per_mwh / _MARGIN_PER_MWH,
            members.end_value_per_mwh / _MARGIN_PER_MWH,
        ]
    )
