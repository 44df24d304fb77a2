"""The feeder's loss in each scenario and step: a tangent at a typical dispatch, plus a *bend*.

The bend is a variable for the loss above that tangent. Loss is convex in the injections, so further
tangents bound the bend from below, and the solver keeps it on them wherever energy has a value.
Where wasting energy pays, as at a negative price, the solver would overstate it. Such a step is
*pinned*: its loss must equal one tangent, which is moved to the plan until it agrees with the AC
power flow.
"""

import numpy as np
from numpy.typing import NDArray

from solver_core.base.series import Floats
from solver_core.model.network.injections import Injections
from solver_core.network.circuit import Circuit
from solver_core.network.linearisation import Indices, OperatingPoints, change_by

Flags = NDArray[np.bool_]

# After this many moves a pinned tangent is only shifted, which cannot swing between two plans.
_MOST_MOVES = 5
_OFF_PIN_MW = 1e-6


class Losses:
    """Keeps the tangents: loss = `slopes` · power + `constant_mw` + `shift_mw` + bend.

    Power is each asset's MW and then its Mvar. `shift_mw` corrects a pinned step's level.
    """

    def __init__(self, circuit: Circuit, injections: Injections, pinned: Flags) -> None:
        self._circuit, self._injections = circuit, injections
        self.pinned = pinned
        typical = injections.typical
        slopes, constant = self._tangents(typical.reshape(pinned.size, -1), pinned.ravel())
        self.slopes, self.constant_mw = (
            slopes.reshape(typical.shape),
            constant.reshape(pinned.shape),
        )
        self.typical_mw = (self.slopes * typical).sum(axis=-1) + self.constant_mw
        self.shift_mw, self._pin_mw, self._moves = np.zeros((3, *pinned.shape))
        self._pin_slopes = np.zeros(typical.shape)

    def error_mw(
        self, scenario: int, power: Floats, bend_mw: Floats, points: OperatingPoints
    ) -> Floats:
        """By step, the AC loss less the model's. `points` begins with the dispatch's own steps."""
        modelled_mw = (self.slopes[scenario] * power).sum(axis=1) + bend_mw
        modelled_mw += self.constant_mw[scenario] + self.shift_mw[scenario]
        error_mw = points.loss_mw[: len(power)] - modelled_mw
        if len(beyond := np.flatnonzero(~points.carried[: len(power)])):
            rest = self._injections.by_bus(power[beyond]) - points.injection_mva[beyond]
            error_mw[beyond] += change_by(points.loss_slopes(beyond), rest)
        return np.asarray(error_mw)

    def broken(
        self,
        scenario: int,
        power: Floats,
        bend_mw: Floats,
        points: OperatingPoints,
        tolerance_mw: float,
    ) -> tuple[Indices, Floats, Floats, Floats]:
        """The loss rows that a solution breaks, as their steps, slopes, signs and upper limits.

        Each row reads slopes · power + sign × bend ≤ upper.
        """
        pinned, error_mw = self.pinned[scenario], self.error_mw(scenario, power, bend_mw, points)
        steps = np.flatnonzero(~pinned & (error_mw > tolerance_mw))
        slopes = self._injections.by_asset(points.loss_slopes(steps)) - self.slopes[scenario, steps]
        constant_mw = (bend_mw + error_mw)[steps] - (slopes * power[steps]).sum(axis=1)
        signs = -np.ones(len(steps))
        pin_slopes, pin_mw = self._pin_slopes[scenario], self._pin_mw[scenario]
        off_pin_mw = abs((pin_slopes * power).sum(axis=1) + pin_mw - bend_mw)
        if len(off := np.flatnonzero(pinned & (off_pin_mw > _OFF_PIN_MW))):
            steps = np.concatenate([steps, off, off])
            slopes = np.concatenate([slopes, pin_slopes[off], -pin_slopes[off]])
            constant_mw = np.concatenate([constant_mw, pin_mw[off], -pin_mw[off]])
            signs = np.concatenate([signs, -np.ones(len(off)), np.ones(len(off))])
        return steps, slopes, signs, -constant_mw

    def movable(self) -> Flags:
        """Marks the pinned steps whose tangent may still be moved."""
        return np.asarray(self.pinned & (self._moves < _MOST_MOVES))

    def pin(self, where: Flags, power: Floats) -> None:
        """Pins the steps `where` to the tangent at `power`, given over (scenario, step, item)."""
        if where.any():
            self.pinned |= where
            slopes, constant_mw = self._tangents(power[where], where[where])
            self._pin_slopes[where] = slopes - self.slopes[where]
            self._pin_mw[where] = constant_mw - self.constant_mw[where]
            self.shift_mw[where] = 0
            self._moves[where] += 1

    def _tangents(self, power: Floats, pinned: Flags) -> tuple[Floats, Floats]:
        """The slopes and the constant of the loss's tangent at each row of `power`."""
        points = OperatingPoints(self._circuit, self._injections.by_bus(power))
        by_bus = points.loss_slopes(np.arange(len(power)))
        slopes = self._injections.by_asset(by_bus)
        constant_mw = points.loss_mw - change_by(by_bus, points.injection_mva)
        # A unit is not to earn by heating the lines with reactive power.
        ignored = slopes * (pinned[:, None] & self._injections.adjustable)
        return slopes - ignored, constant_mw + (ignored * power).sum(axis=1)
