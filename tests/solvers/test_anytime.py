"""What a search leaves when it is stopped. The clock is replaced, so nothing here is timed."""

import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from solver_core import NoPlan, parse_request, solve
from solver_core.audit import audit
from solver_core.examples import paper_plant
from solver_core.planning import run
from solver_core.solvers import highs, state
from solver_core.solvers.decomposition import search
from solver_core.solvers.state import SolveState
from tests.cases import request
from tests.random_requests import random_request


def with_solver(document, **solver):
    return parse_request(document | {"solver": solver})


def test_the_time_limit_returns_the_best_plan_with_its_gap(monkeypatch):
    def out_of_time(deadline):
        raise highs.OutOfTime

    found = []

    def stop_the_clock(progress):
        if progress.bound is not None:
            monkeypatch.setattr(highs, "_time_left_s", out_of_time)

    asked = with_solver(paper_plant(scenarios=4), method="decomposed", gap=1e-4)
    plan = solve(asked, threads=1, on_plan=found.append, on_progress=stop_the_clock)
    summary = plan.summary
    assert (summary.status, summary.objective) == ("feasible", found[-1].summary.objective)
    assert summary.gap_money == pytest.approx(summary.bound - summary.objective)
    assert summary.gap == pytest.approx(summary.gap_money / abs(summary.objective))
    assert summary.gap > 1e-4
    assert any("Not proven" in text and "time limit" in text for text in summary.warnings[:2])
    assert audit(plan) == []


@pytest.mark.parametrize("method", ["direct", "decomposed"])
def test_with_no_plan_in_time_it_fails_and_says_why(method):
    with pytest.raises(NoPlan, match=r"time limit of 1e-09 s.*solver\.time_limit_s"):
        solve(with_solver(random_request(0), method=method, time_limit_s=1e-9))


@pytest.mark.usefixtures("as_if_large")
def test_every_plan_on_the_way_is_audited_and_better(monkeypatch):
    # A rough start leaves the later plans something to gain.
    monkeypatch.setattr(search, "_FIRST_ITERATIONS", 1)
    document = random_request(3, scenarios=6, on=["generators", "risk"], off=["network"])
    plans, progress = [], []
    asked = with_solver(document, method="decomposed", gap=1e-3)
    final = solve(asked, threads=1, on_plan=plans.append, on_progress=progress.append)
    objectives = [plan.summary.objective for plan in plans]
    assert len(plans) > 1 and objectives == sorted(objectives)
    assert all(audit(plan) == [] for plan in plans)
    bounds = [step.bound for step in progress if step.bound is not None]
    assert bounds and min(bounds) >= final.summary.objective - 1e-3
    assert [progress[0].phase, progress[-1].phase] == ["scenarios", "checking"]


def test_a_search_stopped_on_a_solution_with_avoidable_costs_publishes_it_without(monkeypatch):
    """It is short and long at once. The model pays 30 a MWh for that, and the accounts nothing."""
    clock = SimpleNamespace(now=time.monotonic())
    clock.monotonic = lambda: clock.now
    for module in (highs, state):
        monkeypatch.setattr(module, "time", clock)
    built, program_of, solve_mip = [], run.program_of, highs.Solver.solve_mip

    def remembered(model):
        built.append((model.builder.variables, program_of(model)))
        return built[-1][1]

    def use_up_the_time(solver, integer, deadline, **options):
        found, (variables, program) = solve_mip(solver, integer, deadline, **options), built[0]
        for name in ("imbalance_surplus", "imbalance_shortage"):
            found.values[program.columns_of(variables[name].labels)] += 0.1
        found.values[program.profit_columns] -= 3
        clock.now = max(clock.now, deadline + 0.1)
        return replace(found, finished=False)

    monkeypatch.setattr(run, "program_of", remembered)
    monkeypatch.setattr(highs.Solver, "solve_mip", use_up_the_time)
    unit = {"id": "unit", "min_mw": 1, "max_mw": 2, "cost_per_mwh": 20}
    document = request(50, shortage_price=70, surplus_price=40, generators=[unit])
    plan = solve(with_solver(document, method="direct"), threads=1)
    assert plan.summary.expected_profit == pytest.approx(2 * (50 - 20))


def test_branch_and_bound_does_not_start_from_an_earlier_fractional_solution(monkeypatch):
    """HiGHS would give the completion of that start a time limit of its own."""
    rows = highs.RowSet(sparse.csr_array([[2.0, 2.0]]), np.array([-np.inf]), np.array([3.0]))
    solver = highs.Solver(rows, np.array([1.0, 2.0]), np.zeros(2), np.ones(2))
    assert solver.solve(np.inf) and solver.objective == 2.5
    run, had_a_start = solver._run, []

    def watched(limit_s):
        had_a_start.append(solver._highs.getSolution().value_valid)
        return run(limit_s)

    monkeypatch.setattr(solver, "_run", watched)
    assert solver.solve_mip(np.arange(2), np.inf).objective == 2
    assert had_a_start == [False]


def test_a_bound_below_the_plan_is_not_passed_off_as_proof(monkeypatch):
    prove = SolveState.update_bound
    monkeypatch.setattr(SolveState, "update_bound", lambda state, bound: prove(state, bound - 100))
    summary = solve(with_solver(random_request(0, off=["network"]), method="direct")).summary
    assert (summary.status, summary.bound, summary.gap) == ("feasible", None, None)
    assert any("bound lies below this plan" in text for text in summary.warnings[:2])


def test_break_even_prices_that_time_is_short_for_are_said_to_be_missing(monkeypatch):
    def out_of_time(*_):
        raise highs.OutOfTime

    monkeypatch.setattr(run, "marginal_profits", out_of_time)
    plan = solve(with_solver(paper_plant(scenarios=1), gap=0.05), threads=1)
    assert {offer.break_even_price for offer in plan.decisions.reserves} == {None}
    assert "no break-even prices: the time limit" in plan.summary.warnings[-1]
