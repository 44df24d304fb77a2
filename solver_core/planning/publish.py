"""From a solution of the model to a plan: figures recomputed outside the solver, then audited."""

import dataclasses
import math
import time
from collections.abc import Sequence

import numpy as np
import xarray as xr

from solver_core.audit import audit
from solver_core.audit.kinds import asset_warnings
from solver_core.audit.power_flow import check_network
from solver_core.base.errors import AuditFailed
from solver_core.base.series import Floats
from solver_core.base.statistics import risk_figures
from solver_core.model.build import PlantModel
from solver_core.model.problem import Purpose
from solver_core.planning.bound_scope import bound_scope
from solver_core.planning.readout import Readout
from solver_core.planning.shortfalls import breaches, shortfall_warnings, unmet_awards
from solver_core.results.accounts import profit_before_as_of, profit_by_component
from solver_core.results.plan import Plan
from solver_core.results.view import PlanView
from solver_core.schema.results import ProfitBreakdown, Summary
from solver_core.solvers.program import Program
from solver_core.solvers.state import ZERO_GAP, InnerBound, Method, OuterBound


@dataclasses.dataclass(frozen=True)
class Candidate:
    """An audited plan that does not yet state a bound."""

    plan: Plan
    values: Floats
    objective_in_solver: InnerBound
    """With the tie-break and relief costs, and so comparable with the solver's bound."""
    network_doubt: float = 0
    """What its departure from the AC power flow may be worth, which widens the gap."""

    def with_warning(self, warning: str) -> "Candidate":
        summary = self.plan.summary
        summary = summary.model_copy(update={"warnings": [*summary.warnings, warning]})
        return dataclasses.replace(self, plan=dataclasses.replace(self.plan, summary=summary))


@dataclasses.dataclass
class Publisher:
    model: PlantModel
    program: Program
    method: Method
    warnings: Sequence[str]
    started: float
    true_prices: bool = False
    first_plan_s: float | None = None
    setpoints_mw: dict[str, list[float]] = dataclasses.field(default_factory=dict)
    """Of a plan that bids inside the delivery day: those for the position that it already holds."""

    def candidate(self, values: Floats) -> Candidate:
        """Raises AuditFailed for a solution that does not stand up."""
        problem, builder = self.model.builder.problem, self.model.builder
        request, probability = problem.request, problem.probability
        solution = self.program.by_label(values)
        readout = Readout(self.model, solution)
        decisions, dispatch = readout.decisions(), readout.dispatch
        decisions = decisions.model_copy(update={"setpoints_mw": self.setpoints_mw})
        accounts = (request, problem.scenarios, decisions, dispatch)
        profit = profit_by_component(*accounts, true_prices=self.true_prices)
        planned = profit_by_component(*accounts) if self.true_prices else profit
        modelled = readout.read(self.model.profit, "scenario")
        before_as_of = sum(profit_before_as_of(PlanView(*accounts)).values())
        _require_agreement(planned, modelled + before_as_of)
        doubt = self._network_doubt(solution, self.program.objective(values))

        network = check = None
        warnings = list(self.warnings)
        if request.portfolio.network is not None:
            ac = check_network(PlanView(*accounts))
            network, check = ac.flows, ac.figures
            warnings += ac.warnings + ac.call_warnings
        expected, var, cvar = risk_figures(_totals(profit), probability, request.risk.alpha)

        def expected_mwh(*power_mw: xr.DataArray) -> float:
            energies = (mw.values * problem.setting.hours for mw in power_mw)
            by_scenario = sum(np.nansum(mwh.reshape(len(mwh), -1), axis=1) for mwh in energies)
            return float(probability @ (by_scenario + np.zeros(len(probability))))

        elapsed_s = time.monotonic() - self.started
        parts = probability @ profit.transpose("scenario", "component").values + 0.0
        shed = [dispatch.assets["shed_mw"]] if "shed_mw" in dispatch.assets else []
        summary = Summary(
            status="feasible",
            currency=request.market.currency,
            expected_profit=expected,
            cvar=cvar,
            var=var,
            objective=expected + request.risk.beta * cvar,
            bound=None,
            gap=None,
            gap_money=None,
            profit_breakdown=ProfitBreakdown(
                **dict(zip(profit["component"].values, parts, strict=True))
            ),
            expected_imbalance_mwh=expected_mwh(
                dispatch.grid["surplus_mw"], dispatch.grid["shortage_mw"]
            ),
            expected_undelivered_mwh=expected_mwh(dispatch.reserve["undelivered_mw"]),
            expected_shed_mwh=expected_mwh(*shed),
            warnings=warnings,
            unmet_awards=unmet_awards(problem, decisions, dispatch),
            breaches=breaches(self.model, solution),
            network=check,
            method=self.method,
            bound_scope=bound_scope(self.model),
            scenario_count=len(probability),
            solve_time_s=elapsed_s,
            first_plan_s=self.first_plan_s or elapsed_s,
        )
        summary.warnings.extend(shortfall_warnings(problem, decisions, summary))
        summary.warnings.extend(asset_warnings(PlanView(*accounts)))
        plan = Plan(request, summary, decisions, problem.scenarios, dispatch, profit, network)
        self.require_sound(plan)
        self.first_plan_s = summary.first_plan_s
        penalised = modelled - readout.read(builder.penalty, "scenario")
        mean, _, tail = risk_figures(penalised, probability, request.risk.alpha)
        objective = (
            mean + request.risk.beta * tail - float(readout.read(builder.first_stage_penalty))
        )
        return Candidate(plan, values, InnerBound(objective), doubt)

    def finish(self, candidate: Candidate, bound_in_solver: OuterBound, reason: str) -> Plan:
        """The plan with its bound. `reason` says why the search ended, should it be unproven."""
        plan, summary = candidate.plan, candidate.plan.summary
        asked, asked_money = plan.request.solver.gap, plan.request.solver.absolute_gap
        gap_in_solver = bound_in_solver - candidate.objective_in_solver
        size = max(abs(summary.objective), abs(candidate.objective_in_solver))
        if gap_in_solver < -(0.01 + 1e-5 * size):
            gap_in_solver, reason = math.inf, "the solver's bound lies below this plan, so is wrong"
        if candidate.network_doubt:
            gap_in_solver = max(gap_in_solver, 0.0) + candidate.network_doubt
            reason += ", and the network model has not met the AC power flow"
        gap_money = max(gap_in_solver, 0.0) if math.isfinite(gap_in_solver) else None
        gap = None
        if gap_money is not None and gap_money <= max(ZERO_GAP, 1e-9 * abs(summary.objective)):
            gap = gap_money = 0.0
        elif gap_money is not None and summary.objective != 0:
            gap = gap_money / abs(summary.objective)
        proven = gap is not None and gap <= asked
        proven |= gap_money is not None and gap_money <= asked_money
        warnings = list(summary.warnings)
        if not proven:
            distance = (
                "No bound on the best possible objective is known"
                if gap_money is None
                else f"The objective may be up to {gap_money:,.2f} {summary.currency}"
                + ("" if gap is None else f" ({gap:.2%})")
                + " below the best possible"
            )
            within = f"{asked:.2%}" + (
                f" or {asked_money:,.2f} {summary.currency}" if asked_money else ""
            )
            warnings.insert(0, f"Not proven within the gap of {within}: {reason}. {distance}.")
        update = {
            "status": "optimal" if proven else "feasible",
            "bound": None if gap_money is None else summary.objective + gap_money,
            "gap": gap,
            "gap_money": gap_money,
            "warnings": warnings,
            "solve_time_s": time.monotonic() - self.started,
        }
        return dataclasses.replace(plan, summary=summary.model_copy(update=update))

    def _network_doubt(self, solution: Floats, objective: float) -> float:
        if self.model.network is None:
            return 0
        verdict = self.model.network.judge(solution, objective)
        if verdict.burns:
            raise AuditFailed("The plan failed its audit: it books losses that the feeder lacks")
        return verdict.doubt

    def require_sound(self, plan: Plan) -> None:
        replay = self.model.builder.problem.purpose is Purpose.REPLAY
        if findings := audit(plan, replay=replay, true_prices=self.true_prices):
            raise AuditFailed("The plan failed its audit: " + "; ".join(findings[:5]))


def _totals(profit: xr.DataArray) -> Floats:
    return np.asarray(profit.transpose("scenario", "component").values.sum(axis=1))


def _require_agreement(accounts: xr.DataArray, modelled: Floats) -> None:
    """The solver must have maximised the same money that the accounts report."""
    turnover = np.abs(accounts.transpose("scenario", "component").values).sum(axis=1)
    difference = np.abs(_totals(accounts) - modelled)
    worst = int(np.argmax(difference - 1e-6 * turnover))
    if not difference[worst] <= 0.05 + 1e-6 * turnover[worst]:
        scenario = accounts["scenario"].values[worst]
        raise AuditFailed(
            f"The plan failed its audit: in scenario {scenario} the model's profit differs from "
            f"the accounts by {difference[worst]:.6g}"
        )
