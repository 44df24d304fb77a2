"""The report of a backtest."""

from collections import defaultdict
from datetime import date
from itertools import cycle

import numpy as np

from app.report import charts, wording
from app.report.charts import BLUE, GREEN, GREY, INK, VERMILION, Chart, Json, Pen
from app.report.page import render
from solver_core.base.series import Floats
from solver_core.schema.backtest import Backtest, StrategyName
from solver_core.trading.strategies import in_order

PENS: dict[StrategyName, Pen] = {
    "mean_forecast": Pen(GREY, "dash", "square"),
    "best_ask": Pen(BLUE, "dash", "star"),
    "risk_neutral": Pen(BLUE, "solid", "circle"),
    "risk_averse": Pen(VERMILION, "dashdot", "diamond"),
    "gate_foresight": Pen(GREEN, "longdash", "triangle-down"),
    "perfect_foresight": Pen(GREEN, "dot", "triangle-up"),
}
RULE_PENS = (
    Pen(INK, "dot", "cross"),
    Pen(INK, "dash", "x"),
    Pen(INK, "longdashdot", "star"),
    Pen(GREY, "dot", "hexagon"),
    Pen(GREY, "longdashdot", "pentagon"),
)
MOST_MARKED = 31
DAY_MS = 86_400_000

Profits = dict[StrategyName, Floats]


def backtest_report(backtest: Backtest, *, reference: str | None = None) -> str:
    """The page for a backtest. `reference`, such as its id, goes under the heading."""
    days, profits = _daily_profits(backtest)
    money = backtest.currency
    return render(
        "backtest.html",
        reference=reference,
        clocks=[],
        backtest=backtest,
        currency=money,
        days=days,
        profits=profits,
        markets=_markets(backtest),
        cumulative=_cumulative_charts(days, profits, money) if days else [],
        ranked=_ranked_chart(profits, money) if len(days) > 1 else None,
        comparisons=_comparison_charts(backtest) if backtest.comparisons else [],
    )


def _daily_profits(backtest: Backtest) -> tuple[list[date], Profits]:
    """The days that every strategy settled, in order, and each strategy's profit on them."""
    strategies = [result.strategy for result in backtest.strategies]
    by_day: dict[date, dict[StrategyName, float]] = defaultdict(dict)
    for settled in backtest.days:
        by_day[settled.day][settled.strategy] = settled.profit
    days = sorted(day for day, found in by_day.items() if found.keys() >= set(strategies))
    return days, {each: np.array([by_day[day][each] for day in days]) for each in strategies}


def _markets(backtest: Backtest) -> dict[str, list[float]]:
    """Each strategy's money in each market in which any of them had some."""
    by_strategy = [dict(result.by_market()) for result in backtest.strategies]
    lines = dict.fromkeys(line for own in by_strategy for line, money in own.items() if money)
    order = [line for own in by_strategy[:1] for line in own if line in lines]
    return {line: [own.get(line, 0.0) for own in by_strategy] for line in order}


def _curves(x: list[str] | list[int], values: Profits) -> list[Json]:
    mode = "lines+markers" if len(x) <= MOST_MARKED else "lines"
    pens = PENS | dict(zip((one for one in values if one not in PENS), cycle(RULE_PENS)))
    return [
        charts.curve(wording.words(strategy), x, y, pens[strategy], mode=mode, yhoverformat=",.2f")
        for strategy, y in values.items()
    ]


def _cumulative_charts(days: list[date], profits: Profits, money: str) -> list[Chart]:
    """The strategies share most of their profit, so a second chart shows their differences."""
    day_axis = charts.axis("Delivery day", type="date", hoverformat="%a %-d %b %Y")
    if (days[-1] - days[0]).days < 7:  # Or Plotly would mark the hours.
        day_axis |= {"dtick": DAY_MS, "tickformat": "%-d %b"}

    def chart(title: str, daily: Profits, quantity: str) -> Chart:
        totals = {strategy: values.cumsum() for strategy, values in daily.items()}
        layout = {
            "xaxis": day_axis,
            "yaxis": charts.axis(f"{quantity} ({money})", rangemode="tozero"),
            "hovermode": "x unified",
            "showlegend": True,
        }
        return Chart(title, _curves([str(day) for day in days], totals), layout, height_px=360)

    drawn = [chart("Cumulative profit", profits, "Profit so far")]
    if len(profits) > 1:
        baseline = in_order(list(profits))[0]
        gains = {strategy: values - profits[baseline] for strategy, values in profits.items()}
        title = f"Cumulative gain over {wording.words(baseline).lower()}"
        drawn.append(chart(title, gains, "Gain so far"))
    return drawn


def _ranked_chart(profits: Profits, money: str) -> Chart:
    ranked = {strategy: np.sort(values) for strategy, values in profits.items()}
    count = len(next(iter(ranked.values())))
    layout = {
        "xaxis": charts.axis("Days, from worst to best", dtick=1 + count // 10, tick0=1),
        "yaxis": charts.axis(f"Profit of the day ({money})"),
        "hovermode": "x unified",
        "showlegend": True,
    }
    note = "Each strategy's days in their own order. The left end is the risk."
    return Chart("Daily profit, ranked", _curves(list(range(1, count + 1)), ranked), layout, note)


def _comparison_charts(backtest: Backtest) -> list[Chart]:
    names = [
        f"{wording.words(each.strategy)} less<br>{wording.words(each.baseline).lower()}"
        for each in backtest.comparisons
    ]
    layout = {
        "xaxis": charts.axis(f"Difference ({backtest.currency} a day)", rangemode="tozero"),
        "yaxis": {"type": "category", "range": [len(names) - 0.5, -0.5]},
        "shapes": [charts.rule("", "x", 0, INK, "solid") | {"showlegend": False}],
    }
    drawn = []
    for title, estimates in (
        ("Mean profit", [each.mean_profit for each in backtest.comparisons]),
        ("Worst 5% of days", [each.tail_profit for each in backtest.comparisons]),
    ):
        trace = {
            "type": "scatter",
            "mode": "markers",
            "x": charts.numbers([estimate.value for estimate in estimates]),
            "y": names,
            "error_x": charts.error_bars(estimates),
            "marker": {"color": BLUE, "size": 9},
            "hovertemplate": "%{x:,.2f}<extra></extra>",
        }
        drawn.append(Chart(title, [trace], layout, height_px=80 + 42 * len(names)))
    return drawn
