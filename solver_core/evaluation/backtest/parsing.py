"""Checks a backtest: its plant, its table, and how the two are joined."""

from collections.abc import Iterable
from datetime import date, datetime

from solver_core.base.errors import Fault, pointer
from solver_core.base.fields import Point
from solver_core.base.review import Review, check_unique
from solver_core.forecasting.checks import check_history, check_sources
from solver_core.forecasting.table import Table
from solver_core.inputs.checks import request_faults
from solver_core.inputs.checks.forecasts import Layers
from solver_core.inputs.checks.horizon import check_year
from solver_core.inputs.checks.market import check_market
from solver_core.inputs.checks.uncertainty import check_same_measure
from solver_core.inputs.layers import DAY_AHEAD, INTRADAY, TARIFFS, flatten, leaves, nest
from solver_core.inputs.parse_partial import parse_partial
from solver_core.inputs.parsing import parse
from solver_core.inputs.preparation import completed
from solver_core.schema.backtest import BacktestRequest
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.kinds import RECORDS
from solver_core.schema.market import Market
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.uncertainty import Uncertainty
from solver_core.trading.strategies import STRATEGIES, strategy_named

MOST_DAYS = 3660
# A day on which no zone changes its clock, and which has the presets' widest price limits.
PLAIN_DAY = date(2027, 1, 15)
_OF_ONE_DAY = (
    *("scenarios", "commitments", "validation"),
    *("follows", "as_of", "clearing_prices", "elapsed"),
)


def parse_backtest(data: object) -> BacktestRequest:
    """The backtest with its defaults filled in. Raises InvalidRequest with every fault."""
    backtest = parse(BacktestRequest, data, _faults)
    full = completed(_sample_day(backtest))
    # Left unset, a preset's price limits are filled in again for each day.
    by_day = {"price_min", "price_max"} - backtest.request.market.model_fields_set
    market = Market.model_construct(full.market.model_fields_set - by_day, **dict(full.market))
    filled = {"market": market, "state": full.state, "uncertainty": full.uncertainty}
    return backtest.model_copy(update={"request": backtest.request.model_copy(update=filled)})


def _faults(backtest: BacktestRequest) -> list[Fault]:
    review, sample = Review(), _sample_day(backtest)
    _check_shared(review.at("request"), backtest.request)
    _check_days(review, backtest)
    table = check_history(review.at("history"), backtest.history)
    layers = Layers(sample.portfolio, check_market(Review(), sample))
    _check_sources(review, backtest, layers, table)
    _check_strategies(review.at("strategies"), backtest)
    return review.faults + [_in_backtest(fault, backtest) for fault in request_faults(sample)]


def _sample_day(backtest: BacktestRequest) -> ScheduleRequest:
    """The request of a 24-hour day, with a harmless number for every series from the table."""
    request = backtest.request
    series = flatten(request.forecasts)
    for key in (*leaves(backtest.forecasts), *leaves(backtest.actuals)):
        if key.quantity != "response_ratio" and key.as_power not in {k.as_power for k in series}:
            series[key] = 1.0 if key.quantity in (*TARIFFS, "shortage_price") else 0.0
    day = {"delivery_day": PLAIN_DAY, "start": None, "steps": None}
    listed = {one.name: getattr(request.forecasts, one.name) for one in RECORDS}
    uncertainty = request.uncertainty or Uncertainty()
    if backtest.error_days and "samples" not in uncertainty.model_fields_set:
        # One scenario for each past day, as a forecast hands them to a schedule.
        is_asked = "scenarios" in uncertainty.model_fields_set
        count = uncertainty.scenarios if is_asked else backtest.error_days
        counts = {"samples": max(backtest.error_days, count), "scenarios": count}
        uncertainty = uncertainty.model_copy(update=counts)
    return request.model_copy(
        update={
            "horizon": request.horizon.model_copy(update=day),
            "forecasts": parse_partial(Forecasts, nest(series)).model_copy(update=listed),
            "uncertainty": uncertainty.model_copy(update={"quantiles": [], "history": []}),
            **dict.fromkeys(_OF_ONE_DAY),
        }
    )


def _in_backtest(fault: Fault, backtest: BacktestRequest) -> Fault:
    """Points a fault of the sample day at the column, or the part of the request, behind it."""
    place = fault.pointer.removeprefix("#/forecasts")
    if place != fault.pointer:
        if fault.detail.startswith("is required"):
            return Fault(f"#/actuals{place}", f"{fault.detail}; name its column")
        for part, layer in (
            ("request/forecasts", backtest.request.forecasts),
            ("forecasts", backtest.forecasts),
            ("actuals", backtest.actuals),
        ):
            given = (f"{pointer(*key.path)[1:]}/" for key in leaves(layer))
            if any(one.startswith(f"{place}/") or f"{place}/".startswith(one) for one in given):
                return Fault(f"#/{part}{place}", fault.detail)
    return Fault(f"#/request{fault.pointer[1:]}", fault.detail)


def _check_shared(review: Review, request: ScheduleRequest) -> None:
    for name in ("delivery_day", "start", "steps"):
        if getattr(request.horizon, name) is not None:
            review.at("horizon", name).fault("has no place here; choose days, or first_day")
    for name in _OF_ONE_DAY:
        if getattr(request, name) is not None:
            review.at(name).fault("has no place in a backtest")
    if request.market.intraday.auction in ("ida3", "continuous"):
        review.at("market", "intraday", "auction").fault(
            "must be ida1 or ida2: a backtest does not trade within the delivery day"
        )
    for name in ("quantiles", "history"):
        if getattr(request.uncertainty, name, None):
            review.at("uncertainty", name).fault("has no place here; errors come from the table")
    series = {("forecasts", *key.path): one for key, one in flatten(request.forecasts).items()}
    series |= {
        ("state", name, "available"): one.available or 0 for name, one in request.state.items()
    }
    if request.market.backup:
        series["market", "backup", "capacity_price"] = request.market.backup.capacity_price
    for path, one in series.items():
        if isinstance(one, list) and one and isinstance(one[0], Point):
            review.at(*path).fault("is shared by every day, so it must be a number or a list")


def _check_strategies(review: Review, backtest: BacktestRequest) -> None:
    check_unique(_places(review, backtest.strategies), "strategy")
    products = [product.id for product in backtest.request.market.reserve_products]
    for index, name in enumerate(backtest.strategies):
        place = review.at(index)
        try:
            strategy = strategy_named(name)
        except KeyError:
            place.known(name, STRATEGIES, "strategy")
            continue
        if strategy.names_products and not products:
            place.fault("needs a product under request.market.reserve_products")
        elif strategy.needs_intraday and backtest.actuals.intraday_price is None:
            place.fault("needs actuals.intraday_price")
        else:
            for product in strategy.products(products):
                place.known(product, products, "reserve product")


def _check_days(review: Review, backtest: BacktestRequest) -> None:
    ends = {"first_day": backtest.first_day, "last_day": backtest.last_day}
    if backtest.days is not None:
        check_unique(_places(review.at("days"), backtest.days), "day")
        for place, day in _places(review.at("days"), backtest.days):
            check_year(place, day)
        if any(ends.values()):
            review.at("days").fault("give either days, or first_day and last_day, but not both")
        count = len(backtest.days)
    else:
        usable = [check_year(review.at(name), day) for name, day in ends.items() if day]
        starts = [start for start in backtest.history.start if isinstance(start, datetime)]
        if not starts or not all(usable):
            return
        first, last = (
            backtest.first_day or min(starts).date(),
            backtest.last_day or max(starts).date(),
        )
        count = (last - first).days + 1
        # The history's own ends are UTC dates here, and may be a day off the local ones.
        if count < (1 if all(ends.values()) else 0):
            place = review.at("first_day" if backtest.first_day else "last_day")
            place.fault(f"the first day ({first}) is after the last ({last})")
    if count > MOST_DAYS:
        review.fault(f"covers {count} days, and a backtest may have at most {MOST_DAYS}")


def _check_sources(
    review: Review, backtest: BacktestRequest, layers: Layers, table: Table | None
) -> None:
    fixed = flatten(backtest.request.forecasts)
    forecasts, actuals = leaves(backtest.forecasts), leaves(backtest.actuals)
    for price in (DAY_AHEAD, INTRADAY):
        if price not in actuals and price in {*fixed, *forecasts}:
            review.at("actuals", *price.path).fault("is required; name its column")
    check_sources(review, backtest, table, layers)
    for part, sources in (("forecasts", forecasts), ("actuals", actuals)):
        for key in sources:
            place = review.at(part, *key.path)
            check_same_measure(place, key, fixed)
            if part == "forecasts" and key in fixed:
                place.fault("is also under request.forecasts; give only one of the two")
            if key.quantity == "response_ratio":
                layers.check_owner(place, key)


def _places(review: Review, items: Iterable[object]) -> list[tuple[Review, object]]:
    return [(review.at(index), item) for index, item in enumerate(items)]
