import subprocess
import sys

import pytest
from pytest import approx

from solver_core import solve
from solver_core.base.errors import InvalidRequest
from solver_core.evaluation import parse_study, run_case, study_cases, study_table
from solver_core.inputs import prepare
from solver_core.schema.evaluation import Study
from tests.evaluation.plants import GRID, engine, hours, uncertain_wind_farm, wind_farm


def cases_of(request, vary):
    return study_cases(parse_study({"request": request, "vary": vary}))


def items_of(request, vary):
    return [run_case(*case, solve=solve, threads=1) for case in cases_of(request, vary)]


def batteries():
    ratings = {"capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1}
    storages = [{"id": name, **ratings} for name in ("a", "a.1", "0")]
    return {
        "portfolio": {"grid": GRID, "storages": storages},
        "horizon": hours(1),
        "forecasts": {"day_ahead_price": [50]},
    }


def test_every_combination_is_a_case_and_the_last_setting_changes_fastest():
    cases = cases_of(
        batteries(), {"risk.beta": [0, 1], "options.commitment": ["day_ahead", "per_scenario"]}
    )

    expected = [(0, "day_ahead"), (0, "per_scenario"), (1, "day_ahead"), (1, "per_scenario")]
    assert [tuple(settings.values()) for settings, _ in cases] == expected
    assert [(case.risk.beta, case.options.commitment) for _, case in cases] == expected


@pytest.mark.parametrize(
    ("item", "capacities"),
    [("a", [8, 2, 2]), ("a.1", [2, 8, 2]), ("0", [2, 2, 8]), ("1", [2, 8, 2]), ("*", [8, 8, 8])],
)
def test_a_list_item_is_named_by_id_or_else_position(item, capacities):
    [(_, case)] = cases_of(batteries(), {f"portfolio.storages.{item}.capacity_mwh": [8]})

    assert [storage.capacity_mwh for storage in case.portfolio.storages] == capacities


def test_a_new_key_may_be_an_id_with_a_dot():
    [(_, case)] = cases_of(batteries(), {"state.a.1.energy_mwh": [0.5]})

    assert case.state["a.1"].energy_mwh == 0.5


def test_defaults_follow_the_varied_setting():
    [(_, case)] = cases_of(batteries(), {"portfolio.storages.a.capacity_mwh": [8]})

    assert prepare(case)[0].state["a"].energy_mwh == 4


def test_a_listed_product_follows_the_varied_preset():
    request = batteries() | {
        "market": {"preset": "nordic", "reserve_products": [{"id": "afrr_up"}]}
    }
    request["forecasts"]["reserve"] = {"afrr_up": {"capacity_price": 3}}

    cases = cases_of(request, {"market.preset": ["nordic", "german"]})

    assert [case.market.reserve_products[0].block_h for _, case in cases] == [1, 4]


def test_assets_that_share_an_object_are_varied_apart():
    request, terms = batteries(), {"max_up_mw": 0.5}
    for storage in request["portfolio"]["storages"]:
        storage["reserve"] = terms

    [(_, case)] = cases_of(request, {"portfolio.storages.a.reserve.max_up_mw": [1]})

    assert [storage.reserve.max_up_mw for storage in case.portfolio.storages] == [1, 0.5, 0.5]
    assert terms == {"max_up_mw": 0.5}


@pytest.mark.parametrize("seed", [7, None])
def test_cases_share_one_seed(seed):
    request = uncertain_wind_farm(uncertainty={"seed": seed})
    cases = cases_of(request, {"uncertainty": [{"scenarios": 5}, {"scenarios": 9}]})

    [shared] = {prepare(case)[0].uncertainty.seed for _, case in cases}

    assert seed in (shared, None)


@pytest.mark.parametrize(
    ("vary", "pointer", "words"),
    [
        ({}, "#/vary", ""),
        ({"risk.beta": []}, "#/vary/risk.beta", ""),
        ({"risk.beta": [0, -1]}, "#/vary/risk.beta/1", ""),
        ({"risk.beta": [float("nan")]}, "#/vary/risk.beta/0", ""),
        ({"risk": [{"beta": -1}]}, "#/vary/risk/0/beta", ""),
        ({"risk.bta": [1]}, "#/vary/risk.bta/0", ""),
        ({"rsk.beta": [1]}, "#/vary/rsk.beta/0", ""),
        ({"risk..beta": [1]}, "#/vary/risk..beta", "empty name"),
        ({"horizon.steps.first": [1]}, "#/vary/horizon.steps.first", "single value"),
        ({"portfolio.storages.b.min_mwh": [1]}, "#/vary/portfolio.storages.b.min_mwh", "a, a.1, 0"),
        ({"state.*.energy_mwh": [1]}, "#/vary/state.*.energy_mwh", "names nothing"),
        ({"horizon.steps": [1, 2]}, "#/request/forecasts/day_ahead_price", '{"horizon.steps": 2}'),
        ({"risk.beta": [1], "risk": [{}]}, "#/vary/risk.beta", "later setting replaces it"),
        ({"risk.beta": [0] * 25, "risk.alpha": [0] * 25}, "#/vary", "625 cases"),
    ],
)
def test_a_bad_study_is_refused_once_at_its_place(vary, pointer, words):
    with pytest.raises(InvalidRequest) as refusal:
        cases_of(batteries(), vary)

    [fault] = refusal.value.faults
    assert fault.pointer == pointer
    assert words in fault.detail


def test_checking_a_study_loads_no_solver():
    study = {"request": wind_farm(), "vary": {"risk.beta": [0, 1]}}
    script = (
        f"import sys, solver_core.results.archive, solver_core.evaluation as e;"
        f"e.study_cases(e.parse_study({study}));"
        "print({'linopy', 'highspy', 'sklearn'} & set(sys.modules))"
    )

    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_the_frontier_of_the_wind_farm():
    table = study_table(items_of(wind_farm(), {"risk.beta": [0, 1]}))

    columns = ["risk.beta", "expected_profit", "cvar", "sold_mwh", "bought_mwh"]
    assert table[columns].to_numpy().ravel() == approx([0, 115, 10, 3, 0, 1, 110, 50, 1, 0])


def test_a_case_with_no_plan_is_an_item_and_the_rest_go_on():
    request = wind_farm()
    request["portfolio"]["renewables"][0]["curtailable"] = False

    items = items_of(request, {"portfolio.grid.export_limit_mw": [2, 5]})

    assert [item.status for item in items] == ["failed", "optimal"]
    assert items[0].error.code == "infeasible"
    assert study_table(items)["error"].notna().tolist() == [True, False]
    assert Study.model_validate_json(Study(items=items).model_dump_json()).items == items


def test_figures_of_two_half_hours():
    """The engine runs at 1 MW and holds 1 MW; the town takes 3 MW and offers a tenth of it."""
    request = engine(horizon=hours(2) | {"step_minutes": 30})
    reserve = {"max_up_share": 0.1, "capacity_cost_per_mw_h": 10, "response_mean": 0.5}
    request["portfolio"] |= {
        "loads": [{"id": "town", "programme": "homes"}],
        "programmes": [{"id": "homes", "reserve": reserve | {"deploy_cost_per_mwh": 500}}],
    }
    request["forecasts"]["power_mw"] = {"town": 3}

    [item] = items_of(request, {"portfolio.generators.engine.reserve.capacity_cost_per_mw_h": [2]})

    figures = item.figures
    assert figures.demand_mw == figures.baseline_mw == approx([3, 3])
    assert figures.power_mw == {"generator": approx([1, 1]), "load": approx([-3, -3])}
    assert (figures.bought_mwh, figures.sold_mwh) == approx((2, 0))
    assert (figures.generated_mwh, figures.demand_mwh) == approx((1, 3))
    assert figures.offered_mw_h == approx({"up": 1.15, "down": 0})
    held_up = {source: held["up"] for source, held in figures.reserve_mw_h.items()}
    assert held_up == approx({"generators": 1, "storage": 0, "customers": 0.15})
    assert figures.reserve_cost == approx(2 * 1 + 10 * 0.3)
