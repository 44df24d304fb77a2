"""Each product's open offers: the price and volume of every step, and its chance of an award."""

from dataclasses import dataclass

import numpy as np

from app.formats.exports.reserve_prices import block_hours, is_tendered_per_block
from app.report import charts, wording
from app.report.charts import BLUE, INK, MIST, SILVER, Chart, Json
from app.report.clock import Clock
from solver_core.base.statistics import quantiles
from solver_core.results.plan import Plan
from solver_core.results.totals import block_prices
from solver_core.schema.market import ReserveProduct
from solver_core.schema.results import ReserveOffer

MOST_BLOCKS = 200


@dataclass(frozen=True)
class Ladder:
    """`block_hours` has each offer's length if the product is tendered per block, else nothing."""

    product: ReserveProduct
    offers: list[ReserveOffer]
    left_out: int
    chart: Chart
    block_hours: list[float]


def ladder_of(plan: Plan, clock: Clock, product: ReserveProduct) -> Ladder:
    offers = [one for one in plan.decisions.reserves if one.product == product.id and one.volume_mw]
    prices = block_prices(plan, product)
    fan = quantiles(prices, plan.scenarios.probability, [0.05, 0.25, 0.5, 0.75, 0.95])
    traces = [charts.line("Median price", fan[2], INK, yhoverformat=",.2f")]
    if (fan[4] > fan[0]).any():
        traces += [
            charts.band("5% to 95%", fan[0], fan[4], MIST),
            charts.band("25% to 75%", fan[1], fan[3], SILVER),
        ]
    traces.append(_step_markers(plan, clock, offers))
    price_axis = charts.axis(f"Capacity price ({plan.summary.currency}/MW/h)")
    chart = Chart(
        f"{product.id}: prices asked",
        traces,
        {"yaxis": price_axis, "barmode": "overlay", "hovermode": "closest"},
        "A step wins if the auction's price is at or above it. Its area is the volume.",
        time="steps",
        height_px=270,
    )
    shown = offers[:MOST_BLOCKS]
    per_block = shown if is_tendered_per_block(product.id) else []
    hours = [block_hours(plan.request, product.id, offer.start) for offer in per_block]
    return Ladder(product, shown, len(offers[MOST_BLOCKS:]), chart, hours)


def _step_markers(plan: Plan, clock: Clock, offers: list[ReserveOffer]) -> Json:
    steps = [(offer, step) for offer in offers for step in offer.steps]
    spans = [plan.timeline.steps_between(offer.start, offer.end) for offer, _ in steps]
    volume_mw = np.array([step.volume_mw for _, step in steps])
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Step of the offer",
        "x": [clock.steps[span[len(span) // 2]] for span in spans],
        "y": charts.numbers([step.price for _, step in steps]),
        "text": [f"{wording.volume(step.volume_mw)} MW" for _, step in steps],
        "cliponaxis": False,
        "customdata": [
            [clock.span(offer.start, offer.end), wording.percent(step.award_probability, 0)]
            for offer, step in steps
        ],
        "marker": {
            "color": BLUE,
            "symbol": "diamond",
            "size": charts.numbers(np.maximum(7, 18 * np.sqrt(volume_mw / volume_mw.max())), 1),
            "opacity": 0.85,
            "line": {"color": "white", "width": 1},
        },
        "hovertemplate": "%{customdata[0]}<br>%{text} at %{y:,.2f}: "
        "%{customdata[1]} chance<extra></extra>",
    }
