"""A product's rule on a battery's size, whatever its charge. The battery has power to spare."""

import pytest

from solver_core.audit import audit
from solver_core.inputs import parse_request
from tests.assets.test_headroom import BATTERY, offering
from tests.cases import audited_as, near, offers, request, solved
from tests.grouping.plants import batteries, in_groups

SMALL = BATTERY | {"capacity_mwh": 3}
FCR = {"id": "fcr", "direction": "symmetric", "sustain_h": 0.25, "usable_energy_h": 1}


def test_it_counts_what_a_full_battery_can_deliver():
    plan = offering(FCR, storages=[SMALL | {"min_mwh": 0.5, "discharge_efficiency": 0.8}])
    assert offers(plan, "fcr") == near([2])
    findings = audited_as(plan, "market.reserve_products.0.usable_energy_h", 1.25)
    assert "b: misses usable_energy_h by 0.5 MWh" in findings


def test_other_products_take_their_part_of_it():
    up = {"id": "up", "direction": "up", "sustain_h": 0.5, "max_mw": 1}
    plan = offering(FCR, up, storages=[SMALL])
    assert offers(plan, "up") + offers(plan, "fcr") == near([1, 2.5])


@pytest.mark.parametrize(("energy_mwh", "volume_mw"), [(2.5, 5), (1.1, 3)])
def test_german_fcr_needs_its_size_and_twenty_minutes_each_way(energy_mwh, volume_mw):
    reserve = {"max_up_mw": 10, "max_down_mw": 10}
    battery = {"id": "b", "capacity_mwh": 5, "charge_mw": 10, "discharge_mw": 10}
    document = request(
        [50] * 4,
        storages=[battery | {"reserve": reserve}],
        reserve={"fcr": {"capacity_price": 30}},
        state={"b": {"energy_mwh": energy_mwh}},
        market={"preset": "german"},
    )
    assert offers(solved(document), "fcr") == near([volume_mw])


def test_a_product_stored_before_the_rule_keeps_its_meaning():
    document = request(
        50, storages=[SMALL], reserve={"fcr": {"capacity_price": 1}}, market={"preset": "german"}
    )
    stored = parse_request(document).model_dump(mode="json")
    assert stored["market"]["reserve_products"][0].pop("usable_energy_h") == 0.917
    assert parse_request(stored).market.reserve_products[0].usable_energy_h == 0


@pytest.mark.parametrize("seed", range(3))
def test_groups_keep_it_for_each_member_and_bound_the_best_plan(seed):
    document = batteries(seed, scenarios=1)
    document["market"]["reserve_products"] = [
        FCR | {"usable_energy_h": 4},
        {"id": "up", "direction": "up"},
    ]
    document["forecasts"]["reserve"]["fcr"] = {"capacity_price": 200}
    best = solved(document, gap=1e-4).summary.objective
    plan = solved(in_groups(document, 4), gap=1e-3)
    assert plan.fleets and not audit(plan)
    assert 0 < plan.summary.objective <= best + 0.1 <= plan.summary.bound + 0.2
