"""Solves the AC power flow at many operating points at once, and gives its tangents there.

V = V_idle + Z·conj(S / V) is solved by fixed-point iteration, and so is its adjoint, which gives
the slopes. No Jacobian is stored, and radial and meshed feeders are treated alike. A slope is
complex: its real part is per MW injected at a bus, and its imaginary part per Mvar.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solver_core.base.series import Floats
from solver_core.network.circuit import Circuit, Complex

Indices = NDArray[np.intp]

# Each iteration shrinks the error by about the voltage drop over the voltage.
_SUBSTITUTIONS = 60
# Cases are scaled to this first-order voltage drop at most: twice that at which a line collapses.
_LARGEST_SWING_PU = 0.5
_RETREAT = 0.8


def change_by(slopes: Complex, injection_mva: Complex) -> Floats:
    """The change that `slopes` give for those injections, whose last axis is the bus."""
    return np.asarray((np.conj(slopes) * injection_mva).real.sum(axis=-1))


class OperatingPoints:
    """The feeder's voltages, flows and losses under injections given as (case, bus).

    A case that would collapse the voltage is scaled down until it has a solution, and is marked as
    not `carried`. Its tangents still lead the search back to what the feeder can carry.
    """

    def __init__(self, circuit: Circuit, asked_mva: Complex, tolerance_pu: float = 1e-10) -> None:
        self._circuit, self._tolerance_pu = circuit, tolerance_pu
        swing_pu = abs(np.conj(asked_mva) @ circuit.impedance).max(axis=1)
        share = _LARGEST_SWING_PU / swing_pu.clip(min=_LARGEST_SWING_PU)
        self._voltage, solved = self._substitute(asked_mva * share[:, None])
        while len(left := np.flatnonzero(~solved)):
            share[left] *= _RETREAT
            self._voltage[left], solved[left] = self._substitute(
                asked_mva[left] * share[left, None]
            )
        self.injection_mva: Complex = asked_mva * share[:, None]
        self.carried: NDArray[np.bool_] = share == 1
        self._current = self.injection_mva / self._voltage

    @cached_property
    def voltage_pu(self) -> Floats:
        return np.abs(self._voltage)

    @cached_property
    def flow_mva(self) -> Complex:
        """What enters each end of the rated lines."""
        return np.asarray(self._voltage[:, self._circuit.end_bus] * self._end_current)

    @cached_property
    def loss_mw(self) -> Floats:
        export = self._circuit.idle_export + self._current @ self._circuit.export_share
        return np.asarray((self.injection_mva.sum(axis=1) - export).real)

    def loss_slopes(self, cases: Indices) -> Complex:
        """The slopes of the loss in each of `cases`, by bus."""
        return np.asarray(1 - self._slopes(cases, self._circuit.export_share), dtype=complex)

    def voltage_slopes(self, cases: Indices, buses: Indices) -> Complex:
        """The slopes of one bus's voltage in each of `cases`, by the bus that injects."""
        voltage = self._voltage[cases, buses]
        weights = (voltage / abs(voltage))[:, None] * np.conj(self._circuit.impedance[buses])
        return self._slopes(cases, weights)

    def flow_slopes(self, cases: Indices, ends: Indices) -> Complex:
        """The slopes of the apparent power at one line end in each of `cases`, by bus."""
        circuit, buses = self._circuit, self._circuit.end_bus[ends]
        facing = np.exp(1j * np.angle(self.flow_mva[cases, ends]))
        by_current = np.conj(facing) * self._voltage[cases, buses]
        by_voltage = facing * np.conj(self._end_current[cases, ends])
        weights = by_current[:, None] * circuit.end_share[ends]
        weights += by_voltage[:, None] * np.conj(circuit.impedance[buses])
        return self._slopes(cases, weights)

    @cached_property
    def _end_current(self) -> Complex:
        circuit = self._circuit
        return np.asarray(circuit.idle_end_current + self._current @ circuit.end_share.T)

    def _substitute(self, injection_mva: Complex) -> tuple[Complex, NDArray[np.bool_]]:
        """Iterates the voltages. Returns them, and the cases in which they have converged."""
        voltage = idle = self._circuit.idle_voltage
        with np.errstate(all="ignore"):
            for _ in range(_SUBSTITUTIONS):
                before = voltage
                voltage = idle + np.conj(injection_mva / voltage) @ self._circuit.impedance
                change = abs(voltage - before)
                if change.max(initial=0) <= self._tolerance_pu:
                    break
        return voltage, np.asarray((change <= self._tolerance_pu).all(axis=1))

    def _slopes(self, cases: Indices, weights: Complex) -> Complex:
        """The gradient of Re(Σ weights·dJ), where dJ = dS / V − (J / V)·Z·conj(dJ)."""
        voltage = self._voltage[cases]
        feedback = self._current[cases] / voltage
        adjoint, enough = weights, self._tolerance_pu * abs(weights).max(initial=0)
        for _ in range(_SUBSTITUTIONS):
            before = adjoint
            adjoint = weights - np.conj((feedback * adjoint) @ self._circuit.impedance)
            if abs(adjoint - before).max(initial=0) <= enough:
                break
        return np.asarray(np.conj(adjoint / voltage), dtype=complex)
