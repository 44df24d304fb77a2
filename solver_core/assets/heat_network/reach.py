"""A heat network's store, in the electric energy of the units that feed it."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.assets.heat import sources_of
from solver_core.assets.heat_network.schema import HeatNetwork
from solver_core.assets.reach import Reservoir, may_go_unserved, pair
from solver_core.assets.store import kept_share
from solver_core.assets.view import View


def reach(view: View, networks: Sequence[HeatNetwork], highest_price: float) -> Iterator[Reservoir]:
    """Describes each heat store for the check of deliverability.

    Where engines feed it, the reservoir is the room left in the store, which their output uses up.
    Where heat pumps and engines feed one network they can stand in for each other, so it limits
    neither.
    """
    for network in networks:
        sources, state = sources_of(view.setting.plant, network.id), view.state(network.id)
        ratios = [
            np.broadcast_to(one.heat_per_injection(view.given), view.shape) for one in sources
        ]
        if not ratios or np.min(ratios) < 0 < np.max(ratios):
            continue
        heat_per_mw = np.abs(view.probability @ np.array(ratios))
        demand_mw = view.probability @ view.asset("heat_demand_mw", network.id)
        unmet_mw = view.asset("unmet_mwh", network.id).max(axis=0) / view.hours
        if may_go_unserved(network, highest_price):
            unmet_mw = demand_mw
        boiler_mw = view.availability(network.id) * network.boiler_mw
        inflow_mw = pair(view, -network.dump_mw, boiler_mw + unmet_mw) - demand_mw
        limits_mwh, initial_mwh = pair(view, 0, network.store_mwh), network.initial_mwh(state)
        least_planned_mwh = view.asset("energy_mwh", network.id)[:, -1].min()
        limits_mwh[0, -1] = min(state.final_energy_mwh or 0, least_planned_mwh)
        kept = kept_share(network.store_loss_per_h, view.hours)
        if np.max(ratios) > 0:
            limits_mwh = network.store_mwh - limits_mwh[::-1]
            initial_mwh = network.store_mwh - initial_mwh
            inflow_mw = (1 - kept) * network.store_mwh / view.hours - inflow_mw[::-1]
        scale = float(heat_per_mw.mean())
        ratio = pair(view, heat_per_mw.min(axis=0), heat_per_mw.max(axis=0)) / scale
        floor_mwh, ceiling_mwh = limits_mwh / scale
        yield Reservoir(
            [source.id for source in sources],
            initial_mwh / scale,
            floor_mwh,
            ceiling_mwh,
            gain=ratio,
            drain=ratio,
            inflow_mw=inflow_mw / scale,
            kept_share=kept,
            is_battery=False,
        )
