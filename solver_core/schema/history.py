"""A table of the past, and which of its columns stands for which series."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from solver_core.base.fields import Extended, Id, Instant, Number, Schema
from solver_core.schema.kinds import series_fields, with_fields

MOST_PREDICTORS = 12
_COLUMNS = "A column of `history` for each id. "


class History(Schema):
    """A table by columns. A row holds from its `start`; null is a missing value."""

    start: list[Instant] = Field(
        min_length=1, description="Each row's start, as a time with an offset."
    )
    end: list[Instant] | None = Field(
        None, description="Each row's end. By default a row lasts as a point of a series does."
    )
    columns: dict[Id, list[Number | None]] = Field(
        min_length=1, description="By name: a value for each row, or null where it is missing."
    )


def column_named(name: str, names: Collection[str]) -> str:
    """The column of this name or else the only one that differs in letter case, if there is one."""
    alike = [each for each in names if each.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


class Column(Schema):
    """(column − minus) / divide_by × scale + offset, kept between `min` and `max`."""

    column: Id = Field(description="The name of a column of `history`.")
    minus: Id | None = Field(
        None, description="The name of a column to subtract from it. By default none."
    )
    divide_by: Id | None = Field(
        None,
        description="The name of a column to divide by; where that is 0, so is the ratio. By "
        "default none.",
    )
    scale: Number = Field(1, description="A factor, such as 0.001 to turn kW into MW.")
    offset: Number = Field(0, description="Added after scaling, in the unit of the series.")
    min: Number | None = Field(
        None,
        description="Lower results are raised to this, in the unit of the series. By default no "
        "limit.",
    )
    max: Number | None = Field(
        None,
        description="Higher results are lowered to this, in the unit of the series. By default no "
        "limit.",
    )


def _source_form(source: Any) -> str:
    return "<name>" if isinstance(source, str) else "<column>"


Source = Annotated[
    Annotated[Id, Tag("<name>")] | Annotated[Column, Tag("<column>")], Discriminator(_source_form)
]


class ReserveColumns(Schema):
    capacity_price: Source | None = Field(
        None, description="The column of the highest accepted price, in money per MW and hour."
    )
    activation_price: Source | None = Field(
        None, description="The column of the price of called energy, in money per MWh."
    )
    call_share: Source | None = Field(
        None, description="The column of the share of an award that is called."
    )


class GridColumns(Schema):
    import_limit_mw: Source | None = Field(
        None, description="The column of the most that may be drawn, in MW."
    )
    export_limit_mw: Source | None = Field(
        None, description="The column of the most that may be fed in, in MW."
    )
    import_fee_per_mwh: Source | None = Field(
        None, description="The column of the fee on what is drawn, in money per MWh."
    )
    export_fee_per_mwh: Source | None = Field(
        None, description="The column of the fee on what is fed in, in money per MWh."
    )


@with_fields(series_fields(Source, lead=_COLUMNS))
class ForecastColumns(Schema, Extended):
    """Shaped as `forecasts`, with a column of the history in place of each series."""

    day_ahead_price: Source | None = Field(
        None, description="The column of the day-ahead price, in money per MWh."
    )
    shortage_price: Source | None = Field(
        None, description="The column of what a shortage costs, in money per MWh."
    )
    surplus_price: Source | None = Field(
        None, description="The column of what a surplus earns, in money per MWh."
    )
    intraday_price: Source | None = Field(
        None,
        description="The column of the intraday price, in money per MWh. Among a backtest's "
        "`actuals`, it opens an intraday auction.",
    )
    reserve: dict[Id, ReserveColumns] = Field(
        default_factory=dict,
        description="The columns of prices and calls, by the id of a reserve product.",
    )
    grid: GridColumns | None = Field(
        None, description="The columns of the connection's limits and fees."
    )


@with_fields(series_fields(Source, outcome_only=True, lead=_COLUMNS))
class ActualColumns(ForecastColumns):
    """Shaped as a settlement's `actuals`, with a column of the history for each series."""


class HistorySources(Schema):
    """What a backtest and a forecast both start from."""

    history: History = Field(description="The table of past prices, power and forecasts.")
    forecasts: ForecastColumns = Field(
        default_factory=ForecastColumns,
        description="The columns that hold your own forecasts. They must have been known before "
        "each gate, which nothing can check.",
    )
    actuals: ActualColumns = Field(description="The columns that hold what happened.")
    forecaster: Literal["learned", "simple"] = Field(
        "learned",
        description="How prices with no column under `forecasts` are forecast: by a model fitted "
        "to the history (`learned`), or from recent days (`simple`).",
    )
    predictors: Annotated[list[Source], Field(max_length=MOST_PREDICTORS)] | None = Field(
        None,
        description="Columns known before the gate that explain the day-ahead price, such as the "
        "zone's wind, solar and load forecasts. By default, the power columns of `forecasts`.",
    )
    error_days: Annotated[int, Field(strict=True, ge=0, le=366)] = Field(
        60,
        description="The number of past days whose errors become scenarios; 0 uses the error "
        "models alone.",
    )
    min_error_days: Annotated[int, Field(strict=True, ge=1, le=366)] = Field(
        7,
        description="With fewer complete days among its `error_days`, a backtest skips a day and "
        "a forecast refuses it.",
    )
