"""A request is sized after grouping, and refused if it cannot fit."""

import pytest

from solver_core.assets.ev_fleet.extent import Extent, extent_of
from solver_core.base.errors import InvalidRequest
from solver_core.examples.homes import homes
from solver_core.grouping.requests import grouped
from solver_core.grouping.size import size_of
from solver_core.inputs import parse_request
from solver_core.schema.setting import setting_of


def test_a_fleet_fits_only_in_groups():
    document = homes(200)
    size_of(parse_request(document)).require_within(3000, "the limit")
    alone = size_of(parse_request(document | {"options": {"storage_groups": 0}}))
    with pytest.raises(InvalidRequest, match=r"602 assets .* limit is 3,000 MB.* fewer storages"):
        alone.require_within(3000, "the limit")


@pytest.mark.parametrize(("generators", "is_grouped"), [(10, True), (11, False)])
def test_storages_among_many_generators_stay_on_their_own(generators, is_grouped):
    document = homes(30)
    document["portfolio"]["generators"] = [{"id": f"g{n}", "max_mw": 1} for n in range(generators)]
    assert bool(grouped(parse_request(document)).parts) == is_grouped


def test_storages_draw_no_series_and_so_do_not_limit_the_scenarios():
    document = homes(100, scenarios=4984)
    assert parse_request(document).uncertainty.scenarios == 4984
    document["uncertainty"]["scenarios"] += 1
    with pytest.raises(InvalidRequest, match="209 series leave room for at most 4,984"):
        parse_request(document)


def stays(count, arrive, depart):
    times = {"arrive": f"2027-01-{arrive}:00Z", "depart": f"2027-01-{depart}:00Z"}
    return times | {"energy_mwh": [0.01] * count, "charge_mw": 0.011}


def depot(sessions, steps, **more):
    grid = {"import_limit_mw": 100, "export_limit_mw": 100}
    document = {
        "portfolio": {"grid": grid, "ev_fleets": [{"id": "cars"}]},
        "horizon": {"start": "2027-01-02T00:00:00Z", "steps": steps, "step_minutes": 15},
        "forecasts": {"day_ahead_price": 50, "sessions": {"cars": sessions}},
    }
    return parse_request(document | more)


def test_long_sessions_count_although_they_are_grouped():
    """Solving 5,000 sessions of 600 steps in groups was measured at 1,266 MB."""
    groups = {"options": {"session_groups": 4}}
    short = size_of(depot(stays(5000, "02T00:00", "02T01:00"), 672, **groups))
    short.require_within(400, "the limit")
    long = size_of(depot(stays(5000, "02T00:00", "08T06:00"), 672, **groups))
    long.require_within(2000, "the limit")
    with pytest.raises(InvalidRequest, match="fewer sessions, which take most of it"):
        long.require_within(1266, "the limit")


def test_sessions_are_counted_by_whole_steps_in_the_fullest_scenario():
    one = stays(1, "02T00:10", "02T00:20") | {"id": "guest"}
    scenarios = [
        {"id": "as forecast", "probability": 0.5},
        {"id": "quiet", "probability": 0.25, "sessions": {"cars": one}},
        {
            "id": "closed",
            "probability": 0.25,
            "sessions": {"cars": stays(5, "03T00:00", "04T00:00")},
        },
    ]
    state = {"cars": {"sessions": stays(1, "01T20:00", "09T00:00")}}
    request = depot(stays(3, "02T00:14", "02T00:16"), 8, scenarios=scenarios, state=state)
    assert extent_of(setting_of(request)) == Extent(
        listed=3 + 1 + 5 + 1, cars=3 + 1 + 1, sessions=3 + 1, plugged_steps=3 * 2 + 8
    )
