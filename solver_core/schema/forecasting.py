"""A forecast made from a history: what is asked for, and what comes back."""

from datetime import date
from typing import Literal

from pydantic import Field

from solver_core.base.fields import InputWarnings, Result
from solver_core.base.timeline import Horizon
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.history import HistorySources
from solver_core.schema.uncertainty import PastDay


class ForecastRequest(HistorySources):
    horizon: Horizon = Field(
        description="The `delivery_day`, `timezone` and `step_minutes` of the schedule to be made."
    )
    market: Literal["day_ahead", "intraday"] = Field(
        "day_ahead",
        description="The gate to forecast for. `day_ahead` serves the reserve gates too. "
        "`intraday` needs the day's day-ahead prices in the history, and adds `intraday_price`.",
    )
    input_warnings: InputWarnings = Field(default_factory=list)


class PastErrors(Result):
    """A request's `uncertainty`, with one scenario for each past day."""

    samples: int
    scenarios: int
    history: list[PastDay]


class Accuracy(Result):
    """Mean absolute errors on the past days, each forecast from what its own gate knew."""

    series: str
    method: Literal["learned", "simple", "given"]
    days: int
    error: float
    simple_error: float | None = Field(description="Of the simple forecast, beside a learned one.")


class Forecast(Result):
    delivery_day: date
    forecasts: Forecasts
    uncertainty: PastErrors | None = Field(description="Null with `error_days` 0.")
    accuracy: list[Accuracy]
    warnings: list[str]
