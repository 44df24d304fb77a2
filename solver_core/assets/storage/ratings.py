"""The ratings of storages as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from solver_core.assets.context import Context
from solver_core.assets.contribution import along, larger, smaller
from solver_core.assets.storage.recovery import DIM, energy_limits, initial_energy
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import kept_share


@dataclass(frozen=True)
class Ratings:
    """Power limits by step, and energy limits at each step's end and at the first one's start."""

    charge_mw: xr.Variable
    discharge_mw: xr.Variable
    charge_efficiency: xr.Variable
    discharge_efficiency: xr.Variable
    kept_share: xr.Variable
    initial_mwh: xr.Variable
    min_mwh: xr.Variable
    max_mwh: xr.Variable
    first_min_mwh: xr.Variable
    first_max_mwh: xr.Variable

    @classmethod
    def of(cls, context: Context, units: Sequence[Storage]) -> "Ratings":
        availability, hours = context.availability(units, DIM), context.setting.hours
        initial_mwh = initial_energy(context, units)
        return cls(
            along(DIM, (unit.charge_mw for unit in units)) * availability,
            along(DIM, (unit.discharge_mw for unit in units)) * availability,
            along(DIM, (unit.charge_efficiency for unit in units)),
            along(DIM, (unit.discharge_efficiency for unit in units)),
            xr.Variable((DIM, "step"), [kept_share(u.self_discharge_per_h, hours) for u in units]),
            initial_mwh,
            *energy_limits(context, units),
            first_min_mwh=smaller(initial_mwh, along(DIM, (unit.min_mwh for unit in units))),
            first_max_mwh=larger(initial_mwh, along(DIM, (unit.capacity_mwh for unit in units))),
        )
