"""What a search leaves when it is stopped. The clock is replaced, so nothing here is timed."""

import pytest

from solver_core import NoPlan, parse_request, solve
from solver_core.audit import audit
from solver_core.examples import paper_plant
from solver_core.planning import run
from solver_core.solvers import highs
from solver_core.solvers.state import SolveState
from tests.random_requests import random_request


def with_solver(document, **solver):
    return parse_request(document | {"solver": solver})


def test_the_time_limit_returns_the_best_plan_with_its_gap(monkeypatch):
    def out_of_time(deadline):
        raise highs.OutOfTime

    found = []

    def stop_the_clock(plan):
        found.append(plan)
        monkeypatch.setattr(highs, "_time_left_s", out_of_time)

    request = with_solver(paper_plant(scenarios=4), method="decomposed", gap=1e-4)
    plan = solve(request, threads=1, on_plan=stop_the_clock)
    summary = plan.summary
    assert (summary.status, summary.objective) == ("feasible", found[-1].summary.objective)
    assert summary.gap_money == pytest.approx(summary.bound - summary.objective)
    assert summary.gap == pytest.approx(summary.gap_money / abs(summary.objective))
    assert summary.gap > 1e-4
    assert "Not proven" in summary.warnings[0] and "time limit" in summary.warnings[0]
    assert audit(plan) == []


@pytest.mark.parametrize("method", ["direct", "decomposed"])
def test_with_no_plan_in_time_it_fails_and_says_why(method):
    with pytest.raises(NoPlan, match=r"time limit of 1e-09 s.*solver\.time_limit_s"):
        solve(with_solver(random_request(0), method=method, time_limit_s=1e-9))


@pytest.mark.usefixtures("as_if_large")
def test_every_plan_on_the_way_is_audited_and_better():
    document = random_request(3, scenarios=6, on=["generators", "risk"], off=["network"])
    plans, progress = [], []
    request = with_solver(document, method="decomposed", gap=1e-3)
    final = solve(request, threads=1, on_plan=plans.append, on_progress=progress.append)
    objectives = [plan.summary.objective for plan in plans]
    assert len(plans) > 1 and objectives == sorted(objectives)
    assert all(audit(plan) == [] for plan in plans)
    bounds = [step.bound for step in progress if step.bound is not None]
    assert bounds and min(bounds) >= final.summary.objective - 1e-3
    assert [progress[0].phase, progress[-1].phase] == ["scenarios", "checking"]


@pytest.mark.parametrize(
    ("document", "method"),
    [(random_request(0, steps=2), "direct"), (paper_plant(scenarios=6), "decomposed")],
)
def test_auto_splits_only_what_is_large(document, method):
    assert solve(with_solver(document, gap=0.5), threads=1).summary.method == method


def test_a_bound_below_the_plan_is_not_passed_off_as_proof(monkeypatch):
    prove = SolveState.update_bound
    monkeypatch.setattr(SolveState, "update_bound", lambda state, bound: prove(state, bound - 100))
    summary = solve(with_solver(random_request(0, off=["network"]), method="direct")).summary
    assert (summary.status, summary.bound, summary.gap) == ("feasible", None, None)
    assert "bound lies below this plan" in summary.warnings[0]


def test_break_even_prices_that_time_is_short_for_are_said_to_be_missing(monkeypatch):
    def out_of_time(*_):
        raise highs.OutOfTime

    monkeypatch.setattr(run, "marginal_profits", out_of_time)
    plan = solve(with_solver(paper_plant(scenarios=1), gap=0.05), threads=1)
    assert {offer.break_even_price for offer in plan.decisions.reserves} == {None}
    assert "no break-even prices: the time limit" in plan.summary.warnings[-1]
