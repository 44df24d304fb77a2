import copy
import math
import random
import subprocess
import sys
import tracemalloc

import pytest

from solver_core.base.errors import InvalidRequest
from solver_core.inputs import parse_portfolio, parse_request, prepare
from tests.inputs.documents import ABSENT, changed, faults, full_request

LINES = "portfolio/network/lines"
PRODUCT = "market/reserve_products/0"
DRAWN = {"scenarios": ABSENT, "uncertainty/seed": 1}

# The place that is set, its value, and words of the only fault, which points at that place.
WRONG_VALUES = [
    ("forecasts/day_ahead_price/2", math.nan, "finite"),
    ("forecasts/day_ahead_price/2", None, "not null"),
    ("forecasts/day_ahead_price/2", "70", "not text"),
    ("forecasts/day_ahead_price", [1, 2, 3], "expected 4 values"),
    ("forecasts/day_ahead_price", ABSENT, "required"),
    ("forecasts/day_ahead_price", {"file": "prices.csv"}, "a list of numbers"),
    ("forecasts/power_mw/town", ABSENT, "required"),
    ("forecasts/power_mw/wind", -1, "at least 0"),
    ("forecasts/power_mw/wind", 4000, "at most 4 (capacity_mw)"),
    ("forecasts/power_mw/sun", 1, "choose from 'town', 'wind'"),
    ("forecasts/power_mw/gas", 1, "unknown renewable or load"),
    ("forecasts/wind_speed_m_s/wind", 8, "not both"),
    ("forecasts/tariff/wind", 1, "unknown load"),
    ("forecasts/base_tariff/town", 0, "above 0"),
    ("forecasts/reserve/down", {"capacity_price": 1}, "unknown reserve product"),
    ("forecasts/reserve/up/capacity_price", ABSENT, "required"),
    ("forecasts/reserve/up/call_share", -0.1, "at least 0"),
    ("forecasts/reserve/up/call_share", 25, "at most 1"),
    ("scenarios/1/id", "calm", "duplicate"),
    ("scenarios/1/probability", "most", "number"),
    ("scenarios/1/response_ratio/shops", 1, "unknown programme"),
    ("scenarios/0/power_mw/wind", [1] * 5, "expected 4 values"),
    ("uncertainty", {}, "not both"),
    ("validation", {}, "uncertainty"),
    ("horizon", ABSENT, "required"),
    ("horizon", {}, "delivery_day"),
    ("horizon/steps", ABSENT, "required with start"),
    ("horizon/steps", 10**12, "at most"),
    ("horizon/start", "2026-01-15T08:00:00", "offset"),
    ("horizon/timezone", "europe/berlin", "Europe/Berlin"),
    ("horizon/timezone", "../zone", "unknown time zone"),
    ("horizon/step_minutes", 7, "15"),
    ("portfolio", ABSENT, "required"),
    ("portfolio/renewables", 3, "list"),
    ("portfolio/renewables/0/id", 3, "string"),
    ("portfolio/renewables/0/capacity", 4, "did you mean 'capacity_mw'"),
    ("portfolio/renewables/0/power_curve/cut_in_m_s", 12, "below rated_m_s"),
    ("portfolio/generators/0/min_mw", 3, "min_mw (3) is above max_mw (2)"),
    ("portfolio/generators/0/max_mw", ABSENT, "required"),
    ("portfolio/generators/0/bus", ABSENT, "network"),
    ("portfolio/generators/0/bus", "z", "islanded"),
    ("portfolio/storages/0/min_mwh", 5, "above capacity_mwh"),
    ("portfolio/storages/0/id", "gas", "repeats #/portfolio/generators/0/id"),
    ("portfolio/loads/0/programme", "shops", "unknown programme"),
    ("portfolio/programmes/0/periods", ABSENT, "required with elasticity"),
    ("portfolio/network/grid_bus", "z", "every bus is islanded"),
    ("portfolio/network/min_voltage_pu", 1.1, "above max_voltage_pu"),
    ("portfolio/network/grid_voltage_pu", 1.1, "outside"),
    (f"{LINES}/1", {"from_bus": "d", "to_bus": "c", "r_ohm": 1, "x_ohm": 1}, "'c', 'd' are island"),
    ("as_of", "2026-01-15T08:00", "must carry an offset"),
    ("market/gate_timezone", 1, "string"),
    (f"{PRODUCT}/block_h", 1.5, "no whole number of 60-minute steps"),
    (f"{PRODUCT}/block_h", 0.25, "no whole number"),
    ("market/preset", "baltic", "'german', 'nordic', 'se'"),
    ("state/sun", {}, "unknown asset"),
    ("state/gas/energy_mwh", 1, "is a generator"),
    ("state/gas/power_mw", 1, "is off"),
    ("state/store/energy_mwh", 4000, "check its unit"),
    ("state/store/final_energy_mwh", 5, "above capacity_mwh"),
    ("state/wind/available", 80, "at most 1"),
    ("commitments/energy_mw", [1], "expected 4"),
    ("commitments/reserve_mw/down", 1, "unknown reserve product"),
    ("commitments/reserve_mw/up", [1, 1, 1, 2], "from 2026-01-15T10:00:00Z"),
    ("commitments/backup_mw", 1, "market.backup"),
    ("commitments/customer_reserve/homes", {}, "reserve terms"),
]


def quantiles(*pairs, key="day_ahead_price"):
    layers = [changed({"level": level}, {key: value}) for level, value in pairs]
    return DRAWN | {"uncertainty/quantiles": layers}


def history(*days):
    dated = [{"delivery_day": f"2026-01-0{number}"} | day for number, day in enumerate(days, 1)]
    return DRAWN | {"uncertainty/history": dated}


PRICED = {"forecasts": {"day_ahead_price": 1}, "actuals": {"day_ahead_price": 2}}

# Changes that contradict each other, the pointer of the only fault, and its words.
CONTRADICTIONS = [
    ({"scenarios/0/probability": 0.15}, "scenarios", "sum to 0.9"),
    ({"forecasts/power_mw/wind": ABSENT}, "scenarios/1/power_mw/wind", "'windy'"),
    ({"forecasts/power_mw/wind": [1, -1, -2, 1]}, "forecasts/power_mw/wind/1", "T09:00:00Z"),
    (
        {"horizon": {"delivery_day": "2026-03-29", "timezone": "Europe/Paris"}},
        "forecasts/day_ahead_price",
        "expected 23 values",
    ),
    (
        {"horizon": {"delivery_day": "2026-10-04", "timezone": "Australia/Lord_Howe"}},
        "horizon/delivery_day",
        "no whole number",
    ),
    ({"horizon": {"delivery_day": "9999-12-31"}}, "horizon/delivery_day", "years"),
    (
        {"horizon/delivery_day": "2026-01-15", "horizon/start": ABSENT},
        "horizon/steps",
        "not both",
    ),
    ({"market/price_points": [10, 10]}, "market/price_points/1", "above the point before"),
    ({"market/price_points": [5], "market/price_min": 6}, "market/price_points/0", "price_min"),
    ({"market/price_points": [5.5], "market/price_step": 1}, "market/price_points/0", "multiple"),
    ({"market/price_points": [5], "market/bid_points": 3}, "market/bid_points", "not both"),
    ({"market/price_min": 2, "market/price_max": 1}, "market/price_min", "above price_max"),
    ({"market/max_curve_points": 6}, "market/bid_points", "curve of 7"),
    ({f"{PRODUCT}/min_mw": 2, f"{PRODUCT}/max_mw": 1}, f"{PRODUCT}/min_mw", "above max_mw"),
    (
        {"portfolio/generators/0/reserve/products": ["fcr"]},
        "portfolio/generators/0/reserve/products/0",
        "unknown",
    ),
    (
        {"market/allow_imbalance_trading": True, "forecasts/surplus_price": 60},
        "forecasts/surplus_price",
        "without limit",
    ),
    (
        DRAWN | {"uncertainty/samples": 10, "uncertainty/scenarios": 20},
        "uncertainty/scenarios",
        "at most samples",
    ),
    (
        DRAWN | {"uncertainty/imbalance/smoothing": 0.5, "market/allow_imbalance_trading": True},
        "uncertainty/imbalance/smoothing",
        "only one",
    ),
    (DRAWN | {"uncertainty/samples": 10**15}, "uncertainty/samples", "at most"),
    (
        DRAWN | {"uncertainty/day_ahead_price/load_correlation": 0.9},
        "uncertainty/day_ahead_price",
        "squares",
    ),
    (quantiles((0.9, 40), (0.1, 50)), "uncertainty/quantiles/0/day_ahead_price", "level 0.1"),
    (quantiles((0.5, 40)), "uncertainty/quantiles/0/day_ahead_price", "two levels"),
    (quantiles((0.5, 40), (0.5, 50)), "uncertainty/quantiles/1/level", "duplicate"),
    (
        quantiles((0.1, 4), (0.9, 9), key="wind_speed_m_s/wind"),
        "uncertainty/quantiles/0/wind_speed_m_s/wind",
        "also given as power_mw",
    ),
    (
        history(PRICED, PRICED | {"delivery_day": "2026-01-01"}),
        "uncertainty/history/1/delivery_day",
        "duplicate",
    ),
    (history(PRICED, PRICED | {"actuals": {}}), "uncertainty/history/1/actuals", "same series"),
    (
        history({"actuals": {"power_mw": {"wind": 1}}}),
        "uncertainty/history/0/forecasts/power_mw/wind",
        "required",
    ),
    (
        history({"actuals": {"shortage_price": 1}}),
        "uncertainty/history/0/actuals/shortage_price",
        "spread",
    ),
    (
        history(PRICED) | quantiles((0.1, 1), (0.9, 2)),
        "uncertainty/history/0/actuals/day_ahead_price",
        "quantiles too",
    ),
]


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [({place: value}, place, words) for place, value, words in WRONG_VALUES] + CONTRADICTIONS,
)
def test_one_mistake_gives_one_fault(changes, pointer, words):
    [(place, detail)] = faults(full_request(changes))
    assert place == pointer
    assert words in detail


def test_malformed_fields_hide_no_other_fault():
    changes = {
        "forecasts/day_ahead_price": [1, None, 3],
        "forecasts/power_mw/sun": 1,
        "portfolio/generators/0/min_mw": 3,
        "portfolio/generators/0/colour": "red",
        "portfolio/storages/0/charge_mw": ABSENT,
        f"{LINES}/1/from_bus": "d",
        "scenarios/0/probability": 0.5,
        "risk/beta": math.inf,
    }
    assert {place for place, _ in faults(full_request(changes))} == {
        "forecasts/day_ahead_price",
        "forecasts/day_ahead_price/1",
        "forecasts/power_mw/sun",
        "portfolio/generators/0/min_mw",
        "portfolio/generators/0/colour",
        "portfolio/storages/0/charge_mw",
        f"{LINES}/1",
        "scenarios",
        "risk/beta",
    }


def test_a_portfolio_is_checked_alone():
    portfolio = full_request({"portfolio/generators/0/min_mw": 3})["portfolio"]
    assert [place for place, _ in faults(portfolio, parse_portfolio)] == ["generators/0/min_mw"]


def test_pointers_escape_slashes():
    document = full_request()
    document["state"] = {"a/b~c": {}}
    assert faults(document)[0][0] == "state/a~1b~0c"


def test_prepare_checks_a_request_that_was_built_in_code():
    request = parse_request(full_request())
    with pytest.raises(InvalidRequest, match=r"sum to 0\.25"):
        prepare(request.model_copy(update={"scenarios": request.scenarios[:1]}))


def test_a_flood_of_faults_is_counted():
    found = faults(full_request({"forecasts/day_ahead_price": [None] * 5000}))
    assert len(found) == 1001
    assert found[-1] == ("#", "has 4000 more faults")


def test_absurd_sizes_are_refused_without_allocating():
    parse_request(full_request())
    tracemalloc.start()
    for changes in ({"horizon/steps": 10**9}, DRAWN | {"uncertainty/scenarios": 10**9}):
        assert faults(full_request(changes))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1e6


def places(node, path=""):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield f"{path}{key}"
        yield from places(node[key], f"{path}{key}/")


@pytest.mark.parametrize(
    "changes", [{"market/preset": "nordic"}, history(PRICED), quantiles((0.1, 1), (0.9, 2))]
)
def test_damage_anywhere_is_refused_or_harmless(changes):
    junk = [None, math.nan, "x", "\ud800", -1, 0, 1e300, 10**400, True, [], [{}], {}, ABSENT]
    chance, whole = random.Random(0), full_request(changes)
    for place in places(whole):
        try:
            request = parse_request(changed(copy.deepcopy(whole), {place: chance.choice(junk)}))
        except InvalidRequest as refusal:
            assert refusal.faults and b"\0" not in str(refusal).encode()
        else:
            assert prepare(request)[0] == request


def test_checking_loads_no_heavy_library():
    script = "import sys, solver_core.inputs, solver_core.evaluation.backtest; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"linopy", "highspy", "xarray", "pandas", "scipy", "sklearn"} & set(loaded)
