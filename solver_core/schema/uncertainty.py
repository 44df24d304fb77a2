"""How scenarios are drawn around the forecasts."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from solver_core.base.fields import NonNegative, Schema, Share
from solver_core.schema.forecasts import Forecasts, Outcome

Correlation = Annotated[float, Field(strict=True, ge=-1, le=1)]
RelativeSd = Annotated[float, Field(strict=True, ge=0, le=10)]
Persistence = Annotated[
    float, Field(strict=True, ge=0, le=1, description="The correlation of errors an hour apart.")
]


class PriceError(Schema):
    """A price is drawn from a normal distribution around its forecast, within the price limits."""

    relative_sd: RelativeSd = Field(
        0.15,
        description="The standard deviation, as a share of the price's size: the mean of its own "
        "magnitude and the horizon's mean magnitude.",
    )
    sd_per_mwh: NonNegative = Field(
        0, description="A standard deviation in money per MWh, added to the relative part."
    )
    persistence: Persistence = 0.85
    renewable_correlation: Correlation = Field(
        -0.5,
        description="The correlation of the price's error with the error that all renewables "
        "share.",
    )
    load_correlation: Correlation = Field(
        0.3, description="The correlation of the price's error with the error that all loads share."
    )


class IntradayPriceError(PriceError):
    """An intraday price is drawn as a day-ahead price is, by default with a smaller error."""

    relative_sd: RelativeSd = Field(
        0.1,
        description="The standard deviation, as a share of the price's size: the mean of its own "
        "magnitude and the horizon's mean magnitude.",
    )


class RenewableError(Schema):
    """A wind speed is drawn from a Weibull distribution, and a power between zero and capacity."""

    weibull_shape: Annotated[float, Field(strict=True, ge=1, le=1000)] = Field(
        8,
        description="Around a wind speed forecast: the shape of the Weibull distribution. 8 is a "
        "deviation of 15% of the speed, and more is narrower.",
    )
    capacity_sd: Annotated[float, Field(strict=True, ge=0, le=0.4)] = Field(
        0.12,
        description="Around a power forecast: the standard deviation as a share of capacity, when "
        "half of it is forecast. It shrinks to nothing at zero and full output.",
    )
    persistence: Persistence = 0.85
    site_correlation: Share = Field(
        0.8, description="The correlation between the errors of two renewables."
    )


class LoadError(Schema):
    """Demand is drawn from a normal distribution whose width is in proportion to the forecast."""

    relative_sd: RelativeSd = Field(
        0.05, description="The standard deviation, as a share of the forecast."
    )
    persistence: Persistence = 0.85
    site_correlation: Share = Field(
        0.6, description="The correlation between the errors of two loads."
    )


class ImbalanceError(Schema):
    """Scales the forecast distance from the day-ahead price by a factor whose mean is 1."""

    model: Literal["spiky", "normal"] = Field(
        "spiky",
        description="With `spiky`, each side's spread to the market price is zero in most steps "
        "and exponential in the rest. With `normal`, it varies around its forecast.",
    )
    frequency: Annotated[float, Field(strict=True, ge=0.01, le=0.5)] = Field(
        0.35, description="For `spiky`: the share of steps with a spread, on each side."
    )
    relative_sd: RelativeSd = Field(
        0.3, description="For `normal`: the standard deviation, as a share of the forecast spread."
    )
    persistence: Persistence = 0.7
    renewable_correlation: Correlation = Field(
        -0.4,
        description="The correlation of the power system being short with the error that all "
        "renewables share.",
    )
    smoothing: Share = Field(
        0,
        description="Deprecated: use `options.delivery_markup`. In the planning scenarios, moves "
        "the cost of an imbalance this share of the way to its step's mean. The plan is priced on "
        "those scenarios, so this moves its reported profit and CVaR. It cannot be combined with "
        "`allow_imbalance_trading`.",
        json_schema_extra={"deprecated": True},
    )
    markup: RelativeSd | None = Field(
        None,
        description="Deprecated: use `options.delivery_markup`. In the planning scenarios, widens "
        "each spread by this many times the mean price. The plan is priced on those scenarios, so "
        "this moves its reported profit and CVaR. By default 1 for storage alone with a `history` "
        "and no reserve products or imbalance trading, and otherwise 0.",
        json_schema_extra={"deprecated": True},
    )


class ReservePriceError(Schema):
    """Reserve prices are drawn from normal distributions around their forecasts."""

    relative_sd: RelativeSd = Field(
        0.15,
        description="The standard deviation, as a share of the capacity price, and of the "
        "activation price's distance from the day-ahead price.",
    )
    persistence: Persistence = 0.85
    day_ahead_correlation: Correlation = Field(
        0.7, description="The correlation of the capacity price's error with the energy price's."
    )


class CallError(Schema):
    """Calls are zero in most steps, and have the forecast `call_share` as their mean."""

    frequency: Annotated[float, Field(strict=True, ge=0.01, le=1)] = Field(
        0.25,
        description="The share of steps with a call; more where the forecast `call_share` needs "
        "it.",
    )
    symmetric_sd: Share = Field(
        0,
        description="On a symmetric product: the standard deviation of further calls either way, "
        "as a share of the award.",
    )
    persistence: Persistence = 0.7
    imbalance_correlation: Correlation = Field(
        0.7,
        description="The correlation of up calls with the power system being short, and of down "
        "calls with it being long.",
    )


class Quantile(Forecasts):
    """Values that each series stays below with probability `level`."""

    level: Annotated[float, Field(strict=True, ge=0.001, le=0.999)] = Field(
        description="The probability with which each series stays below the values given here."
    )


class PastDay(Schema):
    """What was forecast for a delivery day and what happened, in the horizon's zone and steps."""

    delivery_day: date = Field(description="The past day, in the horizon's time zone.")
    forecasts: Forecasts = Field(default_factory=Forecasts, description="What was forecast for it.")
    actuals: Outcome = Field(description="What happened on it.")


class Uncertainty(Schema):
    """A series follows `history` or `quantiles` if they hold it, and otherwise its error model."""

    samples: Annotated[int, Field(strict=True, ge=1)] = Field(
        10_000,
        description="The number of Monte Carlo paths drawn. Left out, it is raised to `scenarios` "
        "if that is more; a backtest draws each of its `error_days` once.",
    )
    scenarios: Annotated[int, Field(strict=True, ge=1)] = Field(
        200,
        description="The number of weighted paths kept to plan on. Left out, it is lowered to "
        "`samples` if that is less.",
    )
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**32)] | None = Field(
        None, description="The same seed gives the same scenarios. By default 0."
    )
    seven_intervals: bool = Field(
        False,
        description="Whether normal load and price errors are rounded to whole standard "
        "deviations, from -3 to 3.",
    )
    day_ahead_price: PriceError = Field(
        default_factory=PriceError, description="The error of the day-ahead price."
    )
    intraday_price: IntradayPriceError = Field(
        default_factory=IntradayPriceError, description="The error of an intraday auction's price."
    )
    renewables: RenewableError = Field(
        default_factory=RenewableError, description="The error of wind and solar power."
    )
    loads: LoadError = Field(
        default_factory=LoadError, description="The error of the demand for power and heat."
    )
    imbalance: ImbalanceError = Field(
        default_factory=ImbalanceError, description="The error of the shortage and surplus prices."
    )
    reserve_prices: ReservePriceError = Field(
        default_factory=ReservePriceError,
        description="The error of the capacity and activation prices.",
    )
    calls: CallError = Field(
        default_factory=CallError, description="How the calls on reserve vary."
    )
    response_persistence: Persistence = Field(
        0.85,
        description="The correlation of errors an hour apart, for the customers' response ratio "
        "and for series with no error model of their own.",
    )
    quantiles: Annotated[list[Quantile], Field(max_length=99)] = Field(
        default_factory=list,
        description="Quantile forecasts, which take the place of a series' error model. A series "
        "needs at least two levels.",
    )
    history: list[PastDay] = Field(
        default_factory=list,
        description="Past days whose errors are drawn, in place of the error models of the series "
        "that they hold.",
    )

    @property
    def counts(self) -> tuple[int, int]:
        """Samples and scenarios. A default gives way to the other number where that was given."""
        samples, scenarios = self.samples, self.scenarios
        if "samples" not in self.model_fields_set:
            return max(samples, scenarios), scenarios
        if "scenarios" not in self.model_fields_set:
            return samples, min(samples, scenarios)
        return samples, scenarios
