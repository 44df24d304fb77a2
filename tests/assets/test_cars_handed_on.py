"""A car is planned once in a re-dispatch, whatever the scenarios said of its arrival."""

import dataclasses
from datetime import timedelta

import pytest

from solver_core.assets.ev_fleet.cars import rows
from solver_core.audit import audit
from solver_core.base.errors import InvalidRequest
from solver_core.results.view import PlanView
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.assets.test_cars import START, at, car, depot, warned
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


def test_a_car_that_arrived_within_the_step_has_the_rest_of_it():
    # The van was forecast for 01:45, came at 01:15, and needs every minute from 01:30 on.
    plan = solved(depot(PRICES, [car(1.75, 3, 1, id="van")]))
    measured = {"cars": {"sessions": [car(1.25, 3, 1.5, id="van"), car(1.4, 1.75, 0.25)]}}
    plan = again(plan, 1.5, state=measured)
    assert dispatch(plan, "cars")[:2] == near([-1.5, -1])
    assert sum(dispatch(plan, "cars", "unmet_mwh")) == near(0)


def test_a_car_of_the_state_cannot_arrive_after_as_of():
    plan = solved(depot(PRICES, []))
    with pytest.raises(InvalidRequest, match=r"arrive: must be before as_of \(2026-01-15T01:30"):
        again(plan, 1.5, state={"cars": {"sessions": [car(1.75, 3, 1)]}})


@pytest.mark.parametrize("groups", [0, 2])
def test_cars_that_are_on_plan_inside_a_step_keep_their_power(groups):
    # Each needs all of its stay. The last is still to come.
    stays = [(0, 2), (1.25, 3), (0.5, 1.5), (1.75, 3)]
    sessions = [car(arrive_h, depart_h, depart_h - arrive_h) for arrive_h, depart_h in stays]
    plan = solved(depot(PRICES, sessions, options={"session_groups": groups}))
    for hour, mean_mw in ((1.2, (0.8 + 0.75 + 0.3 + 0.25) / 0.8), (1.5, 2.5), (1.9, 3)):
        plan = again(plan, hour)
        assert dispatch(plan, "cars")[:2] == near([-mean_mw, -2])
        assert sum(dispatch(plan, "cars", "unmet_mwh")) == near(0)


def test_a_stored_plan_that_had_all_of_its_first_step_keeps_its_rows():
    """Release 1.1 planned from the step's start, also for a car that had left by `as_of`."""
    plan = solved(depot(PRICES, [car(0, 0.25, 0.25), car(0, 2, 2)]))
    devices = plan.dispatch.devices.drop_vars("car_left_mwh")
    stored = dataclasses.replace(
        plan,
        request=plan.request.model_copy(update={"as_of": START + timedelta(minutes=30)}),
        dispatch=dataclasses.replace(plan.dispatch, devices=devices),
    )
    found = rows(PlanView.of(stored), stored.request.portfolio.ev_fleets, 0)
    assert (found["device"], found["gained_mwh"]) == (["#1", "#2", "#2"], near([0.25, 1, 2]))
