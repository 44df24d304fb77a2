"""Power just outside a rating, and series that lack every second value."""

import pytest

from solver_core import InvalidRequest, parse_request
from solver_core.evaluation.backtest.days import Days
from solver_core.evaluation.backtest.parsing import parse_backtest
from solver_core.evaluation.settlement.actuals import parse_actuals
from solver_core.evaluation.settlement.settling import settle
from solver_core.inputs import prepare
from solver_core.scenarios import build_scenarios
from tests.cases import equally_likely, near, plan_for, request
from tests.evaluation.backtest.histories import small_backtest

PV = {"id": "pv", "capacity_mw": 1}
NOISY = {"pv": [-0.02, 1.02], "town": [-0.04, 2]}


def having(words, warnings):
    return [warning for warning in warnings if words in warning]


def test_a_forecast_is_clipped_and_the_plan_says_so():
    plan = plan_for([100, 100], renewables=[PV], power_mw={"pv": [-0.002, 1.01]})
    assert plan.summary.expected_profit == near(100)
    assert having("clipped", plan.summary.warnings) == [
        "The forecast of power_mw.pv lies outside 0 to 1 MW by up to 0.01 MW, and was clipped."
    ]


@pytest.mark.parametrize(
    "parts",
    [
        {"power_mw": NOISY},
        {"scenarios": equally_likely({"power_mw": NOISY}, {"power_mw": NOISY})},
        {"power_mw": NOISY, "uncertainty": {"samples": 4, "scenarios": 4}},
        {
            "uncertainty": {
                "samples": 4,
                "scenarios": 4,
                "quantiles": [{"level": level, "power_mw": NOISY} for level in (0.1, 0.9)],
            }
        },
    ],
)
def test_every_form_of_forecast_is_clipped_however_often_it_is_prepared(parts):
    parsed = parse_request(request([50, 50], renewables=[PV], loads=[{"id": "town"}], **parts))
    prepared, warnings = prepare(prepare(parse_request(parsed.model_dump(mode="json")))[0])
    assert len(having("clipped", warnings)) == 2
    power_mw = build_scenarios(prepared)["power_mw"]
    assert power_mw.isel(step=0).values == near(0)
    assert power_mw.sel(asset="pv", step=1).values == near(1)


@pytest.mark.parametrize("beyond", [{"pv": [-0.021, 1]}, {"pv": 1.021}])
def test_a_forecast_further_out_is_refused(beyond):
    with pytest.raises(InvalidRequest, match=r"must be at (least 0|most 1)"):
        parse_request(
            request([50, 50], renewables=[PV], loads=[{"id": "town"}], power_mw=NOISY | beyond)
        )


@pytest.mark.parametrize("curtailable", [True, False])
@pytest.mark.parametrize(("off_mw", "warned"), [(0.002, False), (0.5, True)])
def test_a_renewable_is_settled_as_metered(curtailable, off_mw, warned):
    unit = PV | {"curtailable": curtailable}
    plan = plan_for([100, 100], renewables=[unit], power_mw={"pv": [0, 1]})
    day = settle(plan, parse_actuals({"power_mw": {"pv": [-off_mw, 1 + off_mw]}}), threads=1)
    assert [row.power_mw for row in day.dispatch] == near([-off_mw, 1 + off_mw])
    assert day.profit == near(100 - 110 * off_mw + 90 * off_mw)
    assert not day.breaches
    assert bool(having("check that it is in MW", day.warnings)) == warned


def test_a_load_that_feeds_in_is_settled_as_metered():
    programme = {"id": "homes", "periods": ["day"] * 24, "reserve": {"max_up_share": 0.1}}
    programme["reserve"]["capacity_cost_per_mw_h"] = 1000
    plan = plan_for(
        [100, 100],
        loads=[{"id": name, "programme": "homes"} for name in ("town", "farm")],
        programmes=[programme],
        power_mw={"town": [0, 1], "farm": 1},
    )
    day = settle(plan, parse_actuals({"power_mw": {"town": [-0.01, 1]}}), threads=1)
    assert day.profit == near(-300 + 90 * 0.01)
    assert not day.breaches


def test_a_backtest_clips_its_forecasts_and_believes_its_meters():
    document = small_backtest(days=1)
    columns = document["history"]["columns"]
    columns["wind_forecast"][-2:] = [-0.08, 4.08]
    columns["wind"][-26:] = [-0.01, 9] * 13
    days = Days(parse_backtest(document))
    [day] = days.wanted
    assert prepare(days.request(day, {}))[0].forecasts.power_mw["wind"][-2:] == [0, 4]
    assert days.outcome(day).power_mw["wind"][-2:] == [-0.01, 9]
    clipped, metered = days.table_warnings()
    assert "0.08 MW, and was clipped" in clipped
    assert "5 MW. It is settled as metered" in metered


def points(every_minutes, lasting=None):
    def at(minute):
        return f"2026-01-15T{minute // 60:02}:{minute % 60:02}:00Z"

    return [
        {"start": at(minute), "value": 1} | ({"end": at(minute + lasting)} if lasting else {})
        for minute in range(0, 480, every_minutes)
    ]


def eight_hours(step_minutes=60, products=None, **forecasts):
    prices = [50] * (480 // step_minutes)
    document = request(
        prices, step_minutes=step_minutes, products=products, renewables=[PV], power_mw={"pv": 1}
    )
    document["forecasts"] |= forecasts
    return parse_request(document)


@pytest.mark.parametrize(
    ("series", "step_minutes", "warned"),
    [
        (points(120), 60, True),
        (points(120), 15, True),
        (points(240), 60, True),
        (points(30), 15, True),
        (points(120, lasting=120), 60, False),
        (points(60), 15, False),
        (points(15), 60, False),
    ],
)
def test_points_that_may_lack_every_second_value_get_a_warning(series, step_minutes, warned):
    _, warnings = prepare(eight_hours(step_minutes, day_ahead_price=series))
    assert bool(having("'forecasts.day_ahead_price' are", warnings)) == warned


def test_points_whose_ends_show_the_gaps_are_refused():
    with pytest.raises(InvalidRequest, match="gap: no value from 2026-01-15T01:00:00Z"):
        eight_hours(day_ahead_price=points(120, lasting=60))


def test_one_capacity_price_for_each_block_is_usual():
    product = {"id": "fcr", "direction": "symmetric", "block_h": 4}
    parsed = eight_hours(products=[product], reserve={"fcr": {"capacity_price": points(240)}})
    assert not having("minutes apart", prepare(parsed)[1])


def test_actuals_and_histories_that_lack_every_second_hour_get_a_warning():
    plan = plan_for([50] * 8, renewables=[PV], power_mw={"pv": 1})
    day = settle(plan, parse_actuals({"power_mw": {"pv": points(120)}}), threads=1)
    assert having("'power_mw.pv' are 120 minutes apart", day.warnings)
    document = small_backtest()
    history = document["history"]
    history["start"] = history["start"][::2]
    history["columns"] = {name: values[::2] for name, values in history["columns"].items()}
    assert having("120 minutes apart", Days(parse_backtest(document)).table_warnings())
