"""Runs a dispatch through the AC power flow: as it stands, and with all awarded reserve called."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.assets.load.demand_response import firm_ratio
from solver_core.assets.load.schema import Load, Programme
from solver_core.base.series import Floats
from solver_core.network.circuit import Complex
from solver_core.network.powerflow import EXPORT_TOLERANCE_SHARE, PowerFlow, run_power_flow
from solver_core.results.view import DOWN, UP, PlanView, values_of
from solver_core.schema.portfolio import Network
from solver_core.schema.results import NetworkCheck, NetworkExtremes

VOLTAGE_TOLERANCE_PU = 0.005
LOADING_TOLERANCE = 0.01


@dataclass(frozen=True)
class AcCheck:
    flows: xr.Dataset
    figures: NetworkCheck
    warnings: list[str]
    """Where the dispatch misses the AC result."""
    call_warnings: list[str]
    """Where the feeder cannot carry the whole award."""


def check_network(view: PlanView) -> AcCheck:
    """The AC power flow of every scenario and step, its figures, and warnings where it misses."""
    network = view.request.portfolio.network
    assert network is not None
    injection_mva = np.zeros((*view.shape, len(network.buses)), dtype=complex)
    for asset in view.request.portfolio.electric_assets:
        own_mva = view.asset("power_mw", asset.id) + 1j * view.asset("reactive_mvar", asset.id)
        injection_mva[..., network.buses.index(str(asset.bus))] += own_mva
    flow = _flow(network, injection_mva)
    error_mw = np.abs(flow.export_mw - view.grid("export_mw").ravel())[flow.converged]
    full_call, call_warnings = _check_full_call(view, network, injection_mva)
    figures = NetworkCheck(
        export_error_mw=error_mw.max(initial=0),
        export_tolerance_mw=EXPORT_TOLERANCE_SHARE * _peak_mw(view),
        full_call=full_call,
        **dict(extremes := _extremes(network, flow)),
    )
    warnings = list(_limit_warnings(network, extremes, flow))
    # A plant at rest has no peak, and round-off is no miss.
    if figures.export_error_mw > max(figures.export_tolerance_mw, 2e-6):
        warnings.append(
            f"Planned export differs from the AC power flow by up to "
            f"{figures.export_error_mw:.3g} MW, more than {EXPORT_TOLERANCE_SHARE:.0%} of peak "
            f"load ({figures.export_tolerance_mw:.3g} MW)."
        )
    return AcCheck(_published(view, network, flow), figures, warnings, call_warnings)


def _flow(network: Network, injection_mva: Complex) -> PowerFlow:
    cases = injection_mva.reshape(-1, len(network.buses))
    return run_power_flow(network, cases.real, cases.imag)


def _check_full_call(
    view: PlanView, network: Network, dispatched_mva: Complex
) -> tuple[NetworkExtremes | None, list[str]]:
    """Checks that the feeder can carry the whole reserve award, called up and called down.

    The scenario's own call is taken back first, and the providers share the award as they hold it.
    """
    backed_mw = (view.promised_mw - view.reserve("unbacked_mw")).sum(axis=0)
    if not (backed_mw > 1e-9).any() or not view.holders:
        return None, []
    providers = list(_providers(view))
    held_mw = sum(firm_mw for firm_mw, _, _ in providers)
    share = (backed_mw / np.maximum(held_mw, 1e-12)).clip(0, 1)
    called_mva = np.array([dispatched_mva, dispatched_mva])
    for firm_mw, delivered_mw, places in providers:
        change_mw = firm_mw * share * np.array([1, -1])[:, None, None] - delivered_mw
        for bus, mva_per_mw in places:
            called_mva[..., network.buses.index(bus)] += change_mw * mva_per_mw
    flow = _flow(network, called_mva[backed_mw > 1e-9])
    extremes = _extremes(network, flow)
    misses = _limit_warnings(network, extremes, flow)
    return extremes, [f"With the whole reserve award called: {miss}" for miss in misses]


def _providers(view: PlanView) -> Iterator[tuple[Floats, Floats, list[tuple[str, Complex]]]]:
    """Yields three things for each provider of reserve.

    They are its firm MW by direction, the net MW that it already delivers, and the buses at which
    one more MW would be injected.
    """
    portfolio = view.request.portfolio
    bus_of = {asset.id: str(asset.bus) for asset in portfolio.electric_assets}
    for holder in view.holders:
        held_mw = view.reserve("held_mw", holder=holder.id).sum(axis=0)
        deployed_mw = view.reserve("deployed_mw", holder=holder.id).sum(axis=0)
        net_mw = deployed_mw[UP] - deployed_mw[DOWN]
        if not isinstance(holder, Programme):
            yield held_mw, net_mw, [(bus_of[holder.id], np.ones(view.shape, dtype=complex))]
            continue
        assert holder.reserve is not None
        loads = [load for load in portfolio.units(Load) if load.programme == holder.id]
        demand_mw = np.array([view.asset("demand_mw", load.id) for load in loads])
        shares = demand_mw / np.maximum(demand_mw.sum(axis=0), 1e-12)
        places = [
            (bus_of[load.id], share * (1 + 1j * np.tan(np.arccos(load.power_factor))))
            for load, share in zip(loads, shares, strict=True)
        ]
        response_ratio = view.given("response_ratio", programme=holder.id)
        yield held_mw * firm_ratio(holder.reserve), net_mw * response_ratio, places


def _apparent_mva(flow: PowerFlow) -> Floats:
    return np.maximum(np.abs(flow.from_mva), np.abs(flow.to_mva))


def _extremes(network: Network, flow: PowerFlow) -> NetworkExtremes:
    voltage_pu = np.abs(flow.voltage_pu[flow.converged])
    lowest = float(voltage_pu.min(initial=network.grid_voltage_pu))
    highest = float(voltage_pu.max(initial=network.grid_voltage_pu))
    limits_mva = np.array([line.limit_mva or np.inf for line in network.lines])
    loading = (_apparent_mva(flow)[flow.converged] / limits_mva).max(initial=0)
    return NetworkExtremes(
        voltage_excess_pu=max(0, network.min_voltage_pu - lowest, highest - network.max_voltage_pu),
        min_voltage_pu=lowest,
        max_voltage_pu=highest,
        max_loading=loading if np.isfinite(limits_mva).any() else None,
    )


def _published(view: PlanView, network: Network, flow: PowerFlow) -> xr.Dataset:
    def along(dim: str, values: Floats) -> tuple[tuple[str, ...], Floats]:
        return ("scenario", dim, "step"), values.reshape(*view.shape, -1).swapaxes(1, 2)

    return xr.Dataset(
        {
            "voltage_pu": along("bus", np.abs(flow.voltage_pu)),
            "p_mw": along("line", flow.from_mva.real),
            "q_mvar": along("line", flow.from_mva.imag),
            "apparent_mva": along("line", _apparent_mva(flow)),
            "export_mw": (("scenario", "step"), flow.export_mw.reshape(view.shape)),
            "loss_mw": (("scenario", "step"), flow.loss_mw.reshape(view.shape)),
        },
        coords={
            "scenario": view.scenario_ids,
            "bus": network.buses,
            "line": np.arange(len(network.lines)),
            "step": np.arange(view.shape[1]),
        },
    )


def _peak_mw(view: PlanView) -> float:
    """The peak of the scenarios' mean demand; with no demand, the peak of the assets' power."""
    portfolio, assets = view.request.portfolio, view.dispatch.assets
    if portfolio.units(Load):
        demand_mw = values_of(assets, "demand_mw", "asset", "scenario", "step")
        if peak_mw := float(np.nansum(demand_mw, axis=0).mean(axis=0).max()):
            return peak_mw
    if not portfolio.electric_assets:
        return 0
    power_mw = values_of(assets, "power_mw", "asset", "scenario", "step")
    return float(np.abs(power_mw).sum(axis=0).max())


def _limit_warnings(network: Network, figures: NetworkExtremes, flow: PowerFlow) -> Iterator[str]:
    if not flow.converged.all():
        yield (
            f"The AC power flow has no solution in {np.count_nonzero(~flow.converged)} of "
            f"{flow.converged.size} scenario steps: the network may be unable to carry this plan."
        )
    if figures.voltage_excess_pu > VOLTAGE_TOLERANCE_PU:
        yield (
            f"AC voltages range from {figures.min_voltage_pu:.4f} to {figures.max_voltage_pu:.4f} "
            f"pu, up to {figures.voltage_excess_pu:.4f} pu outside the limits of "
            f"{network.min_voltage_pu:g} to {network.max_voltage_pu:g} pu."
        )
    if figures.max_loading is not None and figures.max_loading > 1 + LOADING_TOLERANCE:
        yield f"The AC power flow loads a line to {figures.max_loading:.1%} of its limit."
