"""The end-of-day charge that nobody asked for: no price buys it, and no customer suffers for it."""

import dataclasses

import numpy as np
import pytest

from solver_core.audit import audit
from solver_core.base.errors import Infeasible
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.cases import (
    audited_as,
    dispatch,
    equally_likely,
    grid,
    near,
    plan_for,
    request,
    solved,
)

BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}
PUMP = {"id": "pump", "heat_network": "tank", "max_mw": 0.5, "cop": 4}


def peak(price=50, battery=None, load=None, state=None, **parts):
    """The second hour needs 0.4 MW more than the connection gives."""
    return request(
        [price, price],
        grid=grid(1, 10),
        storages=[BATTERY | (battery or {})],
        loads=[{"id": "site"} | (load or {})],
        power_mw={"site": [1, 1.4]},
        state={"b": {"energy_mwh": 0.8} | (state or {})},
        **parts,
    )


def end_mwh(plan, asset="b", scenario=0):
    return dispatch(plan, asset, "energy_mwh", scenario)[-1]


def gave_way(plan):
    return [text for text in plan.summary.warnings if "end-of-day charge" in text]


@pytest.mark.parametrize(
    ("price", "lost_load_cost", "efficiency"),
    [(50, 10_000, 1), (50, 150, 1), (50, 10_000, 0.55), (4000, 10_000, 0.9), (-400, 1e6, 0.8)],
)
def test_it_gives_just_what_the_load_needs(price, lost_load_cost, efficiency):
    losses = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    plan = solved(peak(price, losses, {"lost_load_cost_per_mwh": lost_load_cost}))
    assert plan.summary.expected_shed_mwh == near(0)
    assert end_mwh(plan) == near(0.8 - 0.4 / efficiency)
    (warning,) = gave_way(plan)
    assert "'b'" in warning and f"{0.4 / efficiency:.3g} MWh" in warning


def test_a_target_that_was_given_is_hard():
    plan = solved(peak(state={"final_energy_mwh": 0.8}))
    assert (plan.summary.expected_shed_mwh, end_mwh(plan)) == near((0.4, 0.8))
    assert not gave_way(plan)


@pytest.mark.parametrize("price", [50, 4000, 90_000])
@pytest.mark.parametrize("cars", [[], [{"id": "cars"}]])
def test_no_price_buys_it(price, cars):
    sessions = {fleet["id"]: [] for fleet in cars}
    plan = plan_for(price, storages=[BATTERY], ev_fleets=cars, sessions=sessions)
    assert (end_mwh(plan), gave_way(plan)) == (near(0.5), [])


def test_reserve_does_not_buy_it_in_a_rare_scenario():
    """A full call in the only step would take whatever is offered, less what can be recharged."""
    plan = plan_for(
        50,
        storages=[BATTERY | {"charge_mw": 0.1, "reserve": {"max_up_mw": 1}}],
        products=[{"id": "up", "direction": "up"}],
        reserve={"up": {"capacity_price": 100}},
        scenarios=[
            {"id": "called", "probability": 0.001, "reserve": {"up": {"call_share": 1}}},
            {"id": "quiet", "probability": 0.999},
        ],
    )
    assert (end_mwh(plan), plan.decisions.reserves[0].volume_mw) == near((0.5, 0.1))


def test_it_gives_way_to_an_award():
    plan = plan_for(
        50,
        storages=[BATTERY | {"charge_mw": 0, "reserve": {"max_up_mw": 1}}],
        products=[{"id": "up", "direction": "up"}],
        reserve={"up": {"capacity_price": 1, "call_share": 1}},
        commitments={"reserve_mw": {"up": 0.3}},
    )
    assert (end_mwh(plan), plan.summary.unmet_awards) == (near(0.2), [])


def test_a_heat_store_frees_its_pump_s_power_for_a_load():
    """The load takes the whole connection, so the store gives the 1 MWh of heat."""
    plan = plan_for(
        50,
        grid=grid(1, 1),
        loads=[{"id": "site"}],
        heat_networks=[{"id": "tank", "store_mwh": 3}],
        heat_pumps=[PUMP],
        power_mw={"site": 1},
        heat_mw={"tank": 1},
    )
    assert (plan.summary.expected_shed_mwh, end_mwh(plan, "tank")) == near((0, 0.5))
    assert len(gave_way(plan)) == 1


def test_it_gives_way_to_another_store_s_target():
    state = {"b": {"energy_mwh": 1}, "other": {"energy_mwh": 0, "final_energy_mwh": 0.7}}
    storages = [BATTERY, BATTERY | {"id": "other"}]
    assert end_mwh(plan_for(50, grid=grid(0.2, 1), storages=storages, state=state)) == near(0.5)


def test_it_is_never_named_as_the_cause_of_an_infeasible_request():
    storages = [BATTERY | {"self_discharge_per_h": 0.1}, BATTERY | {"id": "other"}]
    state = {"b": {"available": 0}, "other": {"available": 0, "final_energy_mwh": 1}}
    with pytest.raises(Infeasible) as raised:
        plan_for(50, storages=storages, state=state)
    assert [breach.owner for breach in raised.value.breaches] == ["other"]


def test_the_prepared_request_gives_the_same_plan():
    plan = solved(peak())
    assert plan.request.state["b"].final_energy_mwh is None
    again = solved(plan.request.model_dump(mode="json"))
    assert (end_mwh(again), again.summary.warnings) == (near(0.4), plan.summary.warnings)


@pytest.mark.parametrize(("demand_mw", "final_mwh"), [(0.2, 0.8), (0.9, 0.4), (1.2, 0.1)])
def test_a_redispatch_aims_at_the_day_s_first_charge(demand_mw, final_mwh):
    news = {
        "as_of": "2026-01-15T01:00:00Z",
        "commitments": {"energy_mw": -1},
        "state": {"b": {"energy_mwh": 0.3}},
        "forecasts": {"power_mw": {"site": demand_mw}},
    }
    rest = solve(follow(solved(peak()), news), threads=1)
    assert rest.request.state["b"].default_final_energy_mwh == 0.8
    assert rest.summary.expected_shed_mwh == near(0)
    assert min(end_mwh(rest), 0.8) == near(final_mwh)


def test_grouped_batteries_give_way_and_keep_the_targets_that_were_given():
    random = np.random.default_rng(0)
    storages = [
        BATTERY | {"id": f"b{n}", "discharge_efficiency": random.uniform(0.9, 1)} for n in range(12)
    ]
    state = {unit["id"]: {"energy_mwh": random.uniform(0.5, 0.9)} for unit in storages}
    for name in list(state)[:4]:
        state[name]["final_energy_mwh"] = state[name]["energy_mwh"]
    document = peak(options={"storage_groups": 3}) | {"state": state}
    document["portfolio"]["storages"] = storages
    document["forecasts"]["power_mw"] = {"site": [1, 3]}
    plan = solved(document, gap=0.01)
    assert plan.fleets and gave_way(plan) and not audit(plan)
    assert plan.summary.expected_shed_mwh == near(0)


def test_the_audit_excuses_only_what_demand_explains():
    plan = solved(peak(scenarios=equally_likely({}, {"power_mw": {"site": 0.5}})))
    assert (end_mwh(plan), end_mwh(plan, scenario=1)) == near((0.4, 0.8))
    assert "b: misses final_energy_mwh by 0.4" in audited_as(plan, "state.b.final_energy_mwh", 0.8)
    lighter = plan.scenarios.assign(import_limit_mw=plan.scenarios["import_limit_mw"] + 0.1)
    roomier = plan.request.portfolio.grid.model_copy(update={"import_limit_mw": 1.1})
    portfolio = plan.request.portfolio.model_copy(update={"grid": roomier})
    changed = plan.request.model_copy(update={"portfolio": portfolio})
    findings = audit(dataclasses.replace(plan, request=changed, scenarios=lighter))
    assert "b: misses final_energy_mwh by 0.2" in "; ".join(findings)


@pytest.mark.parametrize("seed", range(8))
def test_no_more_is_unserved_than_with_no_target_at_all(seed):
    random = np.random.default_rng(seed)
    battery = BATTERY | {
        "charge_efficiency": random.uniform(0.8, 1),
        "discharge_efficiency": random.uniform(0.8, 1),
        "self_discharge_per_h": random.choice([0, 0.02]),
    }
    document = request(
        random.uniform(-20, 300, 4).tolist(),
        grid=grid(1.2, 1),
        storages=[battery, battery | {"id": "c", "charge_mw": 0.2}],
        loads=[{"id": "site"}],
        heat_networks=[{"id": "tank", "store_mwh": 2, "store_loss_per_h": 0.01}],
        heat_pumps=[PUMP],
        power_mw={"site": random.uniform(0.3, 1.6, 4).tolist()},
        heat_mw={"tank": random.uniform(0, 2.5, 4).tolist()},
    )
    free = {name: {"final_energy_mwh": 0} for name in ("b", "c", "tank")}

    def unserved(plan):
        return plan.summary.expected_shed_mwh + sum(dispatch(plan, "tank", "unmet_mwh"))

    assert unserved(solved(document)) == near(unserved(solved(document | {"state": free})))
