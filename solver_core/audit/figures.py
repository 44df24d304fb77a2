"""Audits the summary: its profit, risk, gap and status must follow from the bids and dispatch."""

import numpy as np

from solver_core.audit.findings import Findings
from solver_core.base.series import Floats
from solver_core.base.statistics import risk_figures
from solver_core.results.accounts import profit_components
from solver_core.results.plan import Plan
from solver_core.results.view import PlanView
from solver_core.schema.request import SolverSettings
from solver_core.schema.results import Summary

# Shares of the turnover: sums differ by round-off only, a bound by the solver's tolerances.
_SUM_TOLERANCE = 1e-7
_BOUND_TOLERANCE = 1e-5


def check(plan: Plan, view: PlanView, findings: Findings, *, true_prices: bool) -> None:
    summary, risk, probability = plan.summary, plan.request.risk, view.probability
    components = profit_components(view, true_prices=true_prices)
    by_component = np.array(list(components.values()))
    turnover = (1 + risk.beta) * max(10, float(np.abs(by_component).sum(axis=0).max()))
    tolerance = _SUM_TOLERANCE * turnover
    _check_scenario_profits(plan, view, findings, components, tolerance)
    expected, var, cvar = risk_figures(by_component.sum(axis=0), probability, risk.alpha)
    money = {"expected_profit": expected, "var": var, "cvar": cvar}
    money["objective"] = expected + risk.beta * cvar
    for name, value in money.items():
        _compare(findings, name, getattr(summary, name), value, tolerance)
    for name, stated in summary.profit_breakdown:
        value = float(probability @ components[name])
        _compare(findings, f"profit_breakdown.{name}", stated, value, tolerance)
    _compare(findings, "scenario_count", summary.scenario_count, len(probability), 0)
    _check_energies(summary, view, findings)
    _check_unmet_awards(summary, view, findings)
    if not findings.replay:
        _check_gap(summary, plan.request.solver, findings, _BOUND_TOLERANCE * turnover)


def _compare(
    findings: Findings, name: str, stated: float | None, value: float, tolerance: float
) -> None:
    if stated is None or not abs(stated - value) <= tolerance:
        findings.add("summary", f"{name} is {stated}, but the published numbers give {value:.10g}")


def _check_scenario_profits(
    plan: Plan,
    view: PlanView,
    findings: Findings,
    components: dict[str, Floats],
    tolerance: float,
) -> None:
    table = plan.profit.transpose("component", "scenario")
    stated = dict(zip(table["component"].values.tolist(), table.values, strict=True))
    for name, profit in components.items():
        error = np.abs(stated.get(name, np.nan) - profit)
        if not error.max() <= tolerance:
            scenario = view.scenario_ids[error.argmax()]
            findings.add("profit", f"{name} is off by {error.max():.6g} (scenario {scenario})")


def _check_energies(summary: Summary, view: PlanView, findings: Findings) -> None:
    loads, timeline = view.request.portfolio.loads, view.timeline
    powers_mw = {
        "expected_imbalance_mwh": view.grid("surplus_mw") + view.grid("shortage_mw"),
        "expected_undelivered_mwh": view.reserve("undelivered_mw").sum(axis=(0, 1)),
        "expected_shed_mwh": sum(
            (view.asset("shed_mw", load.id) for load in loads), np.zeros(view.shape)
        ),
    }
    tolerance_mwh = findings.about("summary").tolerance * timeline.steps
    for name, power_mw in powers_mw.items():
        energy_mwh = float(view.probability @ power_mw @ view.hours)
        _compare(findings, name, getattr(summary, name), energy_mwh, tolerance_mwh)


def _check_unmet_awards(summary: Summary, view: PlanView, findings: Findings) -> None:
    listed = {(award.product, award.start) for award in summary.unmet_awards}
    expected_mw = (view.probability @ view.reserve("unbacked_mw")).max(axis=1)
    for product, unbacked_mw in zip(view.products, expected_mw, strict=True):
        unlisted = [(product.id, start) not in listed for start in view.timeline.starts]
        findings.about(product.id).at_most("listing its unmet award", unbacked_mw * unlisted, 0)


def _check_gap(
    summary: Summary, asked: SolverSettings, findings: Findings, tolerance: float
) -> None:
    if summary.bound is None:
        if summary.status == "optimal" or (summary.gap, summary.gap_money) != (None, None):
            findings.add("summary", "claims a gap, or to be optimal, without a bound")
        return
    distance, size = summary.bound - summary.objective, abs(summary.objective)
    if not distance >= -tolerance:
        findings.add("summary", f"the objective exceeds its bound by {-distance:.6g}")
    _compare(findings, "gap_money", summary.gap_money, distance, tolerance)
    if size > tolerance:
        _compare(findings, "gap", summary.gap, distance / size, tolerance / size)
    beyond = distance - max(asked.gap * size, asked.absolute_gap)
    if beyond > tolerance if summary.status == "optimal" else beyond < -tolerance:
        findings.add(
            "summary",
            f"status is {summary.status} at a gap of {summary.gap}; {asked.gap} was asked",
        )
