"""What a plan takes for granted is said, and drawing keeps to the time limit."""

import numpy as np
import pytest

from solver_core.base.errors import NoPlan
from solver_core.inputs import parse_request, prepare
from solver_core.scenarios import build_scenarios
from solver_core.scenarios.noise import Noise
from solver_core.trading.following import follow
from tests.cases import near, request, solved

BATTERY = {"id": "b", "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1}
LIMITS = {"price_min": -500, "price_max": 4000}


def prepared(price=50, **parts):
    return prepare(parse_request(request(price, **{"storages": [BATTERY]} | parts)))


def with_words(words, warnings):
    return [text for text in warnings if words in text]


@pytest.mark.parametrize("counts", [{"scenarios": 1}, {"samples": 1}])
def test_one_scenario_is_the_forecast(counts):
    parts = {"loads": [{"id": "site"}], "power_mw": {"site": [1, 2]}}
    one, warnings = prepared([20, 100], uncertainty=counts | {"seed": 3}, **parts)
    assert build_scenarios(one).identical(build_scenarios(prepared([20, 100], **parts)[0]))
    assert with_words("forecasts as certain", warnings)


def test_all_assumed_charges_share_one_warning_that_outlives_preparing():
    once, warnings = prepared(
        storages=[BATTERY, BATTERY | {"id": "c"}, BATTERY | {"id": "known"}],
        heat_networks=[{"id": "tank", "store_mwh": 6}, {"id": "pipe"}],
        heat_mw={"tank": 0, "pipe": 0},
        state={"known": {"energy_mwh": 1}},
    )
    (warning,) = with_words("energy_mwh", warnings)
    assert "for 'b', 'c', 'tank', so" in warning and "5 MWh in all" in warning
    assert prepare(parse_request(once.model_dump(mode="json")))[1] == warnings


@pytest.mark.parametrize(("state", "warned"), [({}, 1), ({"b": {"energy_mwh": 1}}, 0)])
def test_a_follow_up_that_gives_the_charge_ends_the_warning(state, warned):
    later = follow(solved(request(50, storages=[BATTERY])), {"state": state})
    assert len(with_words("No energy_mwh", prepare(later)[1])) == warned


@pytest.mark.parametrize("markup", [0, 1])
@pytest.mark.parametrize("wild", [9999, -9999])
def test_a_price_beyond_the_limits_is_named_and_widens_no_other_step(wild, markup):
    uncertainty = {"samples": 400, "scenarios": 400, "imbalance": {"markup": markup}}
    (calm, quiet), (spiked, warnings) = (
        prepared([50, last, 50], market=LIMITS, uncertainty=uncertainty) for last in (50, wild)
    )
    (warning,) = with_words("price limits", warnings)
    assert f"{wild} at 2026-01-15T01:00:00Z" in warning and not with_words("price limits", quiet)
    for name in ("day_ahead_price", "shortage_price"):
        usual, found = (build_scenarios(one)[name].values[:, [0, 2]] for one in (calm, spiked))
        assert np.abs(found - usual).max() == near(0, 0.5)


def test_drawing_stops_at_the_time_limit(monkeypatch):
    draws, shocks = [], Noise.shocks
    monkeypatch.setattr(Noise, "shocks", lambda *given: (shocks(*given), draws.append(1))[0])
    with pytest.raises(NoPlan, match="time limit"):
        solved(request(50, storages=[BATTERY], uncertainty={}), time_limit_s=1e-9)
    assert not draws
