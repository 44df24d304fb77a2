"""The decomposition against the whole model, and against cases worked on paper."""

import pytest

from solver_core import Infeasible, parse_request, solve
from solver_core.audit import audit
from solver_core.examples import paper_plant
from solver_core.planning.planner import replay
from solver_core.solvers.decomposition import projection, search
from tests.cases import curve, equally_likely, grid, near, offers, request, solved
from tests.random_requests import FEATURES, random_request


def assert_within_each_others_bounds(document):
    # The markup is no part of the published objective, so with it the two would not compare.
    document.setdefault("options", {})["delivery_markup"] = 0
    whole = solved(document, gap=0.01)
    split = solved(document, method="decomposed", gap=0.01)
    assert (whole.summary.method, split.summary.method) == ("direct", "decomposed")
    assert audit(whole) == audit(split) == []
    # Each method corrects the linear losses at its own plans, so their models differ a little.
    slack = 1e-3 + (1e-3 * abs(whole.summary.objective) if whole.network is not None else 0)
    assert whole.summary.objective <= split.summary.bound + slack
    assert split.summary.objective <= whole.summary.bound + slack


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(("seed", "feature"), list(enumerate(FEATURES)))
def test_each_method_is_within_the_others_bound(seed, feature):
    always = (feature, "generators", "reserve")
    assert_within_each_others_bounds(random_request(seed, steps=4, scenarios=4, on=always))


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("seed", range(3))
def test_with_more_scenarios_than_groups_of_cuts(seed):
    assert_within_each_others_bounds(random_request(seed, steps=3, scenarios=20, on=["risk"]))


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("seed", range(3))
def test_on_a_feeder_whose_rows_are_found_on_the_way(seed):
    features = {"on": ["network", "reserve"], "off": ["reserve_sizes"]}
    assert_within_each_others_bounds(random_request(seed, steps=3, scenarios=14, **features))


@pytest.mark.parametrize("seed", range(100, 104))
def test_a_small_case_is_closed_to_the_gap_asked(seed):
    document = random_request(seed, on=["reserve_sizes", "generators"], off=["network"])
    split = solved(document, method="decomposed").summary
    assert split.status == "optimal"
    assert split.objective == near(solved(document).summary.objective, 1e-2)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(("beta", "sold_mw", "profit", "cvar"), [(0, 3, 115, 10), (1, 1, 110, 50)])
def test_the_newsvendor(beta, sold_mw, profit, cvar):
    document = request(
        50,
        shortage_price=70,
        surplus_price=40,
        renewables=[{"id": "wind", "capacity_mw": 4}],
        scenarios=[
            {"id": "calm", "probability": 0.25, "power_mw": {"wind": 1}},
            {"id": "windy", "probability": 0.75, "power_mw": {"wind": 3}},
        ],
        risk={"beta": beta, "alpha": 0.9},
    )
    plan = solved(document, method="decomposed", gap=1e-4)
    assert curve(plan)[0][1] == near(sold_mw, 0.01)
    assert (plan.summary.expected_profit, plan.summary.cvar) == near((profit, cvar), 0.1)


@pytest.mark.usefixtures("as_if_large")
def test_the_bound_is_not_that_of_the_rounded_problem():
    """Whole, the unit loses 100 to earn 60, so it stays off. A tenth of it would earn 50."""
    unit = {"id": "unit", "max_mw": 10, "cost_per_mwh": 80, "no_load_cost_per_h": 100}
    document = request(
        50,
        generators=[unit | {"reserve": {"max_up_mw": 10}}],
        products=[{"id": "up", "direction": "up", "max_mw": 1}],
        reserve={"up": {"capacity_price": 60}},
        scenarios=equally_likely({"day_ahead_price": 40}, {"day_ahead_price": 60}),
    )
    plan = solved(document, method="decomposed", gap=0.01)
    assert offers(plan, "up") == near([0])
    assert plan.summary.objective == near(0, 1e-3)
    assert plan.summary.bound >= 0
    assert (plan.summary.status == "optimal") == (plan.summary.bound == near(0, 1e-3))


def test_the_number_of_cores_does_not_change_the_plan():
    document = paper_plant(scenarios=3) | {"solver": {"method": "decomposed", "gap": 0.05}}
    one, two = (solve(parse_request(document), threads=threads) for threads in (1, 2))
    assert one.decisions == two.decisions
    assert one.summary.bound == two.summary.bound


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("seed", range(3))
def test_fixed_decisions_earn_what_was_planned(seed):
    plan = solved(random_request(seed, off=["network"]))
    settings = plan.request.solver.model_copy(update={"method": "decomposed", "gap": 1e-4})
    again = replay(
        plan.request.model_copy(update={"solver": settings}), plan.decisions, plan.scenarios
    )
    assert again.summary.objective == pytest.approx(plan.summary.objective, rel=2e-4, abs=1e-2)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("count", [3, 15])
def test_customers_are_contracted_for_the_one_scenario_that_needs_them(count):
    """5.3 MW of wind must go to 4 MW of export and 1 MW of load, so 0.3 MW is contracted at 10."""
    terms = {"max_down_share": 0.5, "capacity_cost_per_mw_h": 10}
    winds_mw = [5.3] + [5] * (count - 1)
    document = request(
        50,
        grid=grid(4, 4),
        renewables=[{"id": "wind", "capacity_mw": 6, "curtailable": False}],
        loads=[{"id": "town", "programme": "homes"}],
        programmes=[{"id": "homes", "reserve": terms}],
        power_mw={"town": 1},
        scenarios=equally_likely(*({"power_mw": {"wind": mw}} for mw in winds_mw)),
    )
    plan = solved(document, method="decomposed", gap=1e-4)
    assert plan.summary.objective == near(4 * 50 - 3, 0.03)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(("seed", "lot_mw"), [(0, 0.1), (1, None), (2, 0.1)])
def test_the_balance_rows_link_the_scenarios(seed, lot_mw):
    on = ["renewables", "imbalance_trading", "risk"]
    document = random_request(seed, scenarios=5, on=on, off=["network", "commitments", "ticks"])
    document["market"] |= {"balanced": True, "volume_step_mw": lot_mw}
    assert_within_each_others_bounds(document)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("seed", range(2))
def test_offers_with_one_price_of_many(seed):
    off = ["network", "commitments", "per_unit", "day_ahead_commitment"]
    document = random_request(seed, scenarios=5, on=["reserve", "reserve_sizes"], off=off)
    for product in document["market"]["reserve_products"]:
        product |= {"payment": "as_bid", "gate": "09:00"}
    assert_within_each_others_bounds(document)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("lot_mw", [None, 0.1])
def test_a_balanced_plant_with_one_scenario_sells_what_it_makes(lot_mw):
    document = request(47, renewables=[{"id": "pv", "capacity_mw": 1}], power_mw={"pv": 0.7})
    document["market"] = {"balanced": True, "volume_step_mw": lot_mw}
    summary = solved(document, method="decomposed", gap=1e-3).summary
    assert (summary.method, summary.expected_profit) == ("direct", near(0.7 * 47, 0.04))


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("seed", range(4))
def test_deliverable_bids_in_lots_and_not(seed):
    off = ["network", "commitments", "ticks"]
    document = random_request(seed, scenarios=4, on=["storages", "reserve"], off=off)
    document["market"] |= {"balanced": True, "volume_step_mw": 0.1 if seed % 2 else None}
    assert_within_each_others_bounds(document)


@pytest.mark.usefixtures("as_if_large")
def test_a_very_large_plant_first_gets_a_plan_without_reserve(monkeypatch):
    monkeypatch.setattr(search, "_LARGE_COLUMNS", 0)
    off = ["network", "commitments", "day_ahead_commitment"]
    document = random_request(0, scenarios=4, on=["generators", "reserve"], off=off)
    plans, solver = [], {"method": "decomposed", "gap": 0.01}
    solve(parse_request(document | {"solver": solver}), threads=1, on_plan=plans.append)
    offered_mw = [sum(offer.volume_mw for offer in plan.decisions.reserves) for plan in plans]
    assert offered_mw[0] == 0 < offered_mw[-1]
    assert_within_each_others_bounds(document)


@pytest.mark.usefixtures("as_if_large")
def test_lots_are_found_where_the_dive_meets_a_dead_end(monkeypatch):
    monkeypatch.setattr(projection, "dive_to_integers", lambda *_: None)
    off = ["network", "commitments", "ticks"]
    document = random_request(1, scenarios=4, on=["storages", "reserve"], off=off)
    document["market"] |= {"balanced": True, "volume_step_mw": 0.1}
    assert_within_each_others_bounds(document)


@pytest.mark.usefixtures("as_if_large")
def test_an_infeasible_plant_is_named_though_the_relaxation_diverges():
    wind = {"id": "wind", "capacity_mw": 6, "curtailable": False}
    winds = equally_likely(*({"power_mw": {"wind": mw}} for mw in (3, 5, 4)))
    document = request(50, grid=grid(4, 4), renewables=[wind], scenarios=winds)
    with pytest.raises(Infeasible, match="export_limit_mw"):
        solved(document, method="decomposed", gap=0.01)
