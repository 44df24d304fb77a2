"""One day's forecast from a history, as a backtest would make it."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from solver_core.base.errors import Fault
from solver_core.base.review import Review, listing, refuse
from solver_core.forecasting.checks import check_history, check_sources, spacing_warnings
from solver_core.forecasting.forecaster import Forecaster, document
from solver_core.forecasting.records import Missing
from solver_core.inputs.checks.horizon import check_horizon
from solver_core.inputs.layers import DAY_AHEAD, INTRADAY
from solver_core.inputs.parsing import parse
from solver_core.schema.forecasting import Accuracy, Forecast, ForecastRequest, PastErrors
from solver_core.schema.forecasts import Forecasts


def parse_forecast(data: object) -> ForecastRequest:
    """Raises InvalidRequest with every fault, or with what the history lacks for the day."""
    request = parse(ForecastRequest, data, _faults)
    try:
        Forecaster(request, request.horizon).check(_day(request), request.market == "intraday")
    except Missing as missing:
        refuse([Fault("#/history", f"cannot give a forecast for {_day(request)}: {missing}")])
    return request


def forecast(request: ForecastRequest) -> Forecast:
    """Reads no outcome that the day's gate could not know, even if the history holds it."""
    forecaster, day = Forecaster(request, request.horizon), _day(request)
    intraday = request.market == "intraday"
    history = forecaster.history(day, intraday)
    errors = PastErrors(samples=len(history), scenarios=len(history), history=history)
    return Forecast(
        delivery_day=day,
        forecasts=Forecasts.model_validate(document(forecaster.forecasts(day, intraday))),
        uncertainty=errors if history else None,
        accuracy=list(_accuracy(forecaster, day, intraday)) if history else [],
        warnings=list(_warnings(request, forecaster)),
    )


def _day(request: ForecastRequest) -> date:
    assert request.horizon.delivery_day is not None
    return request.horizon.delivery_day


def _faults(request: ForecastRequest) -> list[Fault]:
    review = Review()
    if request.horizon.delivery_day is None:
        review.at("horizon", "delivery_day").fault("is required: forecasts are for whole days")
    else:
        check_horizon(review.at("horizon"), request.horizon)
    check_sources(review, request, check_history(review.at("history"), request.history))
    for key in (DAY_AHEAD, INTRADAY) if request.market == "intraday" else (DAY_AHEAD,):
        if getattr(request.actuals, key.quantity) is None:
            review.at("actuals", *key.path).fault("is required; name its column")
    return review.faults


def _accuracy(forecaster: Forecaster, day: date, intraday: bool) -> Iterator[Accuracy]:
    days = forecaster.error_days(day, intraday)
    actuals = [forecaster.actuals(past, intraday) for past in days]
    own = [forecaster.forecasts(past, intraday) for past in days]
    simple = [forecaster.simple_forecasts(past, intraday) for past in days]
    learned = set(forecaster.learned) - set(forecaster.unlearned(day, intraday))
    for key in actuals[0]:
        if key not in own[0] or (intraday and key == DAY_AHEAD):
            continue
        actual = np.concatenate([layer[key] for layer in actuals])
        error, simple_error = (
            float(np.abs(np.concatenate([layer[key] for layer in made]) - actual).mean())
            for made in (own, simple)
        )
        yield Accuracy(
            series=str(key),
            method="learned" if key in learned else "simple" if key in forecaster.made else "given",
            days=len(days),
            error=error,
            simple_error=simple_error if key in learned else None,
        )


def _warnings(request: ForecastRequest, forecaster: Forecaster) -> Iterator[str]:
    yield from request.input_warnings
    yield from spacing_warnings(request.history, forecaster.records.table, request.horizon)
    if unlearned := forecaster.unlearned(_day(request), request.market == "intraday"):
        yield (
            "The history is too short to learn these series, so they have the simple forecast: "
            f"{listing([str(key) for key in unlearned])}."
        )
    if power := [str(key) for key in forecaster.made if key.as_power.quantity == "power_mw"]:
        yield (
            "These series are forecast by their mean over the last week, which knows no weather: "
            f"{listing(power)}. Name a column for each under `forecasts` if you have one."
        )
    if seen := forecaster.foreseen():
        yield f"These series are forecast by their own actuals: {listing(seen)}."
