"""Checks the market's rules, and the awards that a request holds fixed under them."""

import math
from datetime import date
from itertools import pairwise

import numpy as np

from solver_core.base.review import TOLERANCE, Review, check_unique
from solver_core.base.series import Floats, instant_text
from solver_core.inputs.checks.horizon import check_horizon
from solver_core.inputs.parse_partial import parse_partial
from solver_core.inputs.presets import apply_preset, auction_day
from solver_core.schema.market import Market, ReserveProduct
from solver_core.schema.presets import PRESETS
from solver_core.schema.request import ScheduleRequest


def with_preset(request: ScheduleRequest) -> Market:
    """The market with its preset's rules, and those of its products that the request mentions."""
    quantiles = request.uncertainty.quantiles if request.uncertainty else []
    layers = (request.forecasts, *(request.scenarios or []), *quantiles)
    mentioned = {product for layer in layers for product in layer.reserve}
    if request.commitments:
        mentioned |= request.commitments.reserve_mw.keys()
    timeline = check_horizon(Review(), request.horizon)
    return apply_preset(request.market, mentioned, auction_day(timeline) if timeline else date.max)


def check_market(review: Review, request: ScheduleRequest) -> Market:
    """Checks the market, and returns it with its preset applied for the other checks to use."""
    place, market = review.at("market"), request.market
    if market.preset is not None:
        if place.at("preset").known(market.preset, PRESETS, "preset") and _is_valid(market):
            market = with_preset(request)
        else:
            products = [*market.reserve_products, parse_partial(ReserveProduct, None)]
            market = market.model_copy(update={"reserve_products": products})
    _check_curve(place, market)
    _check_products(place.at("reserve_products"), market.reserve_products)
    if market.backup:
        place.at("backup", "capacity_price").series(market.backup.capacity_price)
    ids = {product.id for product in market.reserve_products}
    if preset := PRESETS.get(market.preset or ""):
        ids.update(preset.products)
    # A day with no reserve market at all may still use a portfolio that names products.
    for path, entry in request.portfolio.placed(object) if ids else ():
        terms = getattr(entry, "reserve", None)
        for number, name in enumerate((terms and terms.products) or []):
            listed = review.at("portfolio", *path, "reserve", "products", number)
            listed.known(name, ids, "reserve product")
    return market


def _is_valid(market: Market) -> bool:
    """Whether the market passed validation, and was not just salvaged by `parse_partial`."""
    try:
        Market.model_validate(market.model_dump(exclude_unset=True, warnings=False))
    except ValueError:
        return False
    return True


def _check_curve(review: Review, market: Market) -> None:
    review.ordered(market, "price_min", "price_max")
    points = market.price_points or []
    prices = [(review.at("price_points", index), price) for index, price in enumerate(points)]
    for (_, before), (place, price) in pairwise(prices):
        if price <= before:
            place.fault(f"must be above the point before it ({before:g})")
    for place, price in prices:
        if market.price_min is not None and price < market.price_min:
            place.fault(f"{price:g} is below price_min ({market.price_min:g})")
        if market.price_max is not None and price > market.price_max:
            place.fault(f"{price:g} is above price_max ({market.price_max:g})")
    for name in ("price_min", "price_max"):
        if getattr(market, name) is not None:
            prices.append((review.at(name), getattr(market, name)))
    for place, price in prices:
        if market.price_step and _is_no_multiple(price, market.price_step):
            place.fault(f"{price:g} is no multiple of price_step ({market.price_step:g})")

    default_points = Market.model_fields["bid_points"].default
    if points and market.bid_points not in (default_points, len(points)):
        review.at("bid_points").fault("give either bid_points or price_points, but not both")
    count = len(points) or market.bid_points
    # An export adds a point at each price limit, and a step takes two points.
    at_limits = sum(price in (market.price_min, market.price_max) for price in points)
    exported = 2 * count if market.curve == "step" else count + 2 - at_limits
    if market.max_curve_points is not None and exported > market.max_curve_points:
        review.at("price_points" if points else "bid_points").fault(
            f"{count} points make an exported curve of {exported}, and max_curve_points is "
            f"{market.max_curve_points}"
        )


def _is_no_multiple(value: float, step: float) -> bool:
    return abs(math.remainder(value, step)) > 1e-6 * step + 1e-15 * abs(value)


def _check_products(review: Review, products: list[ReserveProduct]) -> None:
    check_unique((review.at(index, "id"), product.id) for index, product in enumerate(products))
    for index, product in enumerate(products):
        review.at(index).ordered(product, "min_mw", "max_mw")
        if product.block_h is None:
            continue
        place = review.at(index, "block_h")
        if product.block_h > 24:
            place.fault("must be at most 24, because blocks count from each local midnight")
        elif review.timeline and not _fits_steps(product.block_h, review.timeline.step_h):
            place.fault(
                f"the {product.block_h:g}-hour blocks of '{product.id}' are no whole number of "
                f"{review.timeline.step_minutes}-minute steps"
            )


def _fits_steps(block_h: float, step_h: float) -> bool:
    """Whether a block is a whole number of steps, to the second: 0.3333 h is twenty minutes."""
    return block_h > step_h / 2 and abs(math.remainder(block_h, step_h)) < 1 / 3600


def check_commitments(review: Review, request: ScheduleRequest, market: Market) -> None:
    given = request.commitments
    if given is None:
        return
    if given.energy_mw is not None:
        review.at("energy_mw").series(given.energy_mw)
    if given.backup_mw is not None:
        review.at("backup_mw").series(given.backup_mw, 0)
        if market.backup is None:
            review.at("backup_mw").fault("needs market.backup, which gives its price")
    products = {product.id: product for product in market.reserve_products}
    for name, series in given.reserve_mw.items():
        place = review.at("reserve_mw", name)
        awarded_mw = place.series(series, 0)
        if place.known(name, products, "reserve product") and awarded_mw is not None:
            _check_constant_in_blocks(place, awarded_mw, products[name])
    portfolio = request.portfolio
    with_loads = {load.programme for load in portfolio.loads}
    programmes = {
        each.id for each in portfolio.programmes if each.reserve and each.id in with_loads
    }
    for name, contract in given.customer_reserve.items():
        place = review.at("customer_reserve", name)
        place.known(name, programmes, "programme with loads and reserve terms")
        place.at("up_mw").series(contract.up_mw, 0)
        place.at("down_mw").series(contract.down_mw, 0)


def _check_constant_in_blocks(review: Review, awarded_mw: Floats, product: ReserveProduct) -> None:
    timeline, block_h = review.timeline, product.block_h
    if not timeline or not block_h or len(awarded_mw) == 1:
        return
    for block in timeline.blocks(block_h) if _fits_steps(block_h, timeline.step_h) else ():
        if np.ptp(awarded_mw[block]) > TOLERANCE:
            review.fault(
                f"must be constant within a {block_h:g}-hour block, but changes in the one from "
                f"{instant_text(timeline.edges[block.start])}"
            )
            return
