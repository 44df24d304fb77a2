"""What a plan holds in each market. Its open bids and offers are not yet positions."""

from collections.abc import Callable, Iterator
from functools import partial

from solver_core.base.fields import Series
from solver_core.base.series import Floats, to_steps
from solver_core.base.timeline import Timeline
from solver_core.dispatch.rest_of_day import whole_day
from solver_core.inputs.layers import Key, layer_steps
from solver_core.results.plan import Plan
from solver_core.results.statistics import expected_price
from solver_core.schema.market import IntradayAuction
from solver_core.schema.request import Commitments, ScheduleRequest
from solver_core.schema.results import Position


def positions(plan: Plan) -> list[Position]:
    """Reserve by block, then the day-ahead result and each intraday trade by step."""
    return _positions(plan.request, partial(expected_price, plan))


def day_positions(plan: Plan) -> list[Position]:
    """The same, with the steps that a re-dispatch has left behind."""
    if plan.request.elapsed is None:
        return positions(plan)
    day = whole_day(plan.request)
    prices = layer_steps(day.forecasts, Timeline.of(day.horizon))
    return _positions(day, lambda *name: prices[Key(*name)])


def _positions(request: ScheduleRequest, expected: Callable[..., Floats]) -> list[Position]:
    held, timeline = request.commitments or Commitments(), Timeline.of(request.horizon)

    def price_of(given: Series | None, *forecast: str) -> Floats:
        return expected(*forecast) if given is None else to_steps(given, timeline)

    def rows(
        market: str,
        volume: Series,
        price: Floats,
        block_h: float | None = None,
        auction: IntradayAuction | None = None,
    ) -> Iterator[Position]:
        volume_mw = to_steps(volume, timeline)
        for span in timeline.blocks(block_h):
            yield Position(
                market=market,
                start=timeline.edges[span.start],
                end=timeline.edges[span.stop],
                volume_mw=volume_mw[span.start],
                price=round(price[span].mean(), 9),
                auction=auction,
            )

    found: list[Position] = []
    for product in request.market.reserve_products:
        if (award := held.reserve_mw.get(product.id)) is not None:
            price = price_of(held.reserve_price.get(product.id), "capacity_price", product.id)
            found += rows(product.id, award, price, product.block_h)
    if held.energy_mw is not None:
        found += rows("day_ahead", held.energy_mw, expected("day_ahead_price"))
    for auction, volume, given in request.intraday_held:
        found += rows("intraday", volume, price_of(given, "intraday_price"), auction=auction)
    return found
