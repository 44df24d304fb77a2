"""What must hold between two plans, on seeded random plants."""

import copy
from itertools import pairwise

import pytest

from tests.cases import near, profits, request, solved
from tests.random_requests import FEATURES, random_request

KINDS = ("generators", "storages", "renewables", "loads")
# The network model is corrected along the way, and volume steps make an exact solve slow.
EXACT = ("network", "ticks")
# Tie-break costs may move the profit by a few ten-thousandths of the energy.
CENT = 0.01


def objective(document):
    return solved(document).summary.objective


def changed(document, section, **fields):
    return document | {section: document.get(section, {}) | fields}


def in_quarter_hours(document):
    steps = document["horizon"]["steps"]

    def refined(value):
        if isinstance(value, dict):
            return {key: refined(each) for key, each in value.items()}
        if isinstance(value, list) and len(value) == steps and not isinstance(value[0], dict):
            return [number for number in value for _ in range(4)]
        return [refined(each) for each in value] if isinstance(value, list) else value

    return changed(refined(document), "horizon", steps=4 * steps, step_minutes=15)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("without", ["storages", "reserve"])
def test_hours_and_quarter_hours_agree(seed, without):
    # Left out is all that can pay within an hour: switching, ramps, and a storage's sustain time.
    on = {*KINDS, "reserve", "customer_reserve", "demand_response", "backup"}
    off = {*EXACT, without, "quarter_hours", "reserve_sizes", "negative_prices", "recovery"}
    document = random_request(seed, steps=2, on=on, off=off)
    for unit in document["portfolio"]["generators"]:
        unit.update(min_mw=0, no_load_cost_per_h=0, start_cost=0, stop_cost=0, min_down_h=0)
        unit.update(ramp_up_mw_per_h=None, ramp_down_mw_per_h=None)
        unit.get("reserve", {}).pop("max_standby_mw", None)
    assert objective(in_quarter_hours(document)) == near(objective(document), CENT)


def test_hours_and_quarter_hours_agree_on_commitment():
    # It runs for three hours: 2 × 4 × 30 − 10, less 30 of no-load cost and 32 to start and stop.
    unit = {"id": "gen", "min_mw": 1, "max_mw": 4, "cost_per_mwh": 50, "min_up_h": 3}
    unit |= {"no_load_cost_per_h": 10, "start_cost": 25, "stop_cost": 7}
    document = request([0, 80, 80, 40, 0], generators=[unit])
    assert (objective(document), objective(in_quarter_hours(document))) == near((168, 168))


@pytest.mark.parametrize("seed", range(4))
def test_identical_scenarios_equal_one(seed):
    one = random_request(seed, scenarios=1, on=["risk"], off=EXACT)
    shares = {"a": 0.2, "b": 0.3, "c": 0.5}
    copies = [one["scenarios"][0] | {"id": id, "probability": p} for id, p in shares.items()]
    assert profits(solved(one | {"scenarios": copies})) == near(profits(solved(one)) * 3, CENT)


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_assets_scenarios_and_products_is_irrelevant(seed):
    document = random_request(seed, on=[*KINDS, "reserve", "customer_reserve"], off=EXACT)
    mirrored = copy.deepcopy(document)
    for listing in (*KINDS, "programmes"):
        mirrored["portfolio"][listing].reverse()
    mirrored["scenarios"].reverse()
    mirrored["market"]["reserve_products"].reverse()
    assert objective(mirrored) == near(objective(document), CENT)


def test_raising_beta_trades_expected_profit_for_cvar():
    traded = 0
    for seed in range(4):
        off = [*EXACT, "commitments", "backup"]
        document = random_request(seed, scenarios=5, on=["renewables", "loads"], off=off)
        summaries = [solved(changed(document, "risk", beta=beta)).summary for beta in (0, 0.5, 5)]
        for bolder, safer in pairwise(summaries):
            assert safer.expected_profit <= bolder.expected_profit + CENT
            assert safer.cvar >= bolder.cvar - CENT
        traded += summaries[-1].cvar > summaries[0].cvar + 0.1
    assert traded >= 2


@pytest.mark.parametrize(
    ("option", "freer", "stricter"),
    [("reserve_backing", "pooled", "per_unit"), ("commitment", "per_scenario", "day_ahead")],
)
def test_deciding_a_day_ahead_never_earns_more(option, freer, stricter):
    losses = []
    for seed in range(5):
        document = random_request(seed, on=[*KINDS, "reserve"], off=EXACT)
        free, strict = (changed(document, "options", **{option: x}) for x in (freer, stricter))
        losses.append(objective(free) - objective(strict))
    assert min(losses) >= -CENT
    assert max(losses) > 1


@pytest.mark.parametrize("seed", range(2))
def test_a_tail_of_one_scenario_is_the_worst_and_a_tail_of_all_is_the_mean(seed):
    document = random_request(seed, on=["risk"], off=EXACT)
    narrow = solved(changed(document, "risk", alpha=0.99))
    whole = solved(changed(document, "risk", alpha=0)).summary
    neutral = solved(changed(document, "risk", beta=0)).summary
    assert narrow.summary.cvar == near(min(profits(narrow)))
    assert (whole.cvar, whole.expected_profit) == near((neutral.expected_profit,) * 2, CENT)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_solves_alone(kind):
    off = {*KINDS, "commitments", "ticks"} - {kind}
    plan = solved(random_request(1, on=[kind, "reserve", "customer_reserve", "network"], off=off))
    assert plan.summary.status == "optimal"
    assert set(plan.dispatch.assets["kind"].values) == {kind[:-1]}
    assert abs(plan.dispatch.assets["power_mw"]).max() > 0.1


@pytest.mark.parametrize("method", ["direct", "decomposed"])
@pytest.mark.parametrize("off", [[], ["commitments"]])
def test_all_features_solve_together(method, off):
    summary = solved(random_request(5, on=FEATURES, off=off), method=method, gap=0.01).summary
    assert summary.status == "optimal"
    assert summary.network.export_error_mw <= summary.network.export_tolerance_mw
