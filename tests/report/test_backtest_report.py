from app.report import backtest_report
from tests.report.plants import Page
from tests.report.results import backtest_of

PROFITS = {"risk_neutral": [12, -5, 40], "mean_forecast": [10, -20, 45]}


def test_profit_accumulates_in_the_order_of_the_days():
    page = Page(backtest_report(backtest_of(PROFITS)))
    total = page.traces("Cumulative profit")
    assert total["Risk neutral"]["x"] == ["2026-01-01", "2026-01-02", "2026-01-03"]
    assert total["Risk neutral"]["y"] == [12, 7, 47]
    assert total["Mean forecast"]["y"] == [10, -10, 35]
    assert page.traces("Cumulative gain over mean forecast")["Risk neutral"]["y"] == [2, 17, 12]
    assert page.traces("Daily profit, ranked")["Risk neutral"]["y"] == [-5, 12, 40]


def test_a_day_counts_only_if_every_strategy_settled_it():
    page = Page(backtest_report(backtest_of(PROFITS | {"risk_averse": [1, 2]})))
    assert page.traces("Cumulative profit")["Risk neutral"]["y"] == [12, 7]


def test_comparisons_show_their_intervals():
    comparison = {
        "strategy": "risk_neutral",
        "baseline": "mean_forecast",
        "mean_profit": {"value": 4, "low": -21, "high": 30},
        "tail_profit": {"value": 15, "low": 2, "high": 16},
    }
    closed = {"value": 0.4, "low": -0.1, "high": 0.7}
    page = Page(
        backtest_report(backtest_of(PROFITS, comparisons=[comparison], distance_closed=closed))
    )
    (mean,) = page.charts["Mean profit"]["traces"]
    assert (mean["x"], mean["error_x"]) == ([4], {"array": [26], "arrayminus": [25]})
    assert page.tree.xpath("//*[@id='comparisons']//td/b/text()") == ["15.00"]
    verdict = page.text("verdict")
    assert "closes 40% of the distance" in verdict
    assert "no clear difference on average, 15.00 EUR a day better on the worst days" in verdict


def test_the_distance_without_windfall_stands_alone_when_foresight_is_no_bound():
    earned = {"value": 0.25, "low": 0.1, "high": 0.5}
    page = Page(backtest_report(backtest_of(PROFITS, distance_closed_without_windfall=earned)))
    assert "Without the windfall, risk neutral closes 25% of" in page.text("verdict")


def test_with_no_settled_day_it_says_why():
    skipped = [{"day": "2026-01-01", "reason": "<b>price</b> has a gap"}]
    page = Page(backtest_report(backtest_of({}, skipped=skipped)))
    assert not page.charts
    assert "2026-01-01 <b>price</b> has a gap" in page.text("skipped")
