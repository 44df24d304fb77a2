import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from solver_core import scheduling
from solver_core.base.errors import AuditFailed, InvalidRequest
from solver_core.evaluation import out_of_sample
from solver_core.scenarios import fresh_scenarios
from tests.evaluation.plants import plan_for, uncertain_wind_farm, wind_farm

ASKED = {"validation": {"scenarios": 40, "confidence": 0.9}}


def earnings(sold_mw, wind_mw):
    return 50 * sold_mw + np.where(wind_mw > sold_mw, 40, 90) * (wind_mw - sold_mw)


def interval(samples):
    low, high = stats.ttest_1samp(samples, 0).confidence_interval(0.9)
    return approx({"value": samples.mean(), "low": low, "high": high}, abs=1e-4)


@pytest.fixture(scope="module")
def run():
    updates, plans = [], []
    plan = plan_for(uncertain_wind_farm(**ASKED), on_progress=updates.append, on_plan=plans.append)
    return SimpleNamespace(plan=plan, updates=updates, plans=plans)


def test_every_figure_matches_the_closed_form_on_the_same_fresh_winds(run):
    planned_mw = run.plan.scenarios["power_mw"].to_numpy().ravel()
    fresh_mw = fresh_scenarios(run.plan.request, 40)["power_mw"].to_numpy().ravel()
    profit = earnings(run.plan.decisions.bids[0].expected_volume_mw, fresh_mw)

    result = run.plan.summary.validation

    assert not set(planned_mw) & set(fresh_mw)
    assert (result.scenarios, result.confidence) == (40, 0.9)
    assert dict(result.expected_profit) == interval(profit)
    assert result.cvar.value == approx(np.sort(profit)[:10].mean())
    on_mean = earnings(planned_mw.mean(), fresh_mw)
    assert dict(result.gain_over_mean_forecast) == interval(profit - on_mean)
    assert dict(result.distance_to_perfect_foresight) == interval(50 * fresh_mw - profit)


def test_validation_leaves_the_plan_as_it_is(run):
    plain = plan_for(uncertain_wind_farm())

    assert plain.summary.validation is None
    assert run.plan.decisions == plain.decisions
    assert run.plan.summary.warnings == plain.summary.warnings


def test_the_plan_is_handed_over_first_and_progress_counts_scenarios(run):
    assert run.plans[-1].decisions == run.plan.decisions
    assert "No validation was made" in run.plans[-1].summary.warnings[-1]
    assert (run.updates[-1].phase, run.updates[-1].done) == ("validating", 40)


def test_given_scenarios_leave_nothing_fresh_to_draw():
    with pytest.raises(InvalidRequest, match=r"#/validation: .*uncertainty"):
        plan_for(wind_farm(**ASKED))


def with_clock(monkeypatch, tick_s):
    """Each look at the clock takes `tick_s` of the 300 s allowed."""
    ticks = itertools.count(step=tick_s)
    clock = SimpleNamespace(monotonic=lambda: next(ticks))
    monkeypatch.setattr(scheduling, "time", clock)
    monkeypatch.setattr(out_of_sample, "time", clock)


def test_with_no_time_left_the_plan_comes_back_alone(monkeypatch, run):
    with_clock(monkeypatch, 400)

    plan = plan_for(uncertain_wind_farm(**ASKED))

    assert (plan.decisions, plan.summary.validation) == (run.plan.decisions, None)
    assert "solver.time_limit_s" in plan.summary.warnings[-1]


def test_with_little_time_fewer_scenarios_are_tried_and_it_says_so(monkeypatch):
    with_clock(monkeypatch, 35)

    summary = plan_for(uncertain_wind_farm(**ASKED)).summary

    assert summary.validation.scenarios == 4
    assert "only 4 of 40 scenarios" in " ".join(summary.warnings)
    assert "rests on 1 scenarios in the tail" in " ".join(summary.warnings)


def test_a_failing_validation_never_costs_the_plan(monkeypatch, run):
    def fail(*_, **__):
        raise AuditFailed("the balance is off")

    monkeypatch.setattr(out_of_sample, "replay", fail)

    plan = plan_for(uncertain_wind_farm(**ASKED))

    assert plan.decisions == run.plan.decisions
    assert plan.summary.warnings[-1] == "No validation was made: the balance is off"
