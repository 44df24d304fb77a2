"""PDHG and the Lagrangian bound, against the same relaxation solved by HiGHS's simplex."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from solver_core.inputs import parse_request, prepare
from solver_core.model.build import build_model
from solver_core.model.problem import Fixed, Problem
from solver_core.planning.formulation import program_of
from solver_core.scenarios import build_scenarios
from solver_core.solvers.decomposition import halpern
from solver_core.solvers.decomposition.block import Decomposition
from solver_core.solvers.decomposition.bound import Lagrangian, Prices
from solver_core.solvers.decomposition.first_stage import FirstStage
from solver_core.solvers.decomposition.master import Master
from solver_core.solvers.decomposition.relaxation import Pdhg
from solver_core.solvers.decomposition.subproblems import Subproblems
from solver_core.solvers.highs import Solver
from solver_core.solvers.state import Gap
from tests.random_requests import random_request


@pytest.fixture(scope="module")
def pool():
    with ThreadPoolExecutor(2) as threads:
        yield threads


@pytest.fixture(scope="module", params=range(3))
def relaxation(request):
    """A balanced plant with ladders, and its relaxation solved exactly."""
    on = ["reserve", "risk", "renewables", "imbalance_trading"]
    document = random_request(request.param, scenarios=5, on=on, off=["network", "commitments"])
    document["market"]["balanced"] = True
    for product in document["market"]["reserve_products"]:
        product |= {"payment": "as_bid", "gate": "09:00"}
    prepared, _ = prepare(parse_request(document))
    problem = Problem(prepared, build_scenarios(prepared), Fixed.by_commitments(prepared))
    program = program_of(build_model(problem))
    exact = Solver(program.rows, program.cost, program.lower, program.upper)
    assert exact.solve(np.inf)
    return program, exact.objective + program.offset, exact.row_duals()


def bound_at(program, duals, pool):
    decomposition = Decomposition(program)
    subproblems = Subproblems(decomposition, pool, np.inf)
    stage = FirstStage(decomposition, subproblems.blocks)
    prices = Prices.of(stage, program.rows, duals)
    lagrangian = Lagrangian(stage, subproblems, prices, subproblems.blocks)
    lagrangian.add_cuts_at_prices()
    return Master(stage).relaxed_bound([lagrangian], np.inf)


def test_pdhg_finds_the_optimum(relaxation, pool):
    program, optimum, _ = relaxation
    pdhg = Pdhg(program, pool)
    pdhg.solve(Gap(1e-4), 5000, np.inf)
    assert program.objective(pdhg.values) == pytest.approx(optimum, rel=2e-3)


def test_sharing_the_products_among_threads_changes_nothing(monkeypatch, relaxation, pool):
    whole, shared = Pdhg(relaxation[0], pool), Pdhg(relaxation[0], pool)
    whole.solve(Gap(0), 50, np.inf)
    monkeypatch.setattr(halpern, "_ENTRIES_TO_SHARE", 0)
    shared.solve(Gap(0), 50, np.inf)
    assert np.array_equal(whole.values, shared.values)


def test_exact_duals_bound_it_exactly(relaxation, pool):
    program, optimum, duals = relaxation
    assert bound_at(program, duals, pool) == pytest.approx(optimum, abs=1e-3)


@pytest.mark.parametrize("noise", [0.01, 0.9])
def test_wrong_duals_never_cross_the_optimum(relaxation, pool, noise):
    program, optimum, duals = relaxation
    wrong = duals * np.random.default_rng(0).uniform(1 - noise, 1 + noise, len(duals))
    assert optimum - 1e-6 <= bound_at(program, wrong, pool) < np.inf
