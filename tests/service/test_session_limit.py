"""Charging sessions are counted in the plain JSON, wherever they are, before any is parsed."""

import gzip
import json
from typing import get_args, get_origin

import pytest
from pydantic import BaseModel

from app.http import examples
from app.limits import count_sessions
from solver_core.assets.ev_fleet.schema import Session
from solver_core.schema.request import ScheduleRequest
from tests.service.requests import wind

STAY = {"arrive": "2026-01-15T23:00:00Z", "depart": "2026-01-16T01:00:00Z", "charge_mw": 0.011}


def table(rows):
    return STAY | {"energy_mwh": [0] * rows}


def placements(annotation, sessions):
    """A document for each place where the schema takes sessions."""
    if annotation == list[Session]:
        yield sessions
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from ({name: inner} for inner in placements(field.annotation, sessions))
    else:
        for argument in get_args(annotation):
            for inner in placements(argument, sessions):
                yield {list: [inner], dict: {"cars": inner}}.get(get_origin(annotation), inner)


@pytest.mark.parametrize("sessions", [table(7), [STAY] * 7])
def test_sessions_are_counted_in_every_place_that_the_schema_has(sessions):
    documents = list(placements(ScheduleRequest, sessions))
    assert len(documents) >= 10
    assert [each for each in documents if count_sessions(each) != 7] == []


def test_places_add_up_and_other_things_named_sessions_do_not_count():
    layer = {"sessions": {"vans": table(2), "buses": table(3)}, "power_mw": {"sessions": [1] * 96}}
    request = {"forecasts": layer, "scenarios": [layer, layer, 5], "state": {"vans": None}}
    assert count_sessions(request | {"uncertainty": [], "elapsed": "none"}) == 15


def with_cars(rows):
    request = wind()
    request["portfolio"]["ev_fleets"] = [{"id": "cars"}]
    request["forecasts"]["sessions"] = {"cars": table(rows)}
    return request


@pytest.mark.parametrize("dialect", ["sqlite"], scope="session")
def test_every_route_refuses_too_many_sessions(service):
    many = {"sessions": {"cars": table(100_001)}}
    backtest = examples.BACKTEST_REQUEST
    for collection, body in [
        ("schedules", with_cars(100_001)),
        ("schedules", {"follows": "any", "state": {"cars": {"sessions": table(100_001)}}}),
        ("settlements", {"schedule_id": "any", "actuals": many}),
        ("backtests", backtest | {"request": backtest["request"] | {"forecasts": many}}),
        ("studies", {"request": with_cars(100_001), "vary": {"risk.beta": [0]}}),
        ("studies", {"request": wind(), "vary": {"forecasts.sessions.cars": [table(100_001)]}}),
        (
            "studies",
            {
                "request": with_cars(1),
                "vary": {"forecasts.sessions.cars": [table(2), table(99_999)]},
            },
        ),
    ]:
        headers = {"Content-Encoding": "gzip", "Content-Type": "application/json"}
        content = gzip.compress(json.dumps(body).encode())
        answer = service.http.post(f"/v1/{collection}", content=content, headers=headers)
        assert answer.status_code == 422, collection
        (fault,) = answer.json()["errors"]
        assert "100,001 is over the limit of 100,000 (VPP_MAX_SESSIONS)" in fault["detail"]
