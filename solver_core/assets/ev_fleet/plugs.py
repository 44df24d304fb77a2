"""The steps that each car is plugged in for, as arrays. The model and the audit both start here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from solver_core.assets.ev_fleet.listed import SAME_TIME_S, Fleet, named
from solver_core.assets.ev_fleet.sessions import FIELDS, numbers_of
from solver_core.assets.setting import Setting
from solver_core.base.series import HOUR_S, Floats

if TYPE_CHECKING:
    import xarray as xr

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Plugs:
    """The cars as a table over (scenario, plug), with one *entry* for each step of each session.

    A session's entries follow each other. Scenarios with fewer entries end with unused ones, whose
    ratings and energies are 0. `session` is a place in `names`, and `first` marks the session's
    first entry.
    """

    names: list[str]
    session: Indices
    fleet: Indices
    step: Indices
    used: Flags
    first: Flags
    last_at: Indices
    """The entry of the session's last step in the horizon."""
    whole: Flags
    """The car is there for all of the step."""
    charge_mw: Floats
    """Mean over the step, with the fleet's availability; so is `discharge_mw`."""
    discharge_mw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    due_mwh: Floats
    """What the car must have gained by the step's end, if it charges flat out from then on."""
    given: Mapping[str, Floats]
    """The session's own `FIELDS`."""
    idle: Flags | bool = False
    """Marks a group that only stands by: it backs reserve, and other groups deliver the calls."""
    direction_of: Indices | None = None
    """The entry that each charges or discharges along with, as groups that share a car must."""

    @property
    def last(self) -> Flags:
        """Marks each session's last entry."""
        return np.asarray(self.used & (self.last_at == np.arange(self.used.shape[1])))

    def by_fleet(self, values: Floats, fleets: int, steps: int) -> Floats:
        """Sums values by entry into values over (fleet, scenario, step)."""
        scenario = np.arange(len(values))[:, None]
        cells = (self.fleet * len(values) + scenario) * steps + self.step
        sums = np.bincount(
            cells.ravel(), (values * self.used).ravel(), fleets * len(values) * steps
        )
        return np.asarray(sums.reshape(fleets, len(values), steps), dtype=float)


def in_steps(setting: Setting, times_s: Floats) -> Floats:
    """Instants as steps from the plan's start. Of a step that has begun, the rest counts as 1."""
    timeline = setting.timeline
    steps = (times_s - timeline.start.timestamp()) / (timeline.step_h * HOUR_S)
    gone = setting.gone_h / timeline.step_h
    return np.where(steps < 1, (steps - gone) / (1 - gone), steps)


def plugs_of(setting: Setting, scenarios: "xr.Dataset", fleets: Sequence[Fleet]) -> Plugs:
    """The entries of the real cars: the scenarios' sessions, and those in the fleets' states."""
    timeline = setting.timeline
    names, fleet_of, table = with_state(setting, scenarios, fleets)
    arrive, depart = (in_steps(setting, table[..., at]) for at in (0, 1))
    margin = SAME_TIME_S / (timeline.step_h * HOUR_S)
    first_step = np.floor(arrive + margin).clip(0, timeline.steps).astype(np.intp)
    end_step = np.ceil(depart - margin).clip(0, timeline.steps).astype(np.intp)
    counts = (end_step - first_step).clip(min=0) * table[..., 2:5].any(axis=-1)
    session, offset, used = _entries(counts)
    rows, entries = np.arange(len(table))[:, None], np.arange(used.shape[1])
    step = (first_step[rows, session] + offset) * used
    arrive, depart, fleet = arrive[rows, session], depart[rows, session], fleet_of[session]
    present = (np.minimum(depart, step + 1) - np.maximum(arrive, step)).clip(0, 1)
    share = present * np.array([setting.availability(each.id) for each in fleets])[fleet, step]
    given = {name: table[rows, session, at] * used for at, name in enumerate(FIELDS)}
    last_at = np.where(used, entries - offset + counts[rows, session] - 1, entries)
    efficiency = np.array([each.charge_efficiency for each in fleets])[fleet]
    so_far = (share * (setting.hours / timeline.step_h)[step]).cumsum(axis=1)
    later = so_far[rows, last_at] - so_far + (depart - timeline.steps).clip(min=0)
    return Plugs(
        names,
        session,
        fleet,
        step,
        used,
        first=offset == 0,
        last_at=last_at,
        whole=used & (present >= 1 - 2 * margin),
        charge_mw=given["charge_mw"] * share,
        discharge_mw=given["discharge_mw"] * share,
        charge_efficiency=efficiency,
        discharge_efficiency=np.array([each.discharge_efficiency for each in fleets])[fleet],
        due_mwh=given["energy_mwh"] - later * timeline.step_h * given["charge_mw"] * efficiency,
        given=given,
    )


def _entries(counts: Indices) -> tuple[Indices, Indices, Flags]:
    """Numbers the entries, given the count of steps of each (scenario, session).

    Returns each entry's session, its place within that session, and whether it is used.
    """
    totals = counts.sum(axis=1)
    used = np.arange(max(1, totals.max())) < totals[:, None]
    session, offset = np.zeros((2, *used.shape), dtype=np.intp)
    flat = counts.ravel()
    session[used] = np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), flat)
    offset[used] = np.arange(flat.sum()) - np.repeat(flat.cumsum() - flat, flat)
    return session, offset, used


def with_state(
    setting: Setting, scenarios: "xr.Dataset", fleets: Sequence[Fleet]
) -> tuple[list[str], Indices, Floats]:
    """Adds the cars in the fleets' states to the scenarios' sessions.

    Returns each session's name, its fleet's number, and a table (scenario, session, field).
    """
    position = {fleet.id: index for index, fleet in enumerate(fleets)}
    names: list[str] = scenarios["session_id"].values.tolist()
    owners = [position[name] for name in scenarios["session_fleet"].values.tolist()]
    fields = (scenarios[f"session_{name}"].transpose("scenario", "session") for name in FIELDS)
    table = np.stack([field.values for field in fields], axis=-1)
    earlier = table[..., 0] < setting.now.timestamp() - SAME_TIME_S
    forecast_by = np.array(owners)
    # An empty session at the end gives unused entries something to point at.
    known: list[tuple[float, ...]] = []
    for index, fleet in enumerate(fleets):
        if (listed := getattr(setting.states.get(fleet.id), "sessions", None)) is not None:
            table[earlier & (forecast_by == index), 2:] = 0
            names += named(listed, "state #")
            owners += [index] * len(listed)
            known += map(numbers_of, listed)
    more = np.array([*known, (0.0,) * len(FIELDS)])
    table = np.concatenate([table, np.broadcast_to(more, (len(table), *more.shape))], axis=1)
    return [*names, ""], np.array([*owners, 0], dtype=np.intp), table
