"""Cars share their connection within a step and after the horizon, also when they are grouped."""

from itertools import pairwise

import numpy as np
import pytest
import yaml
from scipy.optimize import linprog

from solver_core.audit import audit
from solver_core.evaluation import parse_actuals, settle
from solver_core.examples import small_plants
from solver_core.results.handover import state_after
from tests.assets.test_cars import car, depot, warned
from tests.cases import audited_as, dispatch, grid, near, profits, solved

BATTERY = {"id": "b", "capacity_mwh": 4, "charge_mw": 1, "discharge_mw": 1}


def unmet_mwh(plan):
    return sum(dispatch(plan, "cars", "unmet_mwh"))


def drawn_mwh(plan):
    return -sum(dispatch(plan, "cars")) * plan.timeline.step_h


@pytest.mark.parametrize(
    ("sessions", "parts", "now_mwh"),
    [
        # Two hours after the horizon carry 2 of the 3 MWh.
        ([car(0, 4, 1.5), car(0, 4, 1.5)], {}, 1),
        # The first two leave after one hour, which carries 1 of their 2 MWh. The third can wait.
        ([car(0, 3, 1), car(0, 3, 1), car(0, 9, 2)], {}, 1),
        # The load is taken to go on, and leaves 0.5 MW.
        ([car(0, 4, 1.5)], {"loads": [{"id": "shop"}], "power_mw": {"shop": 0.5}}, 0.5),
        # A car that comes later takes half of the connection.
        ([car(0, 4, 1.5), car(2, 4, 1)], {}, 0.5),
    ],
)
def test_cars_that_stay_get_now_what_the_connection_cannot_give_later(sessions, parts, now_mwh):
    plan = solved(depot([50, 60], sessions, grid=grid(1, 0), **parts))
    assert (drawn_mwh(plan), unmet_mwh(plan)) == near((now_mwh, 0))


def test_demand_after_the_horizon_is_that_of_a_day_earlier():
    shop = {"loads": [{"id": "shop"}], "power_mw": {"shop": [0.75, 0.25] + [0] * 22}}
    assert drawn_mwh(solved(depot([50] * 24, [car(20, 26, 2)], grid=grid(1, 0), **shop))) == near(1)


@pytest.mark.parametrize(("stored_mwh", "lacking_mwh"), [(3, 0), (1.5, 1.5)])
def test_a_battery_feeds_the_cars_after_the_horizon(stored_mwh, lacking_mwh):
    # The bus needs 6 MWh in 3 hours, of which the connection gives 3 and the battery the rest.
    battery = {"storages": [BATTERY | {"charge_mw": 0}]}
    state = {"b": {"energy_mwh": stored_mwh, "final_energy_mwh": 0}}
    plan = solved(depot(50, [car(0, 3, 6, 2)], grid=grid(1, 0), state=state, **battery))
    assert unmet_mwh(plan) == near(lacking_mwh)


def test_what_the_connection_can_never_give_is_priced_once():
    plan = solved(depot(50, [car(0, 2, 2), car(0, 2, 2)], grid=grid(1, 0)))
    assert profits(plan) == near([-50 - 2 * 10_000])
    assert sum(one.energy_mwh for one in state_after(plan, 1)["cars"].sessions) == near(1)
    assert warned(plan, "lack 2 MWh")


@pytest.mark.parametrize(
    ("sessions", "lacking_mwh"),
    [
        ([car(0, 0.5, 0.5), car(0, 0.5, 0.5)], 0.5),
        ([car(0, 0.5, 0.5), car(0.5, 1, 0.5)], 0),
        ([car(0, 0.5, 0.5), car(0, 1, 0.5)], 0),
        ([car(0, 0.5, 0.5), car(0.25, 0.75, 0.5)], 0.25),
    ],
)
def test_cars_share_the_part_of_a_step_that_they_are_there_for(sessions, lacking_mwh):
    assert unmet_mwh(solved(depot(10, sessions, grid=grid(1, 0)))) == near(lacking_mwh)


def test_other_assets_take_their_part_of_a_slot():
    pump = {"id": "pump", "heat_network": "town", "max_mw": 1, "cop": 2}
    heat = {"heat_pumps": [pump], "heat_networks": [{"id": "town"}], "heat_mw": {"town": 1}}
    plan = solved(
        depot(10, [car(0, 0.5, 0.5)], {"unmet_cost_per_mwh": 99}, grid=grid(1, 0), **heat)
    )
    assert unmet_mwh(plan) == near(0.25)


def test_cars_share_the_export_limit_in_a_part_of_a_step():
    sessions = [car(0.5, 3, 0, discharge_mw=1, spare_mwh=1)] * 2
    assert dispatch(solved(depot([90, 10, 10], sessions, grid=grid(9, 1))), "cars")[0] == near(0.5)


@pytest.mark.parametrize(
    ("sessions", "finding"),
    [
        ([car(0, 0.5, 0.5)] * 2, "grid: misses import_limit_mw by 0.5 MW"),
        ([car(0, 2, 1)] * 2, "misses room for the cars after the horizon by 1 MWh"),
    ],
)
def test_the_audit_finds_cars_that_overload_the_connection(sessions, finding):
    plan = solved(depot(10, sessions, grid=grid(2, 0)))
    assert finding in audited_as(plan, "portfolio.grid.import_limit_mw", 1)


def test_a_meter_above_the_connection_is_settled():
    plan = solved(depot(10, [car(0, 0.5, 0.5)] * 2, grid=grid(1, 0)))
    day = settle(plan, parse_actuals({"power_mw": {"cars": -1}}), dispatch="metered", threads=1)
    assert [row.power_mw for row in day.dispatch] == near([-1])


def random_sessions(random, count, hours):
    sessions = []
    for _ in range(count):
        arrive_h = random.integers(0, 4 * hours) / 4
        stay_h, charge_mw = random.integers(1, 4 * hours + 4) / 4, random.uniform(0.3, 1)
        energy_mwh = random.uniform(0.2, 0.9) * stay_h * charge_mw
        sessions.append((arrive_h, arrive_h + stay_h, energy_mwh, charge_mw))
    return sessions


def least_cost(sessions, price, limit_mw):
    """A transport problem on quarter hours, in which energy after the horizon is free."""
    edges = np.arange(4 * max(depart_h for _, depart_h, *_ in sessions) + 1) / 4
    paid = [price[int(start)] if start < len(price) else 0 for start, _ in pairwise(edges)]
    most = np.concatenate([mw * np.diff(edges.clip(a, d)) for a, d, _, mw in sessions])
    by_car = np.kron(np.eye(len(sessions)), np.ones(len(paid)))
    by_slot = np.kron(np.ones(len(sessions)), np.eye(len(paid)))
    wanted = [energy_mwh / 0.9 for *_, energy_mwh, _ in sessions]
    best = linprog(
        np.tile(paid, len(sessions)) - 0.9 * 500,
        np.vstack([by_car, by_slot]),
        [*wanted, *[limit_mw / 4] * len(paid)],
        bounds=[(0, each) for each in most],
    )
    return best.fun + 0.9 * 500 * sum(wanted)


def random_depot(seed, count):
    random = np.random.default_rng(seed)
    sessions, price = random_sessions(random, count, 4), random.uniform(10, 90, 4).tolist()
    limit_mw, fleet = count * random.uniform(0.1, 0.3), {"charge_efficiency": 0.9}
    fleet["unmet_cost_per_mwh"] = 500
    document = depot(price, [car(*one) for one in sessions], fleet, grid=grid(limit_mw, 0))
    return document, -least_cost(sessions, price, limit_mw)


@pytest.mark.parametrize("seed", range(5))
def test_the_plan_is_the_best_flow_through_the_connection(seed):
    document, best = random_depot(seed, 8)
    assert profits(solved(document)) == near([best], 1e-2)


@pytest.mark.parametrize("seed", range(4))
def test_groups_and_their_bound_enclose_the_best_flow(seed):
    document, best = random_depot(seed, 30)
    plan = solved(document | {"options": {"session_groups": 16}}, gap=1e-4)
    assert plan.fleets is not None and audit(plan) == []
    assert plan.summary.objective - 0.01 <= best <= plan.summary.bound + 0.01


@pytest.mark.parametrize("groups", [0, 2])
def test_the_depot_example_by_delivery_day_strands_no_bus(groups):
    document = yaml.safe_load(small_plants()["depot"].read_text(encoding="utf-8"))
    document["portfolio"]["grid"]["import_limit_mw"] = 0.075
    document["horizon"] = {
        "delivery_day": "2027-01-14",
        "timezone": "Europe/Berlin",
        "step_minutes": 60,
    }
    document["forecasts"]["day_ahead_price"] = 90
    del document["uncertainty"]
    cars = document["forecasts"]["sessions"]["depot"]
    cars[:] = [one for one in cars if one["id"] != "night bus"]
    document["options"] = {"session_groups": groups}
    today = solved(document)
    document["horizon"]["delivery_day"] = "2027-01-15"
    state = state_after(today, 24)["depot"].model_dump(mode="json", exclude_unset=True)
    tomorrow = solved(document | {"state": {"depot": state}, "options": {}})
    for plan in (today, tomorrow):
        assert sum(dispatch(plan, "depot", "unmet_mwh")) == near(0)


@pytest.mark.parametrize("seed", range(2))
def test_the_bids_of_groups_are_judged_by_what_the_real_cars_can_deliver(seed):
    document, _ = random_depot(seed, 30)
    document["market"]["balanced"] = True
    plan = solved(document | {"options": {"session_groups": 8}}, gap=1e-3)
    assert plan.fleets is not None and plan.summary.undeliverable_mwh == near(0)
