"""Limits by step and fees at the grid connection, on cases worked out on paper."""

import pytest

from solver_core.audit.binding_constraints import binding_limits
from solver_core.base.errors import InvalidRequest
from solver_core.evaluation.settlement.actuals import parse_actuals
from solver_core.evaluation.settlement.settling import settle
from solver_core.inputs import parse_request
from solver_core.scenarios import build_scenarios
from tests.cases import dispatch, equally_likely, near, offers, request, solved, whole_curve

SOLAR = {"renewables": [{"id": "pv", "capacity_mw": 2}], "power_mw": {"pv": 2}}
BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}


def on_site(prices, site, **parts):
    document = request(prices, **parts)
    document["forecasts"]["grid"] = site
    return document


def test_a_limit_by_step_curtails_and_bounds_the_whole_curve():
    plan = solved(on_site([100, 100], {"export_limit_mw": [2, 0.5]}, **SOLAR))
    assert dispatch(plan, "pv") == near([2, 0.5])
    assert max(volume for _, volume in whole_curve(plan, 1)) == near(0.5)
    (limit,) = [one for one in binding_limits(plan) if one.field == "export_limit_mw"]
    assert (limit.value, limit.probability.tolist()) == (0.5, [1, 1])


def test_the_rating_holds_beside_a_higher_forecast():
    document = on_site(100, {"export_limit_mw": 5}, **SOLAR)
    document["portfolio"]["grid"]["export_limit_mw"] = 1
    plan = solved(document)
    assert plan.summary.expected_profit == near(100)
    assert any("above the portfolio's 1 MW" in warning for warning in plan.summary.warnings)


@pytest.mark.parametrize(("dear", "profit", "fees"), [(70, 0, 0), (100, 25, -25)])
def test_a_battery_cycles_only_if_the_spread_pays_both_fees(dear, profit, fees):
    site = {"import_fee_per_mwh": 20, "export_fee_per_mwh": 5}
    plan = solved(on_site([50, dear], site, storages=[BATTERY], state={"b": {"energy_mwh": 0}}))
    assert plan.summary.expected_profit == near(profit)
    assert plan.summary.profit_breakdown.grid_fees == near(fees)


def test_a_full_call_fits_the_limit_of_every_scenario():
    document = request(
        0,
        generators=[{"id": "g", "max_mw": 5, "reserve": {"max_up_mw": 5}}],
        products=[{"id": "up", "direction": "up"}],
        reserve={"up": {"capacity_price": 10}},
        scenarios=equally_likely({}, {"grid": {"export_limit_mw": 2}}),
    )
    assert offers(solved(document), "up") == near([2])


@pytest.mark.parametrize("mode", ["hindsight", "causal"])
def test_a_settlement_takes_the_true_limit_and_fee(mode):
    plan = solved(on_site(100, {"export_fee_per_mwh": 1}, shortage_price=120, **SOLAR))
    actuals = parse_actuals({"grid": {"export_limit_mw": 1.5, "export_fee_per_mwh": 2}})
    assert settle(plan, actuals, dispatch=mode).profit == near(200 - 0.5 * 120 - 1.5 * 2)


def test_a_limit_is_drawn_from_its_quantiles():
    levels = [{"level": p, "grid": {"import_limit_mw": mw}} for p, mw in ((0.1, 1), (0.9, 3))]
    drawn = {"samples": 400, "scenarios": 400, "quantiles": levels}
    document = request(50, uncertainty=drawn, storages=[BATTERY])
    limit_mw = build_scenarios(parse_request(document))["import_limit_mw"]
    assert float(limit_mw.quantile(0.9)) == near(3, 0.2)
    assert float(limit_mw.min()) >= 0


def test_a_negative_limit_is_refused():
    with pytest.raises(InvalidRequest) as refusal:
        parse_request(on_site(50, {"import_limit_mw": -1}, storages=[BATTERY]))
    assert refusal.value.faults[0].pointer == "#/forecasts/grid/import_limit_mw"
