"""Negative fees, and loads whose meter runs backwards."""

import itertools

import numpy as np
import pytest

from solver_core.evaluation.backtest import parse_backtest, run_backtest
from solver_core.evaluation.settlement.actuals import parse_actuals
from solver_core.evaluation.settlement.settling import settle
from solver_core.inputs import parse_request, prepare
from solver_core.scenarios import build_scenarios
from tests.cases import dispatch, equally_likely, grid, near, plan_for, request, solved
from tests.evaluation.backtest.histories import small_backtest
from tests.model.test_site import BATTERY, on_site

SITE = [{"id": "site"}]


@pytest.mark.parametrize("method", ["direct", "decomposed"])
@pytest.mark.parametrize("seed", range(4))
def test_fees_of_any_sign_against_trying_every_dispatch(seed, method):
    """With whole numbers throughout, a best dispatch moves whole megawatts."""
    random = np.random.default_rng(seed)
    price, on_import, on_export = random.integers([[0], [-60], [-60]], 60, (3, 4)).astype(float)
    demand_mw = random.integers(-1, 3, (2, 4)).astype(float)

    def best(own_mw):
        moves = np.array([*itertools.product((-1, 0, 1), repeat=4)])
        level = -moves.cumsum(axis=1)
        net = moves[((level >= 0) & (level <= 1)).all(axis=1)] - own_mw
        return (net @ price - net.clip(min=0) @ on_export + net.clip(max=0) @ on_import).max()

    document = on_site(
        price.tolist(),
        {"import_fee_per_mwh": on_import.tolist(), "export_fee_per_mwh": on_export.tolist()},
        grid=grid(1e6, 1e6),
        storages=[BATTERY],
        loads=SITE,
        state={"b": {"energy_mwh": 0}},
        shortage_price=price.tolist(),
        surplus_price=price.tolist(),
        scenarios=equally_likely(*({"power_mw": {"site": mw.tolist()}} for mw in demand_mw)),
    )
    summary, expected = solved(document, method=method).summary, np.mean([*map(best, demand_mw)])
    assert summary.expected_profit <= expected + 1e-4 <= summary.bound + 0.01
    assert summary.status != "optimal" or summary.expected_profit == near(expected, 0.01)
    assert summary.status == "optimal" or method == "decomposed"


def test_fees_that_cancel_are_a_price_on_the_net_flow():
    fees = {"import_fee_per_mwh": 10, "export_fee_per_mwh": -10}
    plan = solved(on_site([50, 50], fees, loads=SITE, power_mw={"site": [-2, 1]}))
    assert plan.summary.profit_breakdown.grid_fees == near(20 - 10)


@pytest.mark.parametrize("mode", ["hindsight", "causal"])
def test_a_premium_is_settled_on_a_flow_beyond_the_limit(mode):
    document = on_site(50, {"export_fee_per_mwh": -30}, loads=SITE, power_mw={"site": -1})
    actuals = parse_actuals({"power_mw": {"site": -12}})
    settlement = settle(solved(document), actuals, dispatch=mode)
    assert settlement.profit_breakdown.grid_fees == near(12 * 30)
    assert [(one.limit, one.shortfall) for one in settlement.breaches] == [
        ("export_limit_mw", near(2))
    ]


def test_a_reward_for_import_counts_a_feeder_s_losses():
    lines = [{"from_bus": "a", "to_bus": "b", "r_ohm": 1, "x_ohm": 0}]
    plan = solved(
        on_site(
            50,
            {"import_fee_per_mwh": -10},
            network={"base_kv": 10, "grid_bus": "a", "lines": lines},
            loads=[{"id": "site", "bus": "b"}],
            power_mw={"site": 1},
        ),
        gap=1e-4,
    )
    assert plan.summary.expected_shed_mwh == near(0)
    assert plan.summary.profit_breakdown.grid_fees == near(10 * 1.0102, 0.01)


def test_a_load_that_feeds_in_has_nothing_to_shed_or_contract():
    plan = plan_for(
        [-100, 500],
        loads=[{"id": "site", "programme": "homes", "lost_load_cost_per_mwh": 200}],
        programmes=[{"id": "homes", "reserve": {"max_down_share": 0.5}}],
        power_mw={"site": [-2, 2]},
        products=[{"id": "down", "direction": "down"}],
        reserve={"down": {"capacity_price": 10}},
    )
    assert dispatch(plan, "site", "shed_mw") == near([0, 2])
    assert dispatch(plan, "site") == near([2, 0])
    assert plan.decisions.customer_reserve_mw["homes"]["down"] == near([0, 1])


def drawn_mw(forecast, **uncertainty):
    uncertainty = {"samples": 2000, "scenarios": 2000} | uncertainty
    document = request([50, 50], loads=SITE, power_mw={"site": forecast}, uncertainty=uncertainty)
    return build_scenarios(parse_request(document))["power_mw"].values[:, 0]


def test_draws_keep_the_mean_of_a_load_that_feeds_in():
    assert drawn_mw([-2, 1]).mean(axis=0) == near([-2, 1], 0.01)
    quantiles = [{"level": q, "power_mw": {"site": mw}} for q, mw in ((0.1, -1), (0.9, 3))]
    assert (drawn_mw(1, quantiles=quantiles) < -1).mean() == near(0.1, 0.02)


def test_no_error_makes_an_ordinary_load_feed_in():
    assert drawn_mw([0.1, 1], loads={"relative_sd": 2}).min() == 0


@pytest.mark.parametrize(("demand_mw", "warned"), [([-1, -2], True), ([-1, 2], False)])
def test_a_load_that_never_draws_may_have_the_wrong_sign(demand_mw, warned):
    _, warnings = prepare(parse_request(request([1, 1], loads=SITE, power_mw={"site": demand_mw})))
    assert any("right sign" in text for text in warnings) == warned


def test_a_load_that_feeds_in_stays_out_of_a_sum():
    loads = [{"id": f"home{number}"} for number in range(4)]
    plan = plan_for(
        50,
        loads=loads,
        power_mw={load["id"]: 1 for load in loads} | {"home0": -2},
        storages=[BATTERY | {"id": f"b{number}"} for number in range(3)],
        options={"storage_groups": 2},
    )
    assert dispatch(plan, "home0") + dispatch(plan, "load_group_1") == near([2, -3])


def test_a_backtest_sells_what_a_site_feeds_in_with_its_premium():
    document = small_backtest(strategies=["mean_forecast"])
    document["request"]["portfolio"] |= {"storages": [], "renewables": [], "loads": SITE}
    document["request"]["uncertainty"] = {"samples": 2, "scenarios": 2}
    rows = len(document["history"]["start"])
    document["history"]["columns"] |= {"net": [-0.5, 0.25] * (rows // 2), "fee": [-10] * rows}
    for part in ("forecasts", "actuals"):
        document[part] |= {"power_mw": {"site": "net"}}
    document["forecasts"]["grid"] = {"export_fee_per_mwh": "fee"}
    results = []
    run_backtest(parse_backtest(document), threads=1, on_result=results.append)
    day = results[0].settled
    assert (day.profit_breakdown.grid_fees, day.imbalance_mwh) == near((12 * 0.5 * 10, 0))
