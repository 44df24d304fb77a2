"""A car is planned once in a re-dispatch, whatever the scenarios said of its arrival."""

import dataclasses

import pytest

from solver_core.audit import audit
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.assets.test_cars import at, car, depot, warned
from tests.cases import dispatch, near, solved

PRICES = [90, 80, 70, 60, 20]
CLEARED = {"clearing_prices": {"day_ahead_price": PRICES}}
NAMES = pytest.mark.parametrize("name", [{"id": "van"}, {}])


def uncertain(likely, other, **parts):
    scenarios = [
        {"id": "likely", "probability": 0.6, "sessions": {"cars": likely}},
        {"id": "other", "probability": 0.4, "sessions": {"cars": other}},
    ]
    return solved(depot(PRICES, [], scenarios=scenarios, **parts))


def again(plan, hour, **news):
    return solve(follow(plan, {"as_of": at(hour), **CLEARED, **news}), threads=1)


def drawn_mwh(plan):
    return -sum(dispatch(plan, "cars"))


@NAMES
@pytest.mark.parametrize("hours", [(1, 3), (2, 4), (1, 2, 3, 4)])
@pytest.mark.parametrize(("likely_h", "other_h"), [(0, 3), (3, 0)])
def test_a_car_gets_its_energy_once(name, hours, likely_h, other_h):
    plan = uncertain([car(likely_h, 5, 1, **name)], [car(other_h, 5, 1, **name)])
    for hour in hours:
        plan = again(plan, hour)
        assert drawn_mwh(plan) == near(1)
        assert dispatch(plan, "cars", "plugged_mw")[-1] == near(1)


@NAMES
def test_a_car_that_has_left_does_not_come_again(name):
    plan = uncertain([car(0, 1, 1, **name)], [car(3, 5, 1, **name)])
    for hour in (1, 2, 3):
        plan = again(plan, hour)
        assert dispatch(plan, "cars", "plugged_mw") == [0] * (5 - hour)


@pytest.mark.parametrize("with_ids", [True, False])
def test_grouped_cars_get_their_energy_once(with_ids):
    def cars(arrive_h):
        return [car(arrive_h, 5, 1, id=f"van {n}" if with_ids else None) for n in range(4)]

    plan = again(uncertain(cars(0), cars(3), options={"session_groups": 2}), 1)
    assert plan.fleets is not None
    assert drawn_mwh(plan) == near(4)


@NAMES
def test_a_measured_car_is_recognised(name):
    plan = uncertain([car(3, 5, 1, **name)], [car(0, 5, 1, **name)])
    measured = {"cars": {"sessions": [car(0.5, 5, 0.7, **name)]}}
    assert drawn_mwh(again(plan, 1, state=measured)) == near(0.7)


def test_a_measured_car_that_cannot_be_recognised_is_warned_of():
    plan = uncertain([car(3, 5, 1)], [car(0, 5, 1)])
    plan = again(plan, 1, state={"cars": {"sessions": [car(0.5, 4, 0.7)]}})
    assert drawn_mwh(plan) == near(1.7)
    assert warned(plan, "differ on whether sessions '#1' of 'cars' have arrived")


def test_a_new_list_with_no_ids_names_other_cars():
    plan = solved(depot(PRICES, [car(0, 5, 1)]))
    assert drawn_mwh(again(plan, 1, forecasts={"sessions": {"cars": [car(2, 5, 0.5)]}})) == near(
        1.5
    )


@pytest.mark.parametrize(("leaves_h", "energy_mwh"), [(5, 0.7), (2, 1.7)])
def test_a_car_that_came_early_replaces_its_forecast_but_not_its_next_stay(leaves_h, energy_mwh):
    state = {"cars": {"sessions": [car(-1, leaves_h, 0.7, id="van")]}}
    plan = solved(depot(PRICES, [car(3, 5, 1, id="van")], state=state))
    assert drawn_mwh(plan) == near(energy_mwh)


def test_the_audit_finds_a_car_that_is_plugged_in_twice():
    state = {"cars": {"sessions": [car(-1, 5, 1, id="van")]}}
    plan = solved(depot(PRICES, [car(3, 5, 1, id="bus")], state=state))
    renamed = plan.scenarios.assign_coords(session_id=("session", ["van"]))
    findings = audit(dataclasses.replace(plan, scenarios=renamed))
    assert "cars: session 'van' is plugged in twice at once" in "; ".join(findings)
