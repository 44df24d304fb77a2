"""Warns of what is allowed in a request but may not be what its sender meant."""

import math
from collections.abc import Iterator

import numpy as np

from solver_core.assets.site import LIMITS
from solver_core.base.review import listing
from solver_core.base.series import instant_text, to_steps
from solver_core.base.timeline import Timeline
from solver_core.inputs.checks.market_day import as_of_warnings
from solver_core.inputs.kinds import CHECKS
from solver_core.inputs.layers import layer_steps
from solver_core.inputs.presets import preset_warnings, timezone_warnings
from solver_core.inputs.ratings import Ratings
from solver_core.inputs.spacing import spacing_warnings
from solver_core.markets.stage import Stage
from solver_core.schema.market import ReserveProduct
from solver_core.schema.portfolio import Portfolio
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import setting_of

FEW_PAST_DAYS = 20


def request_warnings(request: ScheduleRequest) -> Iterator[str]:
    """The warnings of a completed request."""
    timeline = Timeline.of(request.horizon)
    yield from request.input_warnings
    yield from request.elapsed.warnings if request.elapsed else ()
    yield from _uncertainty(request, timeline)
    yield from _series(request, timeline)
    yield from _beyond_price_limits(request, timeline)
    yield from _assumed_charges(request)
    setting = setting_of(request)
    yield from as_of_warnings(request, timeline)
    for checks in CHECKS.values():
        yield from checks.warnings(setting) if checks.warnings else ()
    yield from timezone_warnings(request.market, request.horizon)
    if not Stage(request).intraday and any(
        one.intraday_price is not None for one in request.layers
    ):
        yield "intraday_price has no effect until the day-ahead result is known."
    yield from preset_warnings(request.market, timeline)
    awarded = request.commitments.reserve_mw if request.commitments else {}
    for product in request.market.reserve_products:
        if product.id not in awarded:
            yield from _offers(product, request.portfolio, timeline)


def _series(request: ScheduleRequest, timeline: Timeline) -> Iterator[str]:
    quantiles = request.uncertainty.quantiles if request.uncertainty else []
    layers = (request.forecasts, *(request.scenarios or []), *quantiles)
    steps = (layer_steps(layer, timeline) for layer in layers)
    yield from Ratings(request.portfolio).forecast_warnings(steps)
    for name in LIMITS:
        given = (getattr(layer.grid, name, None) for layer in layers)
        rating_mw = getattr(request.portfolio.grid, name)
        if any(to_steps(mw, timeline).max() > rating_mw + 1e-9 for mw in given if mw is not None):
            yield f"grid.{name} is forecast above the portfolio's {rating_mw:g} MW, which holds."
    yield from spacing_warnings(request, timeline, request.market)


def _beyond_price_limits(request: ScheduleRequest, timeline: Timeline) -> Iterator[str]:
    """Warns of a forecast outside the price limits, which the clipped scenarios would hide."""
    if request.uncertainty is None or request.uncertainty.scenarios == 1:
        return
    stage = Stage(request)
    name = "intraday_price" if stage.intraday else "day_ahead_price"
    if (series := getattr(request.forecasts, name)) is None:
        return
    price = to_steps(series, timeline)
    limited = np.clip(price, stage.rules.price_min, stage.rules.price_max)
    if len(steps := np.flatnonzero((price != limited) & stage.open_steps)):
        yield (
            f"The forecast of {name} is outside the market's price limits in {len(steps)} step(s), "
            f"first with {price[steps[0]]:g} at {instant_text(timeline.edges[steps[0]])}. The "
            f"scenarios stop at the limit of {limited[steps[0]]:g}. Check its unit and currency."
        )


def _assumed_charges(request: ScheduleRequest) -> Iterator[str]:
    assumed_mwh = {
        name: state.energy_mwh for name, state in request.state.items() if state.assumed_energy_mwh
    }
    if assumed_mwh:
        yield (
            f"No energy_mwh is given for {listing(assumed_mwh)}, so the plan assumes a start half "
            f"full, or at min_mwh if that is more: {sum(assumed_mwh.values()):g} MWh in all. Give "
            "the true charge as state.<id>.energy_mwh."
        )


def _uncertainty(request: ScheduleRequest, timeline: Timeline) -> Iterator[str]:
    is_dispatch = Stage(request).is_dispatch
    if request.scenarios is None and request.uncertainty is None and not is_dispatch:
        yield (
            "Neither scenarios nor uncertainty was given, so the plan has one scenario and takes "
            "the forecasts as certain."
        )
    if request.uncertainty and request.uncertainty.scenarios == 1 and not is_dispatch:
        yield "uncertainty.scenarios is 1, so the plan takes the forecasts as certain."
    history = request.uncertainty.history if request.uncertainty else []
    if 0 < len(history) < FEW_PAST_DAYS:
        yield (
            f"uncertainty.history has only {len(history)} days, so it probably lacks the rare "
            "ones that risk comes from."
        )
    if any(day.delivery_day >= timeline.local_starts[0].date() for day in history):
        yield "uncertainty.history has days that are not before the horizon; no bidder knows them."


def _offers(product: ReserveProduct, portfolio: Portfolio, timeline: Timeline) -> Iterator[str]:
    terms = [holder.reserve for holder in portfolio.holders if holder.reserve]
    if not any(each.products is None or product.id in each.products for each in terms):
        yield (
            f"No generator, storage or programme has `reserve` terms for '{product.id}', so none "
            "of it is offered."
        )
    if product.step_mw and product.max_mw:
        largest_mw = product.max_mw - math.fmod(product.max_mw + 1e-9, product.step_mw) + 2e-9
        if largest_mw < max(product.min_mw, product.step_mw):
            yield f"No whole lot of '{product.id}' lies between its min_mw and max_mw."
    minutes = round(60 * (product.block_h or 0))
    edges = (edge.astimezone(timeline.zone) for edge in (timeline.start, timeline.end))
    if minutes and any((edge.hour * 60 + edge.minute) % minutes for edge in edges):
        yield (
            f"The horizon begins or ends inside a {product.block_h:g}-hour block of "
            f"'{product.id}'. An offer for part of a block cannot be traded."
        )
