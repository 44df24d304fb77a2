"""Checks the error models, quantile forecasts and history that scenarios are drawn from."""

from collections.abc import Collection
from itertools import pairwise

from solver_core.base.review import TOLERANCE, Review, check_unique, listing
from solver_core.base.series import Floats
from solver_core.inputs.checks.forecasts import Layers
from solver_core.inputs.checks.horizon import check_day
from solver_core.inputs.layers import (
    DAY_AHEAD,
    PRICED_FROM_DAY_AHEAD,
    STANDS_FOR,
    TARIFFS,
    Key,
    drawn_from,
    flatten,
)
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.uncertainty import PastDay, Quantile, Uncertainty

_NO_TARIFFS = "tariffs are known in advance; give them under forecasts"


def check_uncertainty(review: Review, request: ScheduleRequest, layers: Layers) -> None:
    model, place = request.uncertainty, review.at("uncertainty")
    if model is None:
        if request.validation is not None:
            review.at("validation").fault("needs `uncertainty`, to draw fresh scenarios from")
        return
    if request.scenarios is not None:
        place.fault("give either scenarios or uncertainty, but not both")
    _check_settings(place, model)
    if model.imbalance.smoothing and request.market.allow_imbalance_trading:
        place.at("imbalance", "smoothing").fault(
            "drops the gains that market.allow_imbalance_trading counts on; use only one of the two"
        )
    forecast = flatten(request.forecasts).keys()
    from_quantiles = _check_quantiles(place.at("quantiles"), model.quantiles, layers, forecast)
    if model.history:
        history = place.at("history")
        _check_days(history, request, model.history, layers)
        _check_past_series(history.at(0), model.history[0], {*forecast, *from_quantiles})
        for key in sorted(drawn_from(model.history[0]) & from_quantiles, key=str):
            history.at(0, "actuals", *key.path).fault("has quantiles too; give only one of the two")


def _check_settings(review: Review, model: Uncertainty) -> None:
    samples, scenarios = model.counts
    if scenarios > samples:
        review.at("scenarios").fault(
            f"must be at most samples ({samples}), which it is picked from"
        )
    price = model.day_ahead_price
    if price.renewable_correlation**2 + price.load_correlation**2 > 1 + TOLERANCE:
        review.at("day_ahead_price").fault(
            "the squares of renewable_correlation and load_correlation must sum to at most 1, "
            "because weather and demand are independent"
        )


def _check_quantiles(
    review: Review, quantiles: list[Quantile], layers: Layers, forecast: Collection[Key]
) -> set[Key]:
    """Checks the quantile forecasts, and returns the series that have them."""
    levels = ((review.at(index, "level"), one.level) for index, one in enumerate(quantiles))
    check_unique(levels, "level")
    found: dict[Key, list[tuple[float, Review, Floats | None]]] = {}
    for index, quantile in sorted(enumerate(quantiles), key=lambda entry: entry[1].level):
        for key, values in layers.check(review.at(index), quantile).items():
            found.setdefault(key, []).append((quantile.level, review.at(index, *key.path), values))
    for key, entries in found.items():
        first = entries[0][1]
        if key.quantity in TARIFFS:
            first.fault(_NO_TARIFFS)
        elif key not in forecast and (entries[0][0] > 0.5 or entries[-1][0] < 0.5):
            first.fault("needs a forecast, or levels on both sides of 0.5")
        elif len(entries) < 2:
            first.fault("needs at least two levels, such as 0.1 and 0.9")
        check_same_measure(first, key, {*forecast, *found})
        for (level, _, lower), (next_level, place, upper) in pairwise(entries):
            if lower is not None and upper is not None and level < next_level:
                falling = upper < lower - TOLERANCE
                if falling.any():
                    place.fault(f"is below the quantile of level {level:g}{place.when(falling)}")
    return set(found)


def check_same_measure(review: Review, key: Key, elsewhere: Collection[Key]) -> None:
    other = (STANDS_FOR | {meant: name for name, meant in STANDS_FOR.items()}).get(key.quantity)
    if other and Key(other, key.owner) in elsewhere:
        review.fault(f"'{key.owner}' is also given as {other}; use one of the two throughout")


def _check_days(
    review: Review, request: ScheduleRequest, days: list[PastDay], layers: Layers
) -> None:
    dates = ((review.at(index, "delivery_day"), day.delivery_day) for index, day in enumerate(days))
    check_unique(dates, "day")
    for index, day in enumerate(days):
        place = review.at(index)
        if review.timeline:
            place = place.on(check_day(place.at("delivery_day"), request.horizon, day.delivery_day))
        for part in ("forecasts", "actuals"):
            # A unit may have been larger then; only its errors are used.
            layer = getattr(day, part)
            own = layers.check(place.at(part), layer, rated=False, metered=part == "actuals")
            if differing := own.keys() ^ flatten(getattr(days[0], part)).keys():
                place.at(part).fault(
                    "must hold the same series as the first day, but differs in "
                    + listing([str(key) for key in differing])
                )


def _check_past_series(review: Review, day: PastDay, forecast: Collection[Key]) -> None:
    """Checks which series a history holds. All its days hold the same, so one day is enough."""
    past_forecasts, actuals = flatten(day.forecasts), flatten(day.actuals)
    for key in past_forecasts:
        if key not in actuals:
            review.at("actuals", *key.path).fault("is required, since it has a forecast")
    for key in actuals:
        place = review.at("actuals", *key.path)
        check_same_measure(place, key, forecast)
        if key.quantity in TARIFFS:
            place.fault(_NO_TARIFFS)
        elif key.quantity in PRICED_FROM_DAY_AHEAD and DAY_AHEAD not in actuals:
            place.fault("needs the actual day_ahead_price, from which its spread is taken")
        elif key.as_power.quantity == "power_mw" and key not in past_forecasts:
            review.at("forecasts", *key.path).fault("is required, to take the error from")
    if not drawn_from(day) and not past_forecasts:
        review.fault("gives no errors; add the forecasts that the actuals are compared with")
