from datetime import UTC, datetime
from pathlib import Path

import pytest

from solver_core.base.errors import InvalidRequest
from solver_core.base.timeline import Timeline
from solver_core.evaluation.backtest.days import Days
from solver_core.evaluation.backtest.parsing import parse_backtest
from solver_core.inputs import parse_request, prepare
from solver_core.markets.gates import gates
from solver_core.schema.presets import PRESETS, read_data
from tests.cases import solved
from tests.evaluation.backtest.histories import small_backtest

SOURCES = read_data("parts", "sources.toml")
MARKS = {"read": "", "second_hand": "†", "unverified": "‡"}
PRODUCT_COLUMNS = (
    "gate",
    "payment",
    "block_h",
    "min_mw",
    "step_mw",
    "sustain_h",
    "headroom",
    "opposite_headroom",
)


def request(market, zone="Europe/Berlin", **capacity_prices):
    reserve = {name: {"capacity_price": price} for name, price in capacity_prices.items()}
    battery = {"id": "b", "capacity_mwh": 20, "charge_mw": 2.6, "discharge_mw": 2.6}
    return {
        "portfolio": {
            "grid": {"import_limit_mw": 5, "export_limit_mw": 5},
            "storages": [battery | {"reserve": {"max_up_mw": 2.6, "max_down_mw": 2.6}}],
        },
        "horizon": {"delivery_day": "2026-03-29", "timezone": zone},
        "forecasts": {"day_ahead_price": 50, "reserve": reserve},
        "market": market,
    }


def test_german_fcr_comes_in_whole_megawatts_and_local_blocks():
    plan = solved(request({"preset": "german"}, fcr=10))
    hours = [(offer.end - offer.start).seconds / 3600 for offer in plan.decisions.reserves]
    assert hours == [3, 4, 4, 4, 4, 4]
    assert {offer.volume_mw for offer in plan.decisions.reserves} == {2}
    assert plan.summary.expected_profit == pytest.approx(2 * 10 * 23)


def test_any_field_overrides_the_preset():
    market = {
        "preset": "nordic",
        "price_min": -500,
        "volume_step_mw": None,
        "reserve_products": [{"id": "afrr_down", "min_mw": 5}],
    }
    filled = parse_request(request(market, afrr_down=1, fcr_n=1)).market
    assert (filled.price_min, filled.price_max, filled.volume_step_mw) == (-500, 4000, None)
    assert [(p.id, p.direction, p.min_mw) for p in filled.reserve_products] == [
        ("afrr_down", "down", 5),
        ("fcr_n", "symmetric", 0.1),
    ]


def test_a_filled_request_reads_back_the_same():
    filled = parse_request(request({"preset": "nordic"}, mfrr_up=1))
    assert parse_request(filled.model_dump(mode="json")) == filled


def test_blocks_on_another_clock_give_a_warning():
    _, warnings = prepare(parse_request(request({"preset": "german"}, "UTC", fcr=10)))
    assert any("Central European midnight" in warning for warning in warnings)


def test_an_unknown_preset_lists_the_known_ones():
    with pytest.raises(InvalidRequest, match="'german', 'nordic'"):
        parse_request(request({"preset": "french"}))


def test_limits_in_euros_are_not_used_for_another_currency():
    filled, warnings = prepare(parse_request(request({"preset": "nordic", "currency": "NOK"})))
    assert (filled.market.price_max, filled.market.volume_step_mw) == (None, 0.1)
    assert any("price limits are in EUR" in warning for warning in warnings)


def filled(preset, day="2026-06-01", **market):
    prices = dict.fromkeys(PRESETS[preset].products, 1)
    document = request({"preset": preset} | market, **prices)
    return prepare(parse_request(document | {"horizon": {"delivery_day": day}}))


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_is_complete_and_cites_its_sources(name):
    preset, (parsed, _) = PRESETS[name], filled(name)
    assert {source for rule in preset.rules for source in rule.sources} <= SOURCES.keys()
    assert parsed.market.balanced
    assert [product.ladder_steps for product in parsed.market.reserve_products] == [1] * len(
        preset.products
    )
    assert parse_request(parsed.model_dump(mode="json")) == parsed
    for product in preset.products:
        fields = [key for rule in preset.rules if product in rule.products for key in rule.values]
        # A product is filled in before the day is known, so it cannot have two values of a field.
        assert len(fields) == len(set(fields))
        assert {"gate", "payment", "block_h", "min_mw", "step_mw", "sustain_h"} <= set(fields)


@pytest.mark.parametrize(("day", "floor"), [("2026-05-28", -500), ("2026-05-29", -600)])
@pytest.mark.parametrize("name", ["german", "fi"])
def test_the_floor_is_that_of_the_delivery_day(name, day, floor):
    assert filled(name, day)[0].market.price_min == floor


def test_each_day_of_a_backtest_has_its_own_floor():
    document = small_backtest(first_hour=datetime(2026, 5, 23, tzinfo=UTC))
    document["request"]["market"] = {"preset": "nordic"}
    days = Days(parse_backtest(document))
    floors = [prepare(days.request(day, {}))[0].market.price_min for day in days.wanted]
    assert floors == [-500, -600]


def test_a_day_before_a_rule_took_effect_gets_a_warning():
    assert "payment of fcr_n (since 2024-02-01)" in " ".join(filled("se", "2024-01-31")[1])
    assert "since" not in " ".join(filled("se", "2024-02-01")[1])


@pytest.mark.parametrize("name", PRESETS)
def test_a_day_with_no_zone_takes_the_presets_or_gets_a_warning(name):
    parsed, warnings = filled(name)
    in_utc = name in ("german", "nordic")
    start = "2026-06-01T00:00:00+00:00" if in_utc else "2026-05-31T22:00:00+00:00"
    assert Timeline.of(parsed.horizon).start.isoformat() == start
    assert any("horizon.timezone is not set" in warning for warning in warnings) == in_utc


def test_a_day_with_neither_zone_nor_preset_gets_a_warning():
    _, warnings = prepare(parse_request(request({}) | {"horizon": {"delivery_day": "2026-06-01"}}))
    assert any("horizon.timezone is not set" in warning for warning in warnings)
    assert not any("timezone" in one for one in prepare(parse_request(request({}, "UTC")))[1])


def test_gates_are_central_european_wherever_the_plant_is():
    parsed, warnings = prepare(parse_request(request({"preset": "fi"}, "Europe/Helsinki", fcr_n=1)))
    closes = {gate.name: f"{gate.closes:%d %H:%M}" for gate in gates(parsed)}
    assert (closes["day_ahead"], closes["fcr_n"]) == ("28 11:00", "28 16:30")
    assert any("two of the auctions' delivery days" in warning for warning in warnings)


def test_an_intraday_setting_leaves_the_others_to_the_preset():
    intraday = filled("german", intraday={"spread_per_mwh": 2})[0].market.intraday
    assert (intraday.spread_per_mwh, intraday.lead_minutes, intraday.price_min) == (2, 5, -9999)
    assert filled("se", currency="SEK")[0].market.intraday.price_min is None


def test_trading_on_imbalance_lifts_the_balance_with_a_warning():
    parsed, warnings = filled("german", allow_imbalance_trading=True)
    assert not parsed.market.balanced
    assert any("preset forbid" in warning for warning in warnings)


def test_an_offer_price_of_0_is_kept_unless_release_1_0_wrote_it_out():
    stored = {"id": "afrr_up", "direction": "up", "spinning": True, "block_h": 4, "min_mw": 1}
    stored |= {"step_mw": 1, "max_mw": None, "sustain_h": 1, "non_delivery_penalty_per_mwh": 1000}
    for product, steps in ((stored, 1), ({"id": "afrr_up"}, 0)):
        parsed, _ = filled("german", reserve_products=[product | {"offer_price": 0}])
        assert parsed.market.reserve_products[0].ladder_steps == steps


def cell(rules, field):
    if field not in rules:
        return ""
    value, mark = rules[field].values[field], MARKS[rules[field].status]
    text = str(value).lower() if isinstance(value, bool) else value
    return (f"{value:.4g}" if isinstance(value, float) else str(text)) + mark


def documented_rows():
    """The rows of both tables. Presets that agree on one share it."""
    rows = {}
    for name, preset in PRESETS.items():
        for product in preset.products:
            cells = (cell(preset.in_force(product), field) for field in PRODUCT_COLUMNS)
            rows.setdefault((f"`{product}`", *cells), []).append(name)
        for field in (rules := preset.in_force()):
            rows.setdefault((f"`{field}`", cell(rules, field)), []).append(name)
    for cells, names in rows.items():
        presets = "all" if len(names) == len(PRESETS) else ", ".join(names)
        yield f"| {cells[0]} | {' | '.join((presets, *cells[1:]))} |"


def test_the_manual_gives_the_data():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "markets.md").read_text(
        encoding="utf-8"
    )
    tables = page.split("### Values")[1].split("\n#")[0].splitlines()
    assert sorted(line for line in tables if line.startswith("| `")) == sorted(documented_rows())
