from datetime import date

import pytest

from solver_core import parse_request, solve
from solver_core.evaluation.backtest import backtest_units, parse_backtest, run_backtest, run_unit
from solver_core.forecasting.forecast import forecast, parse_forecast
from solver_core.schema.backtest import DEFAULT_STRATEGIES, UnitResult
from tests.evaluation.backtest.histories import FIRST_HOUR, hours_from, small_backtest
from tests.inputs.documents import changed

FIRST, SECOND = date(2024, 1, 6), date(2024, 1, 7)


def run(document, **options):
    results = []
    summary = run_backtest(parse_backtest(document), threads=1, on_result=results.append, **options)
    return summary, {(result.day, result.strategy): result for result in results}


@pytest.fixture(scope="module")
def finished():
    return run(small_backtest())


def test_changing_outcomes_leaves_the_bids_of_that_day_unchanged(finished):
    document = small_backtest()
    columns = document["history"]["columns"]
    for name in ("price", "shortage", "surplus", "wind"):
        columns[name][-24:] = [value / 3 for value in columns[name][-24:]]
    _, results = run(document)
    for strategy in DEFAULT_STRATEGIES:
        before, after = finished[1][SECOND, strategy], results[SECOND, strategy]
        assert after.settled.profit != pytest.approx(before.settled.profit)
        assert (after.decisions == before.decisions) == (strategy != "perfect_foresight")


def test_bids_do_not_see_how_the_day_before_really_ended(finished):
    backtest, results = parse_backtest(small_backtest()), list(finished[1].values())
    unit = backtest_units(backtest)[5]
    previous = results[unit.after].model_dump()
    previous["settled"]["end_state"]["battery"]["energy_mwh"] = 0.25
    result = run_unit(backtest, unit, UnitResult(**previous), threads=1)
    assert result.decisions == results[5].decisions
    assert result.settled.start_state["battery"].energy_mwh == 0.25


def test_no_strategy_beats_foresight_when_imbalance_never_pays(finished):
    profit = {row.strategy: row.profit for row in finished[0].days if row.day == FIRST}
    assert max(profit, key=profit.get) == "perfect_foresight"


def test_an_interrupted_backtest_resumes_with_the_same_result(finished):
    summary, results = finished
    stored = [UnitResult.model_validate_json(one.model_dump_json()) for one in results.values()]
    resumed, solved = run(small_backtest(), done=stored[:6])
    assert list(solved) == [(SECOND, "risk_averse"), (SECOND, "perfect_foresight")]
    assert resumed == summary


def test_a_lost_day_is_solved_again_with_the_days_that_follow_from_it(finished):
    _, solved = run(small_backtest(), done=list(finished[1].values())[1:])
    assert list(solved) == [(FIRST, "mean_forecast"), (SECOND, "mean_forecast")]


def test_a_unit_run_alone_gives_the_same(finished):
    backtest, results = parse_backtest(small_backtest()), list(finished[1].values())
    unit = backtest_units(backtest)[5]
    assert run_unit(backtest, unit, results[unit.after], threads=1) == results[5]


def steady_backtest(portfolio, columns, **changes):
    """Days from the first of January on, each column holding one value per day."""
    count = len(columns["price"])
    return {
        "request": {
            "portfolio": {"grid": {"import_limit_mw": 5, "export_limit_mw": 5}} | portfolio,
            "horizon": {},
            "solver": {"gap": 0},
        },
        "history": {
            "start": hours_from(FIRST_HOUR, 24 * count),
            "columns": {
                name: [value for value in values for _ in range(24)]
                for name, values in columns.items()
            },
        },
        "forecasts": {"day_ahead_price": "price"},
        "actuals": {"day_ahead_price": "price"},
        "error_days": 0,
        "strategies": ["perfect_foresight"],
    } | changes


def test_state_is_carried_to_the_next_day_and_reset_after_a_gap():
    portfolio = {
        "generators": [{"id": "gas", "min_mw": 1, "max_mw": 1, "start_cost": 100}],
        "storages": [{"id": "store", "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1}],
    }
    summary, _ = run(steady_backtest(portfolio, {"price": [-10, 50, 50, None, 50]}))
    # The store is paid to fill, and sells that megawatt hour next day. The generator pays for a
    # start on the second day, runs on through the third, and starts anew after the gap.
    assert [row.profit for row in summary.days] == pytest.approx([10, 1150, 1200, 1100])
    assert summary.days[2].end_state["gas"].for_h == 48
    assert [one.day.day for one in summary.skipped] == [4]


def test_bids_are_settled_at_the_true_single_imbalance_price():
    document = steady_backtest(
        {"renewables": [{"id": "wind", "capacity_mw": 4}]},
        {"price": [50], "imbalance": [30], "wind": [1]},
        strategies=["mean_forecast", "perfect_foresight"],
    )
    changes = {
        "request/forecasts/power_mw/wind": 3,
        "request/uncertainty": {"samples": 1, "renewables": {"capacity_sd": 0}},
        "actuals/power_mw/wind": "wind",
        "actuals/shortage_price": "imbalance",
        "actuals/surplus_price": "imbalance",
    }
    summary, _ = run(changed(document, changes))
    # 3 MW are sold at 50, and the 2 MW that are missing cost only 30.
    assert [row.profit for row in summary.days] == pytest.approx([24 * 90, 24 * 50])
    assert [row.windfall for row in summary.days] == pytest.approx([48 * 20, 0])
    assert [row.imbalance_mwh for row in summary.days] == pytest.approx([48, 0])


def test_a_day_that_cannot_be_planned_is_listed_with_its_reason():
    farm = {"id": "wind", "capacity_mw": 9, "curtailable": False}
    document = steady_backtest({"renewables": [farm]}, {"price": [50, 50], "wind": [9, 1]})
    changes = {"forecasts/power_mw/wind": "wind", "actuals/power_mw/wind": "wind"}
    summary, _ = run(changed(document, changes))
    assert [row.profit for row in summary.days] == pytest.approx([1200])
    assert "perfect_foresight failed: The request is infeasible" in summary.skipped[0].reason
    assert any("their own actuals" in warning for warning in summary.warnings)


@pytest.mark.parametrize("market", [{}, {"deliverable": True}])
def test_a_day_is_bid_as_a_schedule_with_that_days_forecast_would_bid_it(market):
    document = small_backtest(1, strategies=["risk_neutral"])
    document["request"] |= {"market": market, "risk": {}}
    # The shortage and surplus prices then follow their error model, so the seed counts too.
    del document["actuals"]["shortage_price"], document["actuals"]["surplus_price"]
    backtest = parse_backtest(document)
    [unit] = backtest_units(backtest)

    horizon = document["request"]["horizon"] | {"delivery_day": str(unit.day)}
    sources = {
        name: document[name] for name in ("history", "forecasts", "actuals", "min_error_days")
    }
    made = forecast(parse_forecast(sources | {"horizon": horizon}))
    known = made.model_dump(mode="json", include={"forecasts", "uncertainty"})
    plan = solve(parse_request(document["request"] | known | {"horizon": horizon}), threads=1)

    result = run_unit(backtest, unit, threads=1)
    assert result.decisions == plan.decisions
    assert result.settled.expected_profit == pytest.approx(plan.summary.expected_profit)
