"""Which method runs, when the search stops, and what the summary says of both."""

import pytest

from solver_core import parse_request, solve
from solver_core.audit import audit
from solver_core.examples import paper_plant
from solver_core.solvers import extensive_form, select
from solver_core.solvers.decomposition import heuristics, search
from solver_core.solvers.decomposition.subproblems import RoundingFailed
from tests.cases import near
from tests.random_requests import random_request


def solved(document, **solver):
    return solve(parse_request(document | {"solver": solver}), threads=1)


@pytest.fixture
def ran(monkeypatch):
    """The methods that were started, in order."""
    methods = []

    def watch(method, name):
        function = getattr(select, name)

        def watched(*arguments, **options):
            methods.append(method)
            function(*arguments, **options)

        monkeypatch.setattr(select, name, watched)

    watch("direct", "solve_extensive_form")
    watch("decomposed", "solve_decomposed")
    return methods


@pytest.mark.parametrize(
    ("document", "asked", "method"),
    [
        (random_request(0, steps=2), "auto", "direct"),
        (random_request(0, steps=2), "decomposed", "decomposed"),
        (random_request(0, scenarios=1), "decomposed", "direct"),
        (paper_plant(scenarios=6), "auto", "decomposed"),
    ],
)
def test_the_summary_names_the_method_that_ran(ran, document, asked, method):
    summary = solved(document, method=asked, gap=0.5).summary
    assert (ran, summary.method) == ([method], method)


def test_a_decomposition_that_finds_nothing_hands_over_to_the_whole_matrix(monkeypatch, ran):
    document = random_request(1, off=["network"])
    best = solved(document, method="direct", gap=1e-6).summary.objective
    monkeypatch.setattr(select, "_SMALL_COLUMNS", 0)

    def fail(*_, **__):
        raise RoundingFailed

    for module in (heuristics, search):
        monkeypatch.setattr(module, "project", fail)
    summary = solved(document, method="decomposed", gap=1e-6).summary
    assert (ran[1:], summary.method) == (["decomposed", "direct"], "direct")
    assert summary.objective == near(best, 0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_dive_and_its_bound_enclose_the_optimum(monkeypatch, seed):
    document = random_request(seed, scenarios=1, on=["storages"], off=["network", "commitments"])
    document["market"] |= {"balanced": True, "deliverable": False, "volume_step_mw": 0.1}
    best = solved(document, gap=1e-6).summary.objective
    monkeypatch.setattr(select, "_TINY_COLUMNS", 0)
    monkeypatch.setattr(extensive_form._ExtensiveForm, "solve_integer", None)
    dived = solved(document, gap=0.5).summary
    assert dived.objective - 0.01 <= best <= dived.bound + 0.01


@pytest.mark.parametrize("method", ["direct", "decomposed"])
def test_an_absolute_gap_ends_the_search_where_the_relative_one_is_not_met(ran, method):
    document = random_request(3, steps=12, scenarios=8, on=["generators", "risk"], off=["network"])
    plan = solved(document, method=method, gap=0, absolute_gap=500)
    summary = plan.summary
    assert (ran, summary.status) == ([method], "optimal")
    assert 0 < summary.gap_money <= 500
    assert audit(plan) == []


@pytest.mark.usefixtures("as_if_large")
def test_a_plan_that_meets_neither_gap_names_both():
    document = random_request(3, scenarios=6, on=["generators", "risk"], off=["network"])
    summary = solved(document, method="decomposed", gap=0, absolute_gap=0.01).summary
    assert summary.status == "feasible" and summary.gap_money > 0.01
    assert "Not proven within the gap of 0.00% or 0.01 " in "".join(summary.warnings[:2])
