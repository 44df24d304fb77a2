"""Voltage and line limits, as tangents to the AC power flow that are added where they break.

The lowest voltage is a convex limit, so its tangents never cut off a dispatch that AC allows. The
highest voltage and the line ratings are not convex. Their tangents are taken at a point on the
limit itself, and are withdrawn when one of them stops a plan short of the true limit.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.base.series import Floats
from solver_core.network.circuit import Circuit, Complex
from solver_core.network.linearisation import Indices, OperatingPoints, change_by

LIMITS = (("min_voltage_pu", "pu"), ("max_voltage_pu", "pu"), ("limit_mva", "MVA"))
_LOWEST, _HIGHEST, _RATING = range(len(LIMITS))
# A voltage's excess is measured against the usual band, as a flow's is against its rating.
_BAND_PU = 0.05
# A tangent taken at a relative excess e is off by about e² times this on the limit.
_CURVATURE = 0.04
_NEWTON_STEPS = 4
_BINDS_WITHIN_MW = 1e-5


@dataclass(frozen=True)
class Tangents:
    """Linear estimates of how far limits are exceeded, each for one state, step and place.

    The excess is `change_by(slopes, injection)` + `constant`.
    """

    states: Indices
    steps: Indices
    limits: Indices
    places: Indices
    """The bus or the line end."""
    slopes: Complex
    constant: Floats

    def excess(self, injection_mva: Complex) -> Floats:
        """Each tangent's estimate, for injections over (state, step, bus)."""
        return change_by(self.slopes, injection_mva[self.states, self.steps]) + self.constant

    @property
    def mw_per_unit(self) -> Floats:
        """The MW that change each excess by 1 pu or 1 MVA, at the bus with the most effect."""
        return np.asarray(1 / abs(self.slopes).max(axis=1, initial=1e-6))


class Limits:
    """Makes the tangents that a solution needs, and remembers those that it has handed out.

    Injections are over (state, step, bus). `relief`, over (step, limit), is how far a replay lets
    each limit give way.
    """

    def __init__(self, circuit: Circuit, at_rest_mva: Complex, precision: float) -> None:
        self._circuit, self._precision = circuit, precision
        # Each scenario's anchor, which new tangents must allow: the idle plant, then the last plan.
        self._anchor_mva = list(at_rest_mva)
        self._given: list[list[tuple[Tangents, Floats]]] = [[] for _ in at_rest_mva]
        self.tolerance_pu = precision * _BAND_PU

    def broken(
        self,
        scenario: int,
        injection_mva: Complex,
        points: OperatingPoints,
        relief: Floats,
        editions: Floats,
    ) -> Tangents | None:
        """For each step and limit that is broken, a tangent against the worst breach in any state.

        Where the breach is large, or its tangent would cut off the anchor, Newton steps find the
        limit on the way from the anchor to the solution, and the tangent is taken there.
        """
        excess, states, places = self._worst(points, len(relief))
        scale = np.full(excess.shape, _BAND_PU)
        if len(self._circuit.end_bus):
            scale[:, _RATING] = self._circuit.end_limit_mva[places[:, _RATING]]
        relative = (excess - relief) / scale
        at = steps, limits = np.nonzero(relative > self._precision)
        if not len(steps):
            return None
        states, places, relief = states[at], places[at], relief[at]
        anchor = np.broadcast_to(self._anchor_mva[scenario], injection_mva.shape)[states, steps]
        asked = injection_mva[states, steps]
        slopes, constant = self._tangents(points, states * len(excess) + steps, limits, places)
        far = _CURVATURE * relative[at] ** 2 > self._precision
        rows = np.flatnonzero(far | (change_by(slopes, anchor) + constant > relief))
        if len(rows):
            nearer = slopes[rows], constant[rows]
            way = (asked - anchor)[rows]
            for _ in range(_NEWTON_STEPS):
                room = relief[rows] - change_by(nearer[0], anchor[rows]) - nearer[1]
                share = (room / change_by(nearer[0], way).clip(min=1e-12)).clip(0, 1)
                on_limit = OperatingPoints(self._circuit, anchor[rows] + share[:, None] * way)
                nearer = self._tangents(on_limit, np.arange(len(rows)), limits[rows], places[rows])
            cut_by = change_by(nearer[0], asked[rows]) + nearer[1] - relief[rows]
            cuts = cut_by > (excess[at] - relief)[rows] / 2
            slopes[rows[cuts]], constant[rows[cuts]] = nearer[0][cuts], nearer[1][cuts]
        tangents = Tangents(states, steps, limits, places, slopes, constant)
        self._given[scenario].append((tangents, editions[steps]))
        return tangents

    def withheld_mw(
        self,
        scenario: int,
        injection_mva: Complex,
        points: OperatingPoints,
        relief: Floats,
        editions: Floats,
    ) -> Floats:
        """By (state, step), how many MW short of the true limit a tangent stops the plan."""
        withheld_mw = np.zeros(injection_mva.shape[:2])
        excesses = self._excesses(points)
        firsts = np.cumsum([0, *(each.shape[1] for each in excesses)])
        excess = np.hstack(excesses).reshape(*withheld_mw.shape, -1)
        for given, edition in self._given[scenario]:
            modelled, scale = given.excess(injection_mva), given.mw_per_unit
            binds = abs(modelled - relief[given.steps, given.limits]) * scale < _BINDS_WITHIN_MW
            binds &= edition == editions[given.steps]
            true = excess[given.states, given.steps, firsts[given.limits] + given.places]
            np.maximum.at(
                withheld_mw, (given.states, given.steps), (modelled - true) * scale * binds
            )
        return withheld_mw

    def leave_possible(self, scenario: int, injection_mva: Complex) -> None:
        """Makes this dispatch the scenario's anchor, which later tangents must not cut off."""
        self._anchor_mva[scenario] = injection_mva

    def owner(self, limit: str, points: OperatingPoints) -> str:
        """The bus or line that is furthest past `limit` in any of the points."""
        network = self._circuit.network
        place = self._worst(points, 1)[2][0, [name for name, _ in LIMITS].index(limit)]
        if limit != "limit_mva":
            return f"bus {network.buses[place]}"
        line = network.lines[self._circuit.end_line[place]]
        return f"line {line.from_bus}-{line.to_bus}"

    def _excesses(self, points: OperatingPoints) -> list[Floats]:
        """By how much AC exceeds each of `LIMITS`, over (case, bus or line end)."""
        network = self._circuit.network
        return [
            network.min_voltage_pu - points.voltage_pu,
            points.voltage_pu - network.max_voltage_pu,
            abs(points.flow_mva) - self._circuit.end_limit_mva,
        ]

    def _worst(self, points: OperatingPoints, steps: int) -> tuple[Floats, Indices, Indices]:
        """By (step, limit): the largest excess, and its state and place."""
        largest = np.full((steps, len(LIMITS)), -np.inf)
        states, places = np.zeros((2, *largest.shape), dtype=np.intp)
        for limit, excess in enumerate(self._excesses(points)):
            if count := excess.shape[1]:
                by_step = excess.reshape(-1, steps, count).swapaxes(0, 1).reshape(steps, -1)
                largest[:, limit] = by_step.max(axis=1)
                states[:, limit], places[:, limit] = np.divmod(by_step.argmax(axis=1), count)
        return largest, states, places

    def _tangents(
        self, points: OperatingPoints, cases: Indices, limits: Indices, places: Indices
    ) -> tuple[Complex, Floats]:
        slopes = np.zeros((len(cases), points.injection_mva.shape[1]), dtype=complex)
        value = np.zeros(len(cases))
        for limit, excess in enumerate(self._excesses(points)):
            if (rows := limits == limit).any():
                of = points.flow_slopes if limit == _RATING else points.voltage_slopes
                slopes[rows] = of(cases[rows], places[rows]) * (-1 if limit == _LOWEST else 1)
                value[rows] = excess[cases[rows], places[rows]]
        return slopes, value - change_by(slopes, points.injection_mva[cases])
