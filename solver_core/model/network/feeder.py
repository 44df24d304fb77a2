"""The feeder in the model: a power balance with losses, and rows that follow the AC power flow.

The AC power flow is not linear, so the search adds tangents to it where a solution breaks them.
Some tangents must later be withdrawn, but a solver keeps every row that it is given. So each
scenario and step has a version number, its *edition*, which is a fixed variable in all its rows.
Raising it by one loosens the earlier rows by more than the plant can move, and so switches them
off.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.builder import TIE_BREAK
from solver_core.algebra.expressions import ZERO, LinearExpression, spread, total
from solver_core.assets.contribution import Contribution
from solver_core.base.series import Floats
from solver_core.model.builder import PlantBuilder
from solver_core.model.network.accuracy import SHARE_OF_GAP, ErrorBudget, reserve_worth, working_gap
from solver_core.model.network.injections import CASE, DISPATCHED, Injections
from solver_core.model.network.limits import LIMITS, Limits
from solver_core.model.network.losses import Flags, Losses
from solver_core.model.reserve import Reserve
from solver_core.network.circuit import Circuit, Complex
from solver_core.network.linearisation import Indices, OperatingPoints
from solver_core.network.powerflow import EXPORT_TOLERANCE_SHARE

PARAMETERS = ("network_loss_shift", "network_edition")
# The largest error in any step, as a share of what the AC check allows.
_SHARE_OF_CHECK = 0.7
# The finest tolerance, in MW and as a share of the plant's size. Below it lies solver rounding.
_FINEST_MW, _FINEST_SHARE = 1e-6, 1e-7
# The most by which a limit may be passed, as a share of a rating or of the usual voltage band.
_MOST_EXCESS = 0.004
# A step is corrected only if it is clearly past the tolerance that its rows keep.
_CLEARLY = 1.1


def add_balance(
    builder: PlantBuilder,
    circuit: Circuit | None,
    parts: Sequence[Contribution],
    reserve: Reserve | None,
    export_mw: LinearExpression,
) -> "NetworkModel | None":
    """Σ injections − losses = export. With no network there is one bus and no loss."""
    injected_mw = total(part.power_mw.sum(part.kind) for part in parts)
    if circuit is None or not parts:
        builder.add_constraints(export_mw == injected_mw, name="power_balance")
        return None
    model = NetworkModel(builder, circuit, parts, reserve)
    builder.add_constraints(export_mw == injected_mw - model.loss_mw, name="power_balance")
    return model


@dataclass(frozen=True)
class Verdict:
    """How a solution compares with the AC power flow."""

    burns: bool
    """The solution books a loss that the feeder does not have, to be rid of energy."""
    doubt: float
    """The money that the error may be worth, or 0 if that is within its share of the gap."""


@dataclass(frozen=True)
class _Errors:
    """Where the model departs from the AC power flow, over (scenario, step)."""

    loss_mw: Floats
    """The AC loss less the model's."""
    withheld_mw: Floats
    """How far short of a true limit a tangent stops the plan. Reserve counts by its worth."""
    carried: Flags
    """The AC power flow has a solution."""


class NetworkModel:
    """The feeder's part of a model, which a search asks for missing rows and for corrections.

    `watched` lists the expressions that those rows are made of, each over (scenario, step) and
    perhaps an asset. In order, they are those of `Injections`, the slack (*relief*) of each of
    `LIMITS`, the loss above its first tangent (the *bend*), and the edition. A search passes their
    values back side by side, as the *items* of one array.
    """

    def __init__(
        self,
        builder: PlantBuilder,
        circuit: Circuit,
        parts: Sequence[Contribution],
        reserve: Reserve | None,
    ) -> None:
        problem = builder.problem
        self._circuit, self._budget = circuit, ErrorBudget(problem)
        self._injections = injections = Injections(builder, circuit.network.buses, parts, reserve)
        self._relief = slice(injections.items, injections.items + len(LIMITS))
        price, surplus_price = (
            problem.given(name).transpose(*CASE).values
            for name in ("day_ahead_price", "surplus_price")
        )
        self._reserve_worth = reserve_worth(problem)
        self._surplus_costs = surplus_price < 0
        self._losses = Losses(circuit, injections, pinned=price < 0)
        at_rest_mva = injections.by_bus(injections.at_rest)
        self._limits = Limits(circuit, at_rest_mva, min(working_gap(problem) / 3, _MOST_EXCESS))
        self._editions = np.zeros(price.shape)
        self._waiver_mw = 1 + 4 * injections.size_mva

        demands = (part.published.get("demand_mw", ZERO).constant for part in parts)
        demand_mw = sum(mw.sum(set(mw.dims) - set(CASE)) for mw in demands)
        self._peak_load_mw = float(spread(demand_mw, builder.sizes(CASE)).mean(axis=0).max())
        self._finest_mw = max(_FINEST_MW, _FINEST_SHARE * injections.size_mva)
        self._tolerance_mw = self._roughest_mw(injections.size_mva)
        slacks = [builder.add_slack(limit, unit, ["network"]) for limit, unit in LIMITS]
        self.loss_mw, bend_mw, edition = self._add_loss(builder, parts)
        own = (builder.everywhere(each, *CASE) for each in (*slacks, bend_mw, edition))
        self.watched = [*injections.watched, *own]

    @property
    def typical_loss_mw(self) -> Floats:
        """Over (scenario, step), at the dispatch that the first tangents are taken at."""
        return np.asarray(self._losses.typical_mw).clip(min=0)

    @property
    def parameters(self) -> Floats:
        """The values of `PARAMETERS`, over (parameter, scenario, step)."""
        return np.array([self._losses.shift_mw, self._editions])

    def broken_rows(self, scenario: int, watched: Floats) -> tuple[Indices, Floats, Floats]:
        """The rows that a scenario's solution breaks, as their steps, slopes and upper limits.

        Each row reads `slopes @ watched[step] <= upper`.
        """
        injections, editions = self._injections, self._editions[scenario]
        injection_mva, points = self._operating_points(scenario, watched)
        power, relief = watched[:, : injections.power_items], watched[:, self._relief]
        steps, by_power, by_bend, upper = self._losses.broken(
            scenario, power, watched[:, -2], points, self._tolerance_mw
        )
        slopes = np.zeros((len(steps), watched.shape[1]))
        slopes[:, : injections.power_items], slopes[:, -2] = by_power, by_bend
        if found := self._limits.broken(scenario, injection_mva, points, relief, editions):
            rows = np.zeros((len(found.steps), watched.shape[1]))
            by_item = injections.slopes(scenario, found.states, found.steps, found.slopes)
            rows[:, : injections.items] = by_item
            rows[:, self._relief] = -np.eye(len(LIMITS))[found.limits]
            # Volts per megawatt are tiny numbers; in megawatts, the solver's tolerance is alike.
            scale = found.mw_per_unit
            cuts = (found.excess(injection_mva) - relief[found.steps, found.limits]) * scale
            kept = cuts > _FINEST_MW
            steps = np.append(steps, found.steps[kept])
            slopes = np.vstack([slopes, (rows * scale[:, None])[kept]])
            upper = np.append(upper, (-found.constant * scale)[kept])
        slopes[:, -1] = -self._waiver_mw
        return steps, slopes, upper - self._waiver_mw * editions[steps]

    def correct(self, watched: Floats, objective: float) -> Indices:
        """Brings the model closer to AC where it errs at a plan. Returns the scenarios changed.

        It shifts or moves the tangents of pinned losses, and withdraws limit rows that are too
        strict. `watched` is over (scenario, step, item).
        """
        errors, losses = self._errors(watched), self._losses
        allowed = self._allowed(watched, objective)
        roughest_mw = self._roughest_mw(self._injections.moved_mw(watched).max())
        roughest_mw = min(roughest_mw, self._tolerance_mw)
        self._tolerance_mw = self._tolerance_for(abs(errors.loss_mw), allowed, roughest_mw)
        clearly_mw = _CLEARLY * self._tolerance_mw
        adrift = abs(errors.loss_mw) > clearly_mw
        repinned = self._burning(errors)
        if (repinned & self._surplus_costs).any() and len(watched) > 1:
            # Pin all such steps at once: other scenarios would start to burn energy one by one.
            repinned |= self._surplus_costs & ~losses.pinned
        # Moving a tangent voids the search's cuts, so it is only shifted unless its slope matters.
        curved_mw = abs(errors.loss_mw + losses.shift_mw) * losses.movable()
        if self._budget.worth(curved_mw) > allowed / SHARE_OF_GAP:
            repinned |= adrift & losses.movable()
        losses.shift_mw += errors.loss_mw * (adrift & losses.pinned)
        losses.pin(repinned, watched[..., : self._injections.power_items])

        # A breach is reported with its size, so that must be right whatever it is worth.
        breached = watched[..., self._relief].max(axis=-1) > 0
        most_mw = _CLEARLY * self._tolerance_for(errors.withheld_mw, allowed, self._waiver_mw)
        finely_mw = min(most_mw, 100 * self._finest_mw)
        held_back = errors.withheld_mw > np.where(breached, finely_mw, most_mw)
        for scenario, values in enumerate(watched):
            self._limits.leave_possible(scenario, self._injections.in_each_state(scenario, values))
        self._editions += repinned | held_back
        return np.flatnonzero((adrift | repinned | held_back).any(axis=1))

    def judge(self, solution: Floats, objective: float) -> Verdict:
        """Compares a solution, given as a value for each variable label, with the AC power flow."""
        watched = self.read(solution)
        errors = self._errors(watched)
        sizes_mw = (abs(errors.loss_mw), errors.withheld_mw)
        worths = [self._budget.worth(mw * (mw > 2 * self._finest_mw)) for mw in sizes_mw]
        doubt = sum(worths) if max(worths) > _CLEARLY * self._allowed(watched, objective) else 0
        return Verdict(bool(self._burning(errors).any()), doubt if errors.carried.all() else np.inf)

    def read(self, solution: Floats) -> Floats:
        """The watched values (scenario, step, item), given a value for each variable label."""
        parts = (each.value(solution, *map(str, each.sizes)) for each in self.watched)
        return np.concatenate([np.atleast_3d(part) for part in parts], axis=-1)

    def owner(self, limit: str, scenario: int, step: int, watched: Floats) -> str:
        """The bus or line that is furthest past `limit`."""
        injection_mva = self._injections.in_each_state(scenario, watched)[:, step]
        return self._limits.owner(limit, OperatingPoints(self._circuit, injection_mva))

    def _add_loss(
        self, builder: PlantBuilder, parts: Sequence[Contribution]
    ) -> tuple[LinearExpression, LinearExpression, LinearExpression]:
        """Adds the loss as a tangent plus a bend. Returns the loss, the bend and the edition."""
        losses = self._losses
        shift_mw, edition = (
            builder.add_variables(lower=0, upper=0, dims=CASE, name=name) for name in PARAMETERS
        )
        waived_mw = edition * self._waiver_mw
        bend_mw = builder.add_variables(lower=0, dims=CASE, name="network_loss_bend") - waived_mw
        pinned = xr.Variable(CASE, losses.pinned)
        builder.add_constraints(bend_mw <= waived_mw, name="network_loss_pinned", mask=pinned)
        # Where both earn the same, the plan curtails and does not overstate the loss.
        builder.add_feeder_penalty(bend_mw * (4 * TIE_BREAK))
        loss_mw = shift_mw + bend_mw + xr.Variable(CASE, losses.constant_mw)
        ends = np.cumsum([len(part.assets) for part in parts] * 2)
        slopes = np.split(losses.slopes, ends[:-1], axis=-1)
        for part, power, own in zip([*parts] * 2, self._injections.watched, slopes, strict=False):
            loss_mw += (power * xr.Variable((*CASE, part.kind), own)).sum(part.kind)
        return loss_mw, bend_mw, edition

    def _operating_points(self, scenario: int, watched: Floats) -> tuple[Complex, OperatingPoints]:
        injection_mva = self._injections.in_each_state(scenario, watched)
        needed_pu = min(self._limits.tolerance_pu, self._tolerance_mw / self._waiver_mw) / 10
        cases = injection_mva.reshape(-1, injection_mva.shape[-1])
        return injection_mva, OperatingPoints(self._circuit, cases, needed_pu)

    def _errors(self, watched: Floats) -> _Errors:
        found = []
        for scenario, values in enumerate(watched):
            injection_mva, points = self._operating_points(scenario, values)
            power = values[:, : self._injections.power_items]
            loss_mw = self._losses.error_mw(scenario, power, values[:, -2], points)
            withheld_mw = self._limits.withheld_mw(
                scenario, injection_mva, points, values[:, self._relief], self._editions[scenario]
            )
            withheld_mw[DISPATCHED + 1 :] *= self._reserve_worth[scenario]
            found.append((loss_mw, withheld_mw.max(axis=0), points.carried))
        return _Errors(*map(np.array, zip(*found, strict=True)))

    def _burning(self, errors: _Errors) -> Flags:
        """Marks the steps in which the model books clearly more loss than the feeder has."""
        return ~self._losses.pinned & (errors.loss_mw < -_CLEARLY * self._tolerance_mw)

    def _allowed(self, watched: Floats, objective: float) -> float:
        return self._budget.allowed(objective, self._injections.committed_mw(watched))

    def _tolerance_for(self, error_mw: Floats, allowed: float, tolerance_mw: float) -> float:
        """Tightens `tolerance_mw` until the errors that it would leave are worth `allowed` or less.

        Errors beyond the tolerance are taken to be corrected to half of it.
        """
        while tolerance_mw > self._finest_mw:
            left_mw = np.where(error_mw > _CLEARLY * tolerance_mw, tolerance_mw / 2, error_mw)
            if self._budget.worth(left_mw) <= allowed:
                break
            tolerance_mw *= 0.8
        return max(tolerance_mw, self._finest_mw)

    def _roughest_mw(self, most_moved_mw: float) -> float:
        """The widest tolerance on losses with which a plan still passes the AC check."""
        share = _SHARE_OF_CHECK * EXPORT_TOLERANCE_SHARE
        return max(share * (self._peak_load_mw or most_moved_mw), self._finest_mw)
