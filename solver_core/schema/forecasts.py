"""What is expected tomorrow, as one forecast or as explicit scenarios."""

from typing import Annotated

from pydantic import Field

from solver_core.base.fields import Extended, Id, Schema, Series
from solver_core.schema.kinds import RECORDS, by_id, series_fields, with_fields


class ReserveForecast(Schema):
    capacity_price: Series | None = Field(
        None,
        description="The highest price that the auction accepts, in money per MW and hour. A plan "
        "needs it for each product.",
    )
    activation_price: Series | None = Field(
        None,
        description="The price of called energy, in money per MWh: received for up, paid for "
        "down. By default the day-ahead price.",
    )
    call_share: Series | None = Field(
        None,
        description="The share of the award that is called; on a symmetric product, negative for "
        "down. By default 0.",
    )


class GridForecast(Schema):
    """The connection by step. The limits under `portfolio.grid` hold as well."""

    import_limit_mw: Series | None = Field(
        None, description="The most that may be drawn, in MW. By default the portfolio's limit."
    )
    export_limit_mw: Series | None = Field(
        None, description="The most that may be fed in, in MW. By default the portfolio's limit."
    )
    import_fee_per_mwh: Series | None = Field(
        None,
        description="The fee on what the site draws, in money per MWh. It is known in advance, "
        "and negative for a reward; by default 0.",
    )
    export_fee_per_mwh: Series | None = Field(
        None,
        description="The fee on what the site feeds in, in money per MWh. It is known in advance, "
        "and negative for a premium; by default 0.",
    )


@with_fields(
    series_fields(Series)
    | {each.name: by_id(each.annotation, each.description) for each in RECORDS}
)
class Forecasts(Schema, Extended):
    """The series that describe a day. Each is one number, one per step, or a list of points."""

    day_ahead_price: Series | None = Field(
        None, description="The day-ahead auction's price, in money per MWh. A plan needs it."
    )
    intraday_price: Series | None = Field(
        None,
        description="The intraday price, in money per MWh. Once the day-ahead result is held, it "
        "opens the next intraday market; by default none is open.",
    )
    shortage_price: Series | None = Field(
        None,
        description="What a shortage against the position costs, in money per MWh. By default the "
        "day-ahead price, or a later intraday price, plus 10% of its size.",
    )
    surplus_price: Series | None = Field(
        None,
        description="What a surplus over the position earns, in money per MWh. By default the "
        "day-ahead price, or a later intraday price, less 10% of its size.",
    )
    reserve: dict[Id, ReserveForecast] = Field(
        default_factory=dict, description="Prices and calls, by the id of a reserve product."
    )
    grid: GridForecast | None = Field(
        None,
        description="The connection's limits and fees by step. By default the portfolio's limits, "
        "and no fees.",
    )


@with_fields(series_fields(Series, outcome_only=True))
class Outcome(Forecasts):
    """One course of the day: overrides the forecasts series by series."""


class Scenario(Outcome):
    """One possible course of the day, which overrides the forecasts series by series."""

    id: Id = Field(description="A name that no other scenario has.")
    probability: Annotated[float, Field(strict=True, gt=0, le=1)] = Field(
        description="Its weight. Those of all scenarios sum to 1; each may be rounded to six "
        "decimals."
    )
