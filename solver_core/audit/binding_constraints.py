"""Which limits a plan reaches, and when.

A limit binds in a scenario's step if the dispatch, with any reserve that it holds, sits on it.
This is read off the plan, which has no shadow prices: it does not say what more room would earn.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.assets.audit import BINDS_WITHIN, Limit, reaches, used_or_kept
from solver_core.assets.site import site_limits_mw
from solver_core.audit.kinds import AUDITS
from solver_core.base.series import Floats
from solver_core.base.statistics import expectation
from solver_core.results.plan import Plan
from solver_core.results.view import DOWN, UP, PlanView, values_of
from solver_core.schema.portfolio import Network

# The plan's linear network meets its limits exactly; the AC power flow only comes close to them.
VOLTAGE_TOLERANCE_PU = 0.002
FULL_LOADING = 0.98


@dataclass(frozen=True)
class BindingLimit:
    """A limit that a plan reaches: the request's `field`, and its `probability` in each step."""

    owner: str
    field: str
    value: float
    unit: str
    meaning: str
    probability: Floats


def binding_limits(plan: Plan) -> list[BindingLimit]:
    """The limits reached in any scenario, those reached most often first."""
    view = PlanView.of(plan)
    checks = list(_plant(view))
    if (network := plan.request.portfolio.network) and plan.network is not None:
        checks += _network(network, plan.network)
    limits = []
    for owner, field, value, unit, meaning, reached in checks:
        probability = expectation(np.broadcast_to(reached, view.shape), view.probability)
        if probability.any():
            limits.append(BindingLimit(owner, field, value, unit, meaning, probability))
    return sorted(limits, key=lambda limit: -round(limit.probability.sum(), 9))


def _plant(plan: PlanView) -> Iterator[Limit]:
    yield from _grid(plan)
    yield from _market(plan)
    for kind, units in plan.request.portfolio.by_kind:
        if binding := AUDITS[kind.name].binding:
            yield from binding(plan, units)


def _grid(plan: PlanView) -> Iterator[Limit]:
    export, delivered = plan.grid("export_mw"), plan.reserve("delivered_mw").sum(axis=0)
    backed = (plan.promised_mw - plan.reserve("unbacked_mw")).sum(axis=0)
    uncalled = export - delivered[UP] + delivered[DOWN]
    import_mw, export_mw = site_limits_mw(plan.request.portfolio.grid, plan.scenarios)
    for way, limit, used, claimed, reserve in (
        ("export", export_mw, export, uncalled + backed[UP], "up"),
        ("import", import_mw, -export, backed[DOWN] - uncalled, "down"),
    ):
        # A closed connection does constrain the plan, so here a limit of zero counts.
        for meaning, reached in used_or_kept(
            used >= limit - BINDS_WITHIN,
            claimed >= limit - BINDS_WITHIN,
            f"{way} at its limit",
            f"keeps the rest of its {way} limit free for {reserve} reserve",
        ):
            # Of a limit that changes, the lowest value at which it is reached.
            value = float(limit.min(where=np.asarray(reached), initial=limit.max()))
            yield "grid", f"{way}_limit_mw", value, "MW", meaning, reached


def _market(plan: PlanView) -> Iterator[Limit]:
    market = plan.request.market
    for product, offer_mw in zip(plan.products, plan.offer_mw, strict=True):
        if product.max_mw is not None:
            reached = reaches(offer_mw, product.max_mw)
            yield product.id, "max_mw", product.max_mw, "MW", "largest offer allowed", reached
    if market.backup and market.backup.max_mw is not None:
        reached = reaches(np.array(plan.decisions.backup_mw), market.backup.max_mw)
        yield "backup", "max_mw", market.backup.max_mw, "MW", "all that can be bought", reached


def _network(network: Network, flows: xr.Dataset) -> Iterator[Limit]:
    low, high = network.min_voltage_pu, network.max_voltage_pu
    for bus in network.buses[1:]:
        voltage = values_of(flows.sel(bus=bus), "voltage_pu", "scenario", "step")
        for field, limit, room, meaning in (
            ("min_voltage_pu", low, voltage - low, "voltage at its floor"),
            ("max_voltage_pu", high, high - voltage, "voltage at its ceiling"),
        ):
            yield f"bus {bus}", field, limit, "pu", meaning, room <= VOLTAGE_TOLERANCE_PU
    apparent_mva = values_of(flows, "apparent_mva", "line", "scenario", "step")
    for line, flow_mva in zip(network.lines, apparent_mva, strict=True):
        if line.limit_mva is not None:
            full = flow_mva >= FULL_LOADING * line.limit_mva
            owner = f"line {line.from_bus}-{line.to_bus}"
            yield owner, "limit_mva", line.limit_mva, "MVA", "fully loaded", full
