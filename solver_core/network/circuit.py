"""A feeder's lines as matrices. Powers are in MVA; voltages and impedances per unit of 1 MVA."""

import numpy as np
from numpy.typing import NDArray

from solver_core.schema.portfolio import Network

Complex = NDArray[np.complex128]

# A closed switch's impedance, as a share of the largest. It is too little to move a voltage, but
# enough for a loop of switches to share its current equally.
_SWITCH_SHARE = 1e-6
_LEAST_IMPEDANCE_PU = 1e-9


def series_impedances(network: Network) -> Complex:
    """Each line's impedance. A closed switch gets a trace of reactance, which loses no power."""
    given = np.array([complex(line.r_ohm, line.x_ohm) for line in network.lines])
    given /= network.base_kv**2
    least = max(_SWITCH_SHARE * abs(given).max(), _LEAST_IMPEDANCE_PU)
    return np.where(abs(given) < least, given.real + 1j * least, given)


def line_ends(network: Network) -> tuple[list[int], list[int]]:
    """The places in `Network.buses` of each line's from bus, and of its to bus."""
    position = {bus: index for index, bus in enumerate(network.buses)}
    starts = [position[line.from_bus] for line in network.lines]
    return starts, [position[line.to_bus] for line in network.lines]


class Circuit:
    """The feeder's voltages, line flows and export, as linear functions of the bus currents.

    J = S / V is the conjugate of the current injected at each bus. Then V = `idle_voltage` +
    conj(J) @ `impedance`. What enters the two ends of each rated line is V[`end_bus`] ×
    (`idle_end_current` + J @ `end_share`.T), and the export is the real part of `idle_export` + J @
    `export_share`. The idle terms hold with no injection. They come from transformer taps, which in
    a loop drive a current.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        starts, ends = line_ends(network)
        taps = np.array([[line.tap_ratio] for line in network.lines])
        unit = np.eye(len(network.buses))
        incidence = taps * unit[starts] - unit[ends]
        current_per_volt = incidence / series_impedances(network)[:, None]
        admittance = incidence.T @ current_per_volt
        self.impedance: Complex = np.zeros(unit.shape, dtype=complex)
        self.impedance[1:, 1:] = np.linalg.inv(admittance[1:, 1:])
        # Found as a departure from a flat profile, so that it is exactly flat without taps.
        flat_current = current_per_volt.T @ incidence.sum(axis=1) * network.grid_voltage_pu
        departure = -self.impedance @ flat_current
        self.idle_voltage: Complex = network.grid_voltage_pu + departure

        drop = incidence.sum(axis=1) * network.grid_voltage_pu + incidence @ departure
        idle_current = np.conj(drop / series_impedances(network))
        share = np.conj(current_per_volt @ self.impedance)
        self.export_share: Complex = np.conj(self.idle_voltage)
        self.idle_export: complex = -network.grid_voltage_pu * (incidence[:, 0] @ idle_current)

        rated = np.flatnonzero([line.limit_mva is not None for line in network.lines])
        self.end_line = np.tile(rated, 2)
        self.end_bus = np.concatenate([np.take(starts, rated), np.take(ends, rated)])
        self.end_limit_mva = np.array([network.lines[line].limit_mva for line in self.end_line])
        entering = np.concatenate([taps[rated, 0], -np.ones(len(rated))])
        self.end_share: Complex = entering[:, None] * share[self.end_line]
        self.idle_end_current: Complex = entering * idle_current[self.end_line]
