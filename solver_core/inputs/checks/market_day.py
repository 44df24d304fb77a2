"""Checks where a request stands in the market day: its gates, and the results of closed ones."""

from collections.abc import Iterator, Sized
from datetime import datetime

from solver_core.base.review import UNREADABLE, Review, listing
from solver_core.base.series import instant_text
from solver_core.base.timeline import Timeline
from solver_core.inputs.checks.horizon import check_zone
from solver_core.inputs.layers import flatten
from solver_core.markets.gates import Gate, gates
from solver_core.markets.stage import Stage
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.market import Market
from solver_core.schema.request import Commitments, Elapsed, ScheduleRequest
from solver_core.schema.results import ProfitBreakdown
from solver_core.schema.setting import day_timeline

AUCTION_PRICES = ("day_ahead_price", "intraday_price", "capacity_price")


def check_market_day(review: Review, request: ScheduleRequest, market: Market) -> None:
    """Checks `as_of`, the results and the trades. `market` must have its preset applied."""
    held, rules = request.commitments or Commitments(), review.at("market")
    if market.gate_timezone is not None:
        check_zone(rules.at("gate_timezone"), market.gate_timezone)
    rules.at("intraday").ordered(market.intraday, "price_min", "price_max")
    if request.clearing_prices is not None:
        check_clearing_prices(review.at("clearing_prices"), request.clearing_prices, market)
    _check_trades(review.at("commitments"), request, held)
    for name, price in held.reserve_price.items():
        place = review.at("commitments", "reserve_price", name)
        place.series(price)
        place.known(name, held.reserve_mw, "award under reserve_mw")
    steps_gone = request.elapsed.steps if request.elapsed else 0
    if not (isinstance(request.as_of, datetime | None) and isinstance(steps_gone, int)):
        return  # One of them could not be read, and has its fault.
    if request.elapsed and review.timeline:
        _check_elapsed(review, request, request.elapsed)
    # Gates can be placed only on a sound horizon, with times that could be read.
    if review.faults or not (review.timeline and _has_times(market)):
        return
    request = request.model_copy(update={"market": market})
    if request.as_of is not None and request.as_of >= review.timeline.end:
        review.at("as_of").fault(
            f"must be before the horizon's end, {instant_text(review.timeline.end)}; "
            "to price a day that is over, settle it"
        )
    for gate in gates(request):
        if gate.is_closed(request.as_of):
            _check_closed(review, request, gate, held)
    if Stage(request).intraday:
        _check_intraday_price(review, request)


def check_clearing_prices(review: Review, prices: Forecasts, market: Market) -> None:
    products = {product.id for product in market.reserve_products}
    for key, series in flatten(prices).items():
        place = review.at(*key.path)
        if key.quantity not in AUCTION_PRICES:
            place.fault("is no auction's result; give it under forecasts")
        elif not key.owner or place.known(key.owner, products, "reserve product"):
            place.series(series)


def as_of_warnings(request: ScheduleRequest, timeline: Timeline) -> Iterator[str]:
    """Says what is assumed about the part of the horizon that lies before `as_of`."""
    if request.as_of is None or request.as_of <= timeline.start:
        return
    if request.as_of < timeline.edges[1]:
        yield (
            f"as_of lies inside a step. The state is that at {instant_text(request.as_of)}, and "
            "the first step's power holds from then to its end. No imbalance made earlier in the "
            "step is made up for."
        )
    else:
        yield (
            "as_of lies after the horizon's first step, so the state is taken as that at "
            f"{instant_text(timeline.start)}. To plan from a state measured at as_of, start the "
            "horizon with the step that is running, or follow the day's schedule."
        )


def no_result(gate: Gate, market_name: str, price: str, volume: str) -> str:
    return (
        f"the gate of {market_name} closed at {instant_text(gate.closes)}, before as_of, and has "
        f"no result. Give clearing_prices.{price} in a request that follows the one that bid, "
        f"or commitments.{volume} (0 if nothing was traded)"
    )


def _has_times(market: Market) -> bool:
    own = market.intraday
    times = [market.day_ahead_gate, own.ida1_gate, own.ida2_gate, own.ida3_gate, own.ida3_from]
    times += [product.gate for product in market.reserve_products if product.gate]
    return market.gate_timezone != UNREADABLE and all(":" in time for time in times)


def _check_trades(review: Review, request: ScheduleRequest, held: Commitments) -> None:
    for index, trade in enumerate(held.intraday_trades):
        review.at("intraday_trades", index, "volume_mw").series(trade.volume_mw)
        review.at("intraday_trades", index, "price").series(trade.price)
    if held.intraday_mw is not None:
        review.at("intraday_mw").series(held.intraday_mw)
        layers = [*request.layers, request.clearing_prices or Forecasts()]
        if all(layer.intraday_price is None for layer in layers):
            review.at("intraday_mw").fault("needs its price, as clearing_prices.intraday_price")
    if request.intraday_held and held.energy_mw is None:
        review.at("energy_mw").fault(
            "is required with intraday trades, which change the day-ahead result (0 for none)"
        )


def _check_elapsed(review: Review, request: ScheduleRequest, elapsed: Elapsed) -> None:
    assert review.timeline is not None
    if request.as_of is None or request.as_of < review.timeline.start:
        review.at("as_of").fault("must lie within the horizon, since part of the day has elapsed")
    day = review.on(day_timeline(request)).at("elapsed")
    day.at("counted_on_mw").series(elapsed.counted_on_mw)
    for line in elapsed.profit_breakdown:
        day.at("profit_breakdown", line).known(line, ProfitBreakdown.model_fields, "profit line")
    for key, series in flatten(elapsed.forecasts).items():
        day.at("forecasts", *key.path).series(series)
    for name, state in elapsed.state.items():
        day.at("state", name, "available").series(state.available or 0.0)
    _check_record(day, request, elapsed)


def _check_record(review: Review, request: ScheduleRequest, elapsed: Elapsed) -> None:
    """Checks that what earlier schedules decided and measured fits the day's steps."""
    steps = day_timeline(request).steps
    decided: dict[tuple[str, ...], Sized] = {("on", name): on for name, on in elapsed.on.items()}
    for name, products in elapsed.unit_reserve_mw.items():
        for product, ways in products.items():
            decided |= {("unit_reserve_mw", name, product, way): mw for way, mw in ways.items()}
    for path, values in decided.items():
        if len(values) != steps:
            review.at(*path).fault(f"has {len(values)} values, but the day has {steps} steps")
    for name, readings in elapsed.measured_mwh.items():
        if len(readings) > steps:
            review.at("measured_mwh", name).fault(f"has more values than the day's {steps} steps")


def _check_closed(review: Review, request: ScheduleRequest, gate: Gate, held: Commitments) -> None:
    place = review.at("commitments")
    for name in gate.products:
        if name not in held.reserve_mw:
            place.at("reserve_mw", name).fault(
                no_result(gate, f"'{name}'", f"reserve.{name}.capacity_price", f"reserve_mw.{name}")
            )
    if gate.kind == "day_ahead" and held.energy_mw is None:
        place.at("energy_mw").fault(
            no_result(gate, "the day-ahead auction (day_ahead)", "day_ahead_price", "energy_mw")
        )
    if gate.name == request.market.intraday.auction == Stage(request).intraday:
        review.at("market", "intraday", "auction").fault(
            f"{gate.name} closed at {instant_text(gate.closes)}, before as_of"
        )


def _check_intraday_price(review: Review, request: ScheduleRequest) -> None:
    scenarios = request.scenarios or []
    lacking = [one.id for one in scenarios if one.intraday_price is None]
    if lacking and request.forecasts.intraday_price is None:
        review.at("forecasts", "intraday_price").fault(
            f"is required, since scenarios {listing(lacking)} lack it and others have it"
        )
