"""How hard a plan works each battery."""

from dataclasses import dataclass

import numpy as np

from solver_core.assets.storage.schema import Storage
from solver_core.results.plan import Plan
from solver_core.schema.setting import setting_of


@dataclass(frozen=True)
class Cycling:
    """One battery's use in a plan. A cycle is `capacity_mwh` taken out, reserve calls included."""

    unit: Storage
    start_mwh: float
    expected_end_mwh: float
    expected_cycles: float
    most_cycles: float

    @property
    def start_share(self) -> float:
        return self.start_mwh / self.unit.capacity_mwh


def cycling(plan: Plan) -> list[Cycling]:
    """Counts each battery's cycles over the whole horizon, and lists the busiest first."""
    plan = plan.grouped
    units = [unit for unit in plan.request.portfolio.storages if unit.capacity_mwh > 0]
    if not units:
        return []
    own = plan.dispatch.assets.sel(asset=[unit.id for unit in units])
    own = own.transpose("asset", "scenario", "step")
    per_cycle_mwh = np.array([[unit.capacity_mwh * unit.discharge_efficiency] for unit in units])
    cycles = own["discharge_mw"].values @ setting_of(plan.request).hours / per_cycle_mwh
    probability, states = plan.scenarios["probability"].values, plan.request.state
    found = [
        Cycling(unit, states[unit.id].energy_mwh or 0, end @ probability, n @ probability, n.max())
        for unit, end, n in zip(units, own["energy_mwh"].values[..., -1], cycles, strict=True)
    ]
    return sorted(found, key=lambda one: -round(one.expected_cycles, 6))
