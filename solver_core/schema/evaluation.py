"""Settlements and studies: what is asked for, and what comes back."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, JsonValue

from solver_core.base.errors import Breach
from solver_core.base.fields import Extended, Id, InputWarnings, Result, Schema, Series
from solver_core.schema.forecasts import Outcome
from solver_core.schema.kinds import QUANTITIES, with_fields
from solver_core.schema.market import Direction
from solver_core.schema.results import NetworkCheck, ProfitBreakdown, Summary, UnmetAward

Settings = dict[str, JsonValue]
# `generators`, `storage`, `customers`, or the name of another kind that holds reserve.
ReserveSource = str


DispatchMode = Literal["hindsight", "causal", "metered"]


class Actuals(Outcome):
    """What really happened, shaped as the forecasts."""

    available: dict[Id, Series] = Field(
        default_factory=dict,
        description="By asset id: a series from 0 to 1 that scales its power, for outages. By "
        "default as in the schedule.",
    )
    input_warnings: InputWarnings = Field(default_factory=list)


class SettledStep(Result):
    start: datetime
    end: datetime
    day_ahead_price: float
    shortage_price: float
    surplus_price: float
    cleared_mw: float = Field(description="The bid curve at the true price; sale is positive.")
    export_mw: float
    loss_mw: float
    surplus_mw: float
    shortage_mw: float
    backup_used_mw: float
    intraday_mw: float = Field(0, description="All intraday trades; sale is positive.")


class SettledReserve(Result):
    product: str
    direction: Direction
    start: datetime
    offered_mw: float
    delivered_mw: float
    undelivered_mw: float
    unbacked_mw: float


@with_fields({name: (float | None, Field(None, description=d)) for name, d in QUANTITIES.items()})
class SettledDispatch(Result, Extended):
    """One asset in one step. Quantities that its kind lacks are null."""

    asset: str
    kind: str
    start: datetime
    power_mw: float = Field(description="Injection is positive, so loads are negative.")
    reactive_mvar: float | None = None
    on: bool | None = None


class Settlement(Result):
    """A schedule's bids and offers against the day as it happened, at the true prices."""

    currency: str
    timezone: str = Field(description="Of the schedule's horizon. Instants are UTC.")
    profit: float
    profit_breakdown: ProfitBreakdown
    expected_profit: float = Field(description="What the schedule promised.")
    imbalance_mwh: float
    undelivered_mwh: float
    shed_mwh: float
    warnings: list[str]
    unmet_awards: list[UnmetAward]
    breaches: list[Breach]
    network: NetworkCheck | None
    steps: list[SettledStep]
    reserves: list[SettledReserve]
    dispatch: list[SettledDispatch]
    dispatch_mode: DispatchMode = Field("hindsight", description="The `dispatch` that was used.")


Vary = Annotated[
    dict[str, Annotated[list[JsonValue], Field(min_length=1)]],
    Field(
        min_length=1,
        description="Values by dotted setting; every combination is solved. A list item is named "
        "by its id or position, and `*` names them all.",
        examples=[{"risk.beta": [0, 1], "portfolio.storages.battery.capacity_mwh": [2, 4]}],
    ),
]


class StudyRequest(Schema):
    """The request stays as written, so that presets and defaults follow the varied settings.

    Each case is checked as a whole, which is also where a NaN is refused.
    """

    model_config = ConfigDict(allow_inf_nan=True)

    request: dict[str, Any] = Field(description="The schedule request that every case starts from.")
    vary: Vary


class CaseFigures(Result):
    """Means over the scenarios. Lists hold one value per step."""

    starts: list[datetime]
    end: datetime = Field(description="Of the last step.")
    timezone: str
    day_ahead_price: list[float]
    baseline_mw: list[float] = Field(description="Demand before the price response.")
    demand_mw: list[float] = Field(description="Demand after it.")
    cleared_mw: list[float]
    export_mw: list[float]
    power_mw: dict[str, list[float]] = Field(description="Injection by asset kind.")
    bought_mwh: float = Field(description="In the day-ahead market.")
    sold_mwh: float
    generated_mwh: float = Field(description="By the generators, without renewables.")
    demand_mwh: float
    offered_mw_h: dict[Direction, float] = Field(description="Reserve offered over the horizon.")
    reserve_mw_h: dict[ReserveSource, dict[Direction, float]] = Field(
        description="Reserve held for the offers; customers count at their firm ratio."
    )
    reserve_cost: float = Field(
        description="Capacity and deployment costs of units and customers, and backup bought."
    )


class SolvedCase(Summary):
    """The settings of one case, its schedule's summary, and figures for tables and plots."""

    settings: Settings
    seed: int | None = Field(description="Of its scenarios; null when they were given.")
    figures: CaseFigures
    cpu_time_s: float
    error: None = None


class CaseError(Result):
    code: str
    detail: str


class FailedCase(Result):
    settings: Settings
    status: Literal["failed"] = "failed"
    error: CaseError


StudyItem = Annotated[SolvedCase | FailedCase, Field(discriminator="status")]


class Study(Result):
    items: list[StudyItem] = Field(
        min_length=1, description="The last setting in `vary` changes fastest."
    )
