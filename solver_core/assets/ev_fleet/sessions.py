"""Lays each scenario's list of charging sessions out as arrays in the scenario set."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from solver_core.assets.ev_fleet.listed import SAME_TIME_S, Fleet, Stay, named, still_expected
from solver_core.assets.setting import Setting
from solver_core.base.series import Floats

if TYPE_CHECKING:
    import xarray as xr

# Times are seconds since 1970, so that they hold for any part of the horizon.
FIELDS = ("arrive_s", "depart_s", "energy_mwh", "charge_mw", "discharge_mw", "spare_mwh")


def numbers_of(one: Stay) -> tuple[float, ...]:
    """The session's `FIELDS`."""
    times = one.arrive.timestamp(), one.depart.timestamp()
    return *times, one.energy_mwh, one.charge_mw, one.discharge_mw, one.spare_mwh


def lay_out(
    fleets: Sequence[Fleet], scenarios: Sequence[Mapping[str, Sequence[Stay]]], setting: Setting
) -> "xr.Dataset":
    """Returns `session_<field>` over (scenario, session). Scenarios share a session by its name.

    Where a scenario lacks one, it has no energy or power but the others' mean times. So a mean
    over scenarios is a session too. Cars that the state lists are left out: `plugs` adds them.
    """
    columns: dict[tuple[str, str], int] = {}
    read: dict[tuple[str, int], tuple[list[int], Floats]] = {}
    for (fleet, key), sessions in _in_play(fleets, scenarios, setting).items():
        places = [columns.setdefault((fleet, name), len(columns)) for name in sessions]
        numbers = np.array([*map(numbers_of, sessions.values())]).reshape(-1, len(FIELDS))
        read[fleet, key] = places, numbers
    table = np.full((len(scenarios), len(columns), len(FIELDS)), np.nan)
    for row, scenario in enumerate(scenarios):
        for each in fleets:
            places, numbers = read[each.id, id(scenario[each.id])]
            table[row, places] = numbers
    absent = np.zeros(table.shape[1:])
    absent[:, :2] = np.nanmean(table[..., :2], axis=0)
    table = np.where(np.isnan(table), absent, table)
    return _laid_out(list(columns), table)


def _in_play(
    fleets: Sequence[Fleet], scenarios: Sequence[Mapping[str, Sequence[Stay]]], setting: Setting
) -> dict[tuple[str, int], dict[str, Stay]]:
    """The sessions that bear on the horizon, by fleet and by the identity of their list.

    Scenarios mostly share one list, which is read once. A car that arrives after the horizon
    counts if it takes some of the connection from a car that is still there.
    """
    start, end = setting.now, setting.timeline.end
    lists: dict[tuple[str, int], dict[str, Stay]] = {}
    plugged_in: list[Stay] = []
    for fleet in fleets:
        distinct = {id(scenario[fleet.id]): scenario[fleet.id] for scenario in scenarios}
        versions = [*map(named, distinct.values())]
        if (known := getattr(setting.states.get(fleet.id), "sessions", None)) is not None:
            versions = still_expected(versions, known, start)
            plugged_in += known
        lists |= {(fleet.id, key): own for key, own in zip(distinct, versions, strict=True)}
    plugged_in += [one for own in lists.values() for one in own.values() if one.arrive < end]
    until = max([end, *(one.depart for one in plugged_in)])
    return {
        key: {name: one for name, one in own.items() if one.arrive < until and one.depart > start}
        for key, own in lists.items()
    }


def _laid_out(cars: list[tuple[str, str]], table: Floats) -> "xr.Dataset":
    import xarray as xr

    owners, names = np.array(cars, dtype=object).reshape(-1, 2).T
    return xr.Dataset(
        {f"session_{f}": (("scenario", "session"), table[..., at]) for at, f in enumerate(FIELDS)},
        {"session_fleet": ("session", owners), "session_id": ("session", names)},
    )


def known_by(expected: "xr.Dataset", actual: "xr.Dataset", now: datetime) -> "xr.Dataset":
    """The sessions as an operator knows them at `now`.

    A car tells its need and its departure on arrival. Those still to come are as forecast.
    """
    known: dict[tuple[str, str], Floats] = {}
    for day, has_arrived in ((expected, False), (actual, True)):
        table = np.stack([day[f"session_{name}"].values[0] for name in FIELDS], axis=-1)
        cars = zip(day["session_fleet"].values, day["session_id"].values, strict=True)
        for car, numbers in zip(cars, table, strict=True):
            if (numbers[0] < now.timestamp() - SAME_TIME_S) == has_arrived:
                known[car] = numbers
    in_order = sorted(known)
    return _laid_out(
        in_order, np.array([known[car] for car in in_order]).reshape(1, -1, len(FIELDS))
    )
