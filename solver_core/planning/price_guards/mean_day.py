"""Models the plan's average day, on which the price guards are worked out.

It is solved in two ways: at extreme prices, to see how far each asset can go, and at the plan's own
volumes, to see what stored energy is worth. Nothing here knows a kind of asset.
"""

from collections.abc import Container
from dataclasses import replace

import numpy as np
import xarray as xr

from solver_core.algebra.builder import TIE_BREAK
from solver_core.algebra.expressions import LinearExpression, total
from solver_core.assets.site import site_limits_mw
from solver_core.base.series import Floats
from solver_core.markets import modes
from solver_core.model.build import PlantModel, build_model
from solver_core.model.problem import Fixed, Problem, Purpose
from solver_core.planning.columns import coefficients_of, step_of_variables, steps_of_rows
from solver_core.planning.formulation import program_of
from solver_core.results.plan import Plan
from solver_core.scenarios import mean_scenario
from solver_core.schema.results import BidPoint
from solver_core.solvers.highs import Indices, RowSet, Solver, SolverFault

NOISE_MW = 1e-5
_MOST_CORRECTIONS = 4
# It sets how closely a feeder's model follows AC: here to about a thousandth of the power moved.
_FEEDER_GAP = 0.25
_NUDGE_MW = 1e-3
NO_DISPATCH = "the mean day has no dispatch"


class MeanDay:
    """A linear programme of the mean scenario, with the expected volumes sold and all offers won.

    Its attributes say which columns hold each step's volume, power and imbalance. `switches` are
    the integer columns, such as a generator's on and off.
    """

    def __init__(self, plan: Plan, furthest_price: float, watched_holders: Container[str]) -> None:
        model = build_model(_mean_problem(plan))
        builder, connection = model.builder, model.connection
        self.step_h, self.is_open = builder.step_h, np.array(plan.stage.open_steps)
        deviation_mw = connection.surplus_mw - connection.shortage_mw
        volume_labels = _watch(model, "volume", model.curves.cleared_mw + deviation_mw)
        power_labels = [_watch(model, part.kind, part.power_mw, part.kind) for part in model.parts]
        held_labels = {
            part.kind: _watch(model, f"{part.kind}_held", part.holders.held_mw, part.kind, "leg")
            for part in model.parts
            if part.holders and part.kind in watched_holders
        }
        self.program = program = program_of(model)
        self.held = {kind: program.columns_of(labels) for kind, labels in held_labels.items()}
        self.volume = program.columns_of(volume_labels)
        self.power = program.columns_of(np.concatenate(power_labels))
        self.imbalance = program.columns_of(
            np.concatenate([connection.surplus_mw.labels, connection.shortage_mw.labels])
        )
        self.planned_mw = np.tensordot(
            plan.scenarios["probability"].values, plan.dispatch.assets["power_mw"].values, 1
        )
        self.price = builder.problem.market_price.values[0]
        grid, held_mw = plan.request.portfolio.grid, builder.problem.stage.position_mw
        import_mw, export_mw = (mw.max(axis=0) for mw in site_limits_mw(grid, plan.scenarios))
        self.least_mw, self.most_mw = -import_mw - held_mw, export_mw - held_mw

        def by_column(expression: LinearExpression) -> Floats:
            return coefficients_of(expression, len(program.fixed_values))[program.labels]

        penalty = by_column(builder.penalty - builder.feeder_penalty)
        is_tie_break = penalty < 100 * TIE_BREAK
        is_power = by_column(total(part.power_mw.sum(part.kind) for part in model.parts)) != 0
        self.effort = is_tie_break * is_power * penalty / TIE_BREAK
        # Penalties are raised so that no extreme price makes it pay to break a limit or an award.
        firmness = max(1, 8 * furthest_price / builder.target_slack_price)
        self.cost = by_column(model.profit - builder.feeder_penalty)
        self.cost -= penalty * np.where(is_tie_break, 1, firmness)
        targets = [by_column(slack.amount) for slack in builder.slacks if slack.unit == "MWh"]
        self.is_target = np.any([penalty * 0, *targets], axis=0)
        self.gives_way = ~is_tie_break & ~self.is_target
        needed = np.ones(len(program.rows), dtype=bool)
        needed[program.profit_rows] = False
        self.rows = program.rows[needed]
        # Integers that only lazy rows need, such as a battery's direction, change no volume.
        in_firm_rows = program.rows[needed & ~program.lazy].matrix.indices
        self.switches = np.intersect1d(np.flatnonzero(program.integer), in_firm_rows)
        self.step_of = step_of_variables(model)[program.labels]
        self.first_step_of_row, self.last_step_of_row = steps_of_rows(self.rows, self.step_of)
        self.has_switch = np.diff(self.rows.matrix[:, self.switches].indptr) > 0

    def extreme(self, side: int, limit: float, deadline: float) -> Floats:
        """Solves the day with every open step's price far beyond `limit`, and no final energy.

        Power that the model breaks ties against, such as cycling, costs half that price. So a store
        empties or fills once, and does so in the steps in which the plan does.
        """
        price = 2 * max(abs(limit), *np.abs(self.price), 1)
        cost = np.where(self.is_target, 0, self.cost - self.effort * price / 2)
        cost[self.imbalance] = np.where(self.is_open, 0, -2 * price * self.step_h)
        shape = self.price / (10 * np.abs(self.price).max() + 1)
        cost[self.volume] = self.is_open * (side * price + shape) * self.step_h
        free = self.power >= 0
        cost[self.power[free]] += self.planned_mw[free] / (np.abs(self.planned_mw).max() + NOISE_MW)
        solver = Solver(self.rows, cost, self.program.lower, self.program.upper)
        values = self._solve_corrected(solver, deadline)
        if is_fractional(values[self.switches]):
            self._fix_whole_switches(solver, values, deadline)
            values = self._solve_corrected(solver, deadline)
        return values

    def ordinary(self, side: int, deadline: float) -> tuple[Floats, Floats]:
        """Solves the day at the plan's volumes, and returns the dispatch and the shadow prices.

        A little more is sold in every step, or a little less, since a plan that just balances
        leaves the worth of its energy open.
        """
        rows, program = self.rows, self.program
        nudge = np.zeros(len(self.cost))
        nudge[self.imbalance[0]] = side * _NUDGE_MW
        shift = rows.matrix @ nudge
        nudged = RowSet(rows.matrix, rows.lower - shift, rows.upper - shift)
        solver = Solver(nudged, self.cost, program.lower, program.upper)
        return self._solve(solver, deadline), solver.row_duals()[: len(rows)]

    def _fix_whole_switches(self, solver: Solver, relaxed: Floats, deadline: float) -> None:
        """Fixes the fractional integers at whole values that leave the day feasible.

        Rounding up nearly always serves, and takes a hundredth of the time of a search.
        """
        switches, program = self.switches, self.program
        whole = np.ceil(relaxed[switches] - 1e-6)
        solver.set_bounds(switches, whole, whole)
        if solver.solve(deadline) and self.gives_way @ (solver.values() - relaxed) < NOISE_MW:
            return
        nearby = np.floor(relaxed[switches] + 1e-6), whole
        for bounds in (nearby, (program.lower[switches], program.upper[switches])):
            solver.set_bounds(switches, *bounds)
            found = solver.solve_mip(switches, deadline, relative_gap=0.05).values
            if found is not None:
                solver.set_bounds(switches, found[switches].round(), found[switches].round())
                return
        raise SolverFault(NO_DISPATCH)

    def _solve(self, solver: Solver, deadline: float) -> Floats:
        while solver.solve(deadline):
            values = solver.values()
            if (rows := self.program.violated(values)) is None:
                return values
            solver.add_rows(rows)
        raise SolverFault(NO_DISPATCH)

    def _solve_corrected(self, solver: Solver, deadline: float) -> Floats:
        """Solves repeatedly, until the feeder's linear model agrees with the AC power flow."""
        program, parameters = self.program, np.flatnonzero(self.program.is_parameter)
        for _ in range(_MOST_CORRECTIONS):
            values = self._solve(solver, deadline)
            if not len(program.relinearise(values)):
                return values
            solver.set_bounds(parameters, program.lower[parameters], program.upper[parameters])
        return self._solve(solver, deadline)


def _mean_problem(plan: Plan) -> Problem:
    """Builds the replay of a plan on its mean scenario, with cautious imbalance prices.

    Energy that another step then lacks costs the day's highest shortage price, and energy left over
    earns its lowest surplus price. So no guard counts on trading it back at a good hour.
    """
    day = mean_scenario(plan.scenarios)
    day = day.assign(
        shortage_price=xr.full_like(day["shortage_price"], day["shortage_price"].values.max()),
        surplus_price=xr.full_like(day["surplus_price"], day["surplus_price"].values.min()),
        capacity_price=xr.full_like(
            day["capacity_price"],
            max(
                (step.price for offer in plan.decisions.reserves for step in offer.steps), default=0
            ),
        ),
    )
    curves = [
        bid.model_copy(update={"points": [BidPoint(price=0, volume_mw=bid.expected_volume_mw)]})
        for bid in plan.decisions.bids
    ]
    fixed = replace(Fixed.by_decisions(plan.decisions, plan.timeline), curves=curves)
    request = modes.risk_neutral(modes.no_imbalance_trading(modes.no_backup(plan.request)))
    request = modes.with_solver(request, gap=_FEEDER_GAP)
    return Problem(request, day, fixed, Purpose.REPLAY)


def _watch(model: PlantModel, name: str, power_mw: LinearExpression, *dims: str) -> Indices:
    """Adds a variable that equals `power_mw`, so that it can be bounded, priced and read.

    Returns its labels, over (*dims, step).
    """
    dims = ("scenario", *dims, "step")
    variable = model.builder.add_variables(dims=dims, name=f"guard_{name}")
    model.builder.add_constraints(variable == power_mw, name=f"guard_{name}")
    return np.asarray(variable.labels[0], dtype=np.intp)


def is_fractional(values: Floats) -> bool:
    return bool((np.abs(values - values.round()) > 1e-6).any())
