"""The open energy bids, day-ahead or intraday: over the price fan, and one curve at a time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.report import charts, wording
from app.report.charts import BLUE, INK, MIST, ORANGE, SILVER, Chart, Json
from app.report.clock import Clock
from app.report.schedule.energy import NOTHING_MW
from solver_core.base.series import Floats
from solver_core.base.statistics import quantiles
from solver_core.results.plan import Plan
from solver_core.schema.results import Bid, BidPoint
from solver_core.trading.standing import Standing

MOST_POINTS = 5000


@dataclass(frozen=True)
class BidSection:
    market: Standing
    fan: Chart
    curve: Chart
    first_step: int
    points: list[list[BidPoint]]
    thinned: bool


@dataclass(frozen=True)
class _Prices:
    """`fan` holds quantiles by step. Points outside `view` would flatten it to a line."""

    title: str
    fan: Floats
    view: tuple[float, float]


def bid_section(plan: Plan, clock: Clock, markets: list[Standing]) -> BidSection | None:
    """None once no energy auction is open."""
    market = next((one for one in markets if one.bids and one.kind != "reserve"), None)
    if market is None:
        return None
    points, thinned = _points_to_show(plan.decisions.bids)
    prices = _prices(plan, market.kind)
    low, high = prices.view
    seen = [[p.volume_mw for p in curve if low <= p.price <= high] or [0] for curve in points]
    return BidSection(
        market=market,
        fan=_fan_chart(plan, clock, points, prices),
        curve=_curve_chart(plan, points, prices),
        first_step=int(np.argmax([volumes[-1] - volumes[0] for volumes in seen])),
        points=points,
        thinned=thinned,
    )


def _prices(plan: Plan, market: str) -> _Prices:
    drawn = plan.scenarios[f"{market}_price"].transpose("scenario", "step")
    fan = quantiles(drawn, plan.scenarios.probability, [0.05, 0.25, 0.5, 0.75, 0.95])
    reach = max(0.25 * np.ptp(fan), 0.2 * np.abs(fan).max(), 1)
    title = f"{wording.words(market)} price ({plan.summary.currency}/MWh)"
    return _Prices(title, fan, (fan.min() - reach, fan.max() + reach))


def _points_to_show(bids: list[Bid]) -> tuple[list[list[BidPoint]], bool]:
    """Every point if the page can hold them. Else the ends and the largest rises of each curve."""
    most = max(4, MOST_POINTS // len(bids))
    shown = []
    for bid in bids:
        rises = [after.volume_mw - before.volume_mw for before, after in pairwise(bid.points)]
        kept = {0, len(rises)}
        for index in np.argsort(np.negative(rises), kind="stable").tolist():
            if len(kept | {index, index + 1}) <= most:
                kept |= {index, index + 1}
        shown.append([bid.points[index] for index in sorted(kept)])
    return shown, any(len(bid.points) > most for bid in bids)


def _fan_chart(plan: Plan, clock: Clock, points: list[list[BidPoint]], prices: _Prices) -> Chart:
    fan, (low, high) = prices.fan, prices.view
    traces = [charts.line("Median price", fan[2], INK, yhoverformat=",.2f")]
    if plan.summary.scenario_count > 1:
        traces += [
            charts.band("5% to 95%", fan[0], fan[4], MIST),
            charts.band("25% to 75%", fan[1], fan[3], SILVER),
        ]
    near = [[point for point in curve if low <= point.price <= high] for curve in points]
    if any(near):
        traces += _bid_markers(clock, near)
    price_axis = charts.axis(prices.title)
    note = "Each marker is a bid point, and its area is the volume. Click a step to see its curve."
    if near != points:
        note += " Points far from any likely price, such as the price guards, are in the table."
    layout = {"yaxis": price_axis, "barmode": "overlay", "hovermode": "closest"}
    title = "Bids over the price fan"
    return Chart(title, traces, layout, note, time="steps", height_px=380, click_picks="step")


def _bid_markers(clock: Clock, points: list[list[BidPoint]]) -> list[Json]:
    steps = np.repeat(clock.steps, [len(curve) for curve in points])
    price, volume = np.array([(p.price, p.volume_mw) for curve in points for p in curve]).T
    largest_px = float(np.clip(440 / len(points), 9, 18))
    size = np.maximum(5, largest_px * np.sqrt(abs(volume) / max(abs(volume).max(), NOTHING_MW)))
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": steps[side].tolist(),
            "y": charts.numbers(price[side]),
            "customdata": charts.numbers(abs(volume[side])),
            "marker": {
                "symbol": symbol,
                "color": colour,
                "size": charts.numbers(size[side], 1),
                "opacity": 0.9,
                "line": {"color": "white", "width": 0.5},
            },
            "hovertemplate": f"%{{x}}<br>{name}: %{{customdata:,.3~f}} MW at %{{y:,.2f}}"
            "<extra></extra>",
        }
        for name, side, symbol, colour in (
            ("Sell", volume >= NOTHING_MW, "triangle-up", BLUE),
            ("Buy", volume <= -NOTHING_MW, "triangle-down", ORANGE),
            ("No trade", abs(volume) < NOTHING_MW, "circle", INK),
        )
        if side.any()
    ]


def _curve_chart(plan: Plan, points: list[list[BidPoint]], likely_prices: _Prices) -> Chart:
    fan, (least, most) = likely_prices.fan, likely_prices.view
    prices, volumes, sizes, ranges = [], [], [], []
    for curve, low, high in zip(points, fan[0], fan[4], strict=True):
        seen = [low, high, *(point.price for point in curve if least <= point.price <= most)]
        margin = max(0.1 * (max(seen) - min(seen)), 1)
        ranges.append(charts.numbers([min(seen) - margin, max(seen) + margin]))
        # A curve is flat beyond its end points; unmarked points draw that.
        low, high = min(low, curve[0].price), max(high, curve[-1].price)
        prices.append(charts.numbers([low - margin, *(p.price for p in curve), high + margin]))
        volumes.append(charts.numbers([p.volume_mw for p in (curve[0], *curve, curve[-1])]))
        sizes.append([0, *[8] * len(curve), 0])
    bid = {
        "type": "scatter",
        "mode": "lines+markers",
        "name": "Bid",
        "line": {"color": BLUE, "shape": "hv" if plan.request.market.curve == "step" else "linear"},
        "hovertemplate": "%{y:,.3~f} MW at %{x:,.2f}<extra></extra>",
        "rows": {"x": prices, "y": volumes, "marker": [{"size": s, "opacity": 1} for s in sizes]},
    }
    likely = {
        "type": "scatter",
        "mode": "lines",
        "name": "Price, 5% to 95%",
        "y": [0, 1, 1, 0],
        "yaxis": "y2",
        "fill": "toself",
        "fillcolor": "rgba(138,148,160,0.22)",
        "line": {"width": 0},
        "hoverinfo": "skip",
        "rows": {"x": charts.numbers(fan[[0, 0, 4, 4]].T)},
    }
    layout = {
        "xaxis": charts.axis(likely_prices.title),
        "yaxis": charts.axis("Net sale (MW)", rangemode="tozero"),
        "yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
    }
    title = "One step's curve"
    return Chart(title, [bid, likely], layout, picker="step", height_px=345, x_ranges=ranges)
