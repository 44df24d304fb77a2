"""The power and the energy that storages have room for."""

from collections.abc import Iterator, Sequence

from solver_core.assets.reach import Reach, Reservoir, most_held_mw, pair
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import kept_share
from solver_core.assets.view import View


def reach(view: View, units: Sequence[Storage], _: float) -> Iterator[Reach | Reservoir]:
    """Describes each storage's power and energy for the check of deliverability.

    A final energy is a limit only if the user gave it. Tapers and cycle limits are left out.
    """
    for unit in units:
        share, state = view.availability(unit.id), view.state(unit.id)
        least_mw, most_mw = -share * unit.charge_mw, share * unit.discharge_mw
        held_mw = most_held_mw(view, unit.reserve, most_mw - least_mw)
        yield Reach(unit.id, least_mw, most_mw, held_mw)

        # A unit that starts outside its limits need be no nearer to them than it is in the plan.
        planned_mwh = view.asset("energy_mwh", unit.id)
        floor_mwh = planned_mwh.min(axis=0).clip(max=unit.min_mwh)
        if (state.final_energy_mwh or 0) > unit.min_mwh:
            floor_mwh[-1] = min(state.final_energy_mwh, planned_mwh[:, -1].min())
        yield Reservoir(
            [unit.id],
            state.energy_mwh or 0,
            floor_mwh,
            planned_mwh.max(axis=0).clip(min=unit.capacity_mwh),
            gain=pair(view, unit.charge_efficiency),
            drain=pair(view, 1 / unit.discharge_efficiency),
            inflow_mw=pair(view, 0),
            kept_share=kept_share(unit.self_discharge_per_h, view.hours),
        )
