"""AC power flow of many cases at once, by a library that shares no solver with the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from power_grid_model import (
    CalculationMethod,
    ComponentType,
    DatasetType,
    LoadGenType,
    PowerGridModel,
    initialize_array,
)

from solver_core.base.series import Floats
from solver_core.network.circuit import line_ends, series_impedances
from solver_core.schema.portfolio import Network

# How far a plan's export may be from the AC result without a warning, as a share of peak load.
EXPORT_TOLERANCE_SHARE = 0.01

_MEGA = 1e6
# A short-circuit power at which the source's own impedance vanishes.
_IDEAL_SOURCE_VA = 1e30
_OUTPUTS: Any = {
    ComponentType.node: ["u_pu", "u_angle"],
    ComponentType.generic_branch: ["p_from", "q_from", "p_to", "q_to"],
}


@dataclass(frozen=True)
class PowerFlow:
    """The results of a power flow. Each array's first axis is the case.

    A case that has not converged is NaN. `from_mva` and `to_mva` are the complex powers that enter
    each line at its two ends.
    """

    voltage_pu: NDArray[np.complex128]
    from_mva: NDArray[np.complex128]
    to_mva: NDArray[np.complex128]
    export_mw: Floats
    loss_mw: Floats
    converged: NDArray[np.bool_]


def run_power_flow(network: Network, p_mw: Floats, q_mvar: Floats) -> PowerFlow:
    """Solves injections given as (case, bus), with buses in the order of `Network.buses`."""
    model = _grid_model(network)
    voltage = np.full(p_mw.shape, np.nan, dtype=complex)
    from_mva = np.full((len(p_mw), len(network.lines)), np.nan, dtype=complex)
    to_mva = from_mva.copy()
    # The library reads NaN as "unchanged", so such a case must not reach it.
    pending = np.flatnonzero(np.isfinite(p_mw + q_mvar).all(axis=1))
    # Current iteration factorises once for all cases; Newton reaches closer to voltage collapse.
    for method in (CalculationMethod.iterative_current, CalculationMethod.newton_raphson):
        if not pending.size:
            break
        nodes, lines, solved = _calculate(model, method, p_mw[pending], q_mvar[pending])
        cases = pending[solved]
        voltage[cases] = nodes["u_pu"][solved] * np.exp(1j * nodes["u_angle"][solved])
        from_mva[cases] = (lines["p_from"][solved] + 1j * lines["q_from"][solved]) / _MEGA
        to_mva[cases] = (lines["p_to"][solved] + 1j * lines["q_to"][solved]) / _MEGA
        pending = pending[~solved]
    loss_mw = (from_mva.real + to_mva.real).sum(axis=1)
    return PowerFlow(
        voltage, from_mva, to_mva, p_mw.sum(axis=1) - loss_mw, loss_mw, np.isfinite(loss_mw)
    )


def _grid_model(network: Network) -> PowerGridModel:
    """The library's model: a constant-power injection at each bus, and an ideal grid source."""
    buses = np.arange(len(network.buses))
    starts, ends = line_ends(network)
    ohms = series_impedances(network) * network.base_kv**2
    columns: dict[ComponentType, dict[str, Any]] = {
        ComponentType.node: {"u_rated": np.full(len(buses), network.base_kv * 1e3)},
        ComponentType.sym_gen: {
            "node": buses,
            "status": 1,
            "type": LoadGenType.const_power,
            "p_specified": 0,
            "q_specified": 0,
        },
        ComponentType.generic_branch: {
            "from_node": starts,
            "to_node": ends,
            "from_status": 1,
            "to_status": 1,
            "r1": ohms.real,
            "x1": ohms.imag,
            "g1": 0,
            "b1": 0,
            "k": [1 / line.tap_ratio for line in network.lines],
        },
        ComponentType.source: {
            "node": [0],
            "status": 1,
            "u_ref": network.grid_voltage_pu,
            "sk": _IDEAL_SOURCE_VA,
        },
    }
    components, next_id = {}, 0
    for component, fields in columns.items():
        count = len(next(iter(fields.values())))
        table = initialize_array(DatasetType.input, component, count)
        table["id"] = next_id + np.arange(count)
        for name, value in fields.items():
            table[name] = value
        components[component] = table
        next_id += count
    return PowerGridModel(components)


def _calculate(
    model: PowerGridModel, method: CalculationMethod, p_mw: Floats, q_mvar: Floats
) -> tuple[Any, Any, NDArray[np.bool_]]:
    """Runs one method. Returns the results of nodes and lines, and the cases that it solved."""
    injections: Any = {
        ComponentType.sym_gen: {
            "p_specified": np.ascontiguousarray(p_mw * _MEGA, dtype=float),
            "q_specified": np.ascontiguousarray(q_mvar * _MEGA, dtype=float),
        }
    }
    output = model.calculate_power_flow(
        update_data=injections,
        calculation_method=method,
        error_tolerance=1e-9,
        max_iterations=40,
        output_component_types=_OUTPUTS,
        continue_on_batch_error=True,
    )
    solved = np.ones(len(p_mw), dtype=bool)
    if model.batch_error is not None:
        solved[model.batch_error.failed_scenarios] = False
    return output[ComponentType.node], output[ComponentType.generic_branch], solved
