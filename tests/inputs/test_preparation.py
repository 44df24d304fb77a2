import json

import pytest

from solver_core.examples import paper_plant
from solver_core.inputs import parse_request, prepare
from tests.inputs.documents import ABSENT, full_request

DRAWN = {"scenarios": ABSENT, "uncertainty": {}}
PRESET = {
    "market": {"preset": "german"},
    "horizon/timezone": "Europe/Berlin",
    "forecasts/reserve": {"afrr_up": {"capacity_price": 5}},
}
QUANTILES = {
    "scenarios": ABSENT,
    "forecasts/day_ahead_price": ABSENT,
    "uncertainty/quantiles": [
        {"level": 0.1, "day_ahead_price": 20},
        {"level": 0.9, "day_ahead_price": [40, 60, 80, 100]},
    ],
}


def prepared(changes=None):
    return prepare(parse_request(full_request({"state/store/energy_mwh": 2} | (changes or {}))))


def test_sound_requests_have_no_warnings():
    assert prepared()[1] == []
    assert prepare(parse_request(paper_plant()))[1] == []


def test_defaults_and_seed_are_filled_in():
    request, _ = prepared(DRAWN | {"state/store": {}})
    assert (request.uncertainty.samples, request.uncertainty.scenarios) == (10_000, 200)
    assert request.uncertainty.seed == 0
    assert request.state["gas"].on is False
    store = request.state["store"]
    assert (store.energy_mwh, store.default_final_energy_mwh) == (2, 2)
    assert store.final_energy_mwh is None


def test_a_default_count_gives_way_to_a_given_one():
    assert prepared(DRAWN | {"uncertainty": {"samples": 50}})[0].uncertainty.scenarios == 50
    assert prepared(DRAWN | {"uncertainty": {"scenarios": 20_000}})[0].uncertainty.samples == 20_000


def test_a_preset_adds_the_products_that_have_prices():
    market = prepared(PRESET)[0].market
    assert [(product.id, product.block_h) for product in market.reserve_products] == [
        ("afrr_up", 4)
    ]
    assert market.volume_step_mw == 0.1


def test_quantiles_alone_give_their_median_as_the_forecast():
    assert prepared(QUANTILES)[0].forecasts.day_ahead_price == pytest.approx([30, 40, 50, 60])


@pytest.mark.parametrize(("energy_mwh", "final_mwh"), [(4.1, 4), (0.9, 1), (-0.1, 1)])
def test_stored_energy_just_outside_its_limits_warns(energy_mwh, final_mwh):
    request, [warning] = prepared(
        {"portfolio/storages/0/min_mwh": 1, "state/store/energy_mwh": energy_mwh}
    )
    assert "'store'" in warning and f"{energy_mwh}" in warning
    assert request.state["store"].energy_mwh == energy_mwh
    assert request.state["store"].default_final_energy_mwh == final_mwh


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scenarios": ABSENT}, "one scenario"),
        ({"state/gas": {"on": True, "power_mw": 2.1}}, "power_mw 2.1"),
        ({"portfolio/generators/0/reserve": ABSENT}, "none of it is offered"),
        ({"horizon/start": "2026-01-15T09:00:00Z"}, "part of a block"),
        ({"portfolio/programmes/0/participation": ABSENT}, "nobody responds"),
        ({"portfolio/programmes/0/elasticity/all/peek": 0}, "'peek'"),
        ({"portfolio/storages/0/reserve/max_standby_mw": 1}, "no effect on 'store'"),
        ({"forecasts/tariff": {}, "forecasts/base_tariff/town": 90}, "a tariff of 0"),
        (
            {"market/reserve_products/0/step_mw": 1, "market/reserve_products/0/max_mw": 0.5},
            "No whole lot",
        ),
        (
            {
                "portfolio/programmes/0/periods/0": "night",
                "portfolio/programmes/0/elasticity/all/night": 0.1,
            },
            "part of a day",
        ),
    ],
)
def test_doubtful_requests_warn(changes, words):
    [warning] = prepared(changes)[1]
    assert words in warning


def test_probabilities_rounded_to_six_places_pass():
    thirds = [{"id": name, "probability": 0.333333} for name in "abc"]
    assert len(prepared({"scenarios": thirds})[0].scenarios) == 3


@pytest.mark.parametrize("changes", [{}, DRAWN, PRESET, QUANTILES, {"state/store/energy_mwh": 4.1}])
@pytest.mark.parametrize("exclude_unset", [False, True])
def test_a_prepared_request_prepares_to_itself(changes, exclude_unset):
    request, warnings = prepared(changes)
    stored = json.loads(request.model_dump_json(exclude_unset=exclude_unset))
    assert prepare(request) == (request, warnings)
    assert prepare(parse_request(stored)) == (request, warnings)
