"""What an import takes and gives."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


class ImportOptions(BaseModel):
    """Each setting is needed only where the file leaves the matter open."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    timezone: str | None = Field(
        None, description="Of times that state none, such as Europe/Copenhagen or UTC."
    )
    column: str | None = Field(None, description="The column to read, by the start of its name.")
    area: str | None = Field(None, description="The area to read, such as DK2, ES or N.Y.C.")
    step_minutes: int | None = Field(
        None, ge=1, le=1440, description="The resolution to read; nothing is resampled."
    )
    where: str | None = Field(
        None, description="Labels that the rows must have, separated by ';', such as 'Sequence 1'."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook, or file of an archive.")
    time_column: str | None = Field(None, description="The column of times, by its name's start.")
    period_column: str | None = Field(
        None, description="The column that numbers each date's periods, by its name's start."
    )
    time_marks: Literal["start", "end"] | None = Field(
        None, description="Whether a row's time is the start or the end of its interval."
    )
    date_order: DateOrder | None = Field(None, description="The order of day, month and year.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(None, description="Of text with no byte-order mark: cp1250, ...")
    unit: str | None = Field(None, description="Of a column that states none, such as kWh.")
    to_mw: bool = Field(False, description="Convert kW, or energy per interval, to mean MW.")
    currency: str | None = Field(
        None, pattern=r"^[A-Z]{3}$", description="Convert prices to this, such as EUR, per MWh."
    )
    exchange_rate: float | None = Field(
        None,
        gt=0,
        le=1e6,
        description="What 1 of the file's currency is worth: 0.134 for DKK in EUR.",
    )


class ImportedPoint(BaseModel):
    start: datetime
    end: datetime
    value: float


class ImportedSeries(BaseModel):
    """One series in time order. Its `items` are a series of a request as they stand."""

    format: str = Field(description="The layout that was recognised.")
    series: str = Field(description="The column that was read, and the labels of its rows.")
    unit: str | None = Field(description="Such as EUR/MWh, MW or MWh per 15 minutes.")
    items: list[ImportedPoint]
    file_unit: str | None = Field(None, description="Before `to_mw` or `currency` converted it.")
    warnings: list[str]


class ImportedTable(BaseModel):
    """Several series on the same rows, in time order. An empty cell is None."""

    starts: list[datetime]
    ends: list[datetime]
    columns: dict[str, list[float | None]]
    units: dict[str, str | None]
    file_units: dict[str, str | None]
    title: str
    warnings: list[str]
