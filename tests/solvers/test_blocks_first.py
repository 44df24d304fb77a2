"""The search that settles the blocks first, against exact branch and bound on everything."""

import numpy as np
import pytest

from solver_core.solvers import blocks_first, select
from tests.cases import request, solved


def battery_day(seed):
    random = np.random.default_rng(seed)
    battery = {"id": "b", "capacity_mwh": 7, "charge_mw": 4, "discharge_mw": 4}
    battery |= {"charge_efficiency": 0.9, "reserve": {"max_up_mw": 4, "max_down_mw": 4}}
    ways = ("up", "down")
    return request(
        random.uniform(-20, 150, 8).round().tolist(),
        storages=[battery],
        products=[{"id": way, "direction": way, "block_h": 4, "step_mw": 1} for way in ways],
        reserve={way: {"capacity_price": float(random.integers(5, 40))} for way in ways},
        market={"volume_step_mw": 0.5, "bid_points": 1, "balanced": True},
    )


@pytest.fixture(autouse=True)
def for_small_days(monkeypatch):
    monkeypatch.setattr(blocks_first, "_LEAST_STEP_INTEGERS", 1)


@pytest.mark.parametrize("seed", range(4))
def test_its_plan_and_its_bound_enclose_the_optimum(seed, monkeypatch):
    best = solved(battery_day(seed)).summary.objective
    monkeypatch.setattr(select, "solve_extensive_form", lambda *_, **__: None)
    quick = solved(battery_day(seed), method="auto", gap=0.01).summary
    assert quick.objective - 0.01 <= best <= quick.bound + 0.01


def test_the_whole_matrix_closes_the_gap_that_it_leaves():
    best = solved(battery_day(0)).summary.objective
    exact = solved(battery_day(0), method="auto").summary
    assert (exact.status, exact.objective) == ("optimal", pytest.approx(best, abs=0.01))
