"""A schedule on the wire."""

from datetime import date, datetime
from typing import Any

from pydantic import BaseModel, Field, RootModel, create_model

from app.jobs.schemas import ScheduleOptions
from app.portfolios.schemas import PortfolioChoice
from solver_core.schema.evaluation import SettledDispatch
from solver_core.schema.forecasts import Outcome
from solver_core.schema.market import Direction
from solver_core.schema.portfolio import Portfolio
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import ProfitBreakdown, Summary


class PlanningRequest(PortfolioChoice, ScheduleRequest):
    """Has either `portfolio` or `portfolio_id`."""

    portfolio: Portfolio | None = Field(  # type: ignore[assignment]
        None, description="The plant: its grid connection and assets. Give this or `portfolio_id`."
    )


class NewSchedule(ScheduleOptions, PlanningRequest):
    """Has either `portfolio` or `portfolio_id`."""


# Its objects are laid over the inherited ones, so no field within them is required either.
_CHANGES: dict[str, Any] = {
    name: (dict[str, Any] | None, Field(None, description="Only the fields that change."))
    for name in (
        "portfolio",
        "horizon",
        "market",
        "uncertainty",
        "state",
        "risk",
        "options",
        "solver",
    )
}
FollowUp = create_model(
    "FollowUp",
    __base__=NewSchedule,
    __doc__="Continues a schedule. It inherits the portfolio and all else that it leaves out.",
    follows=(str, Field(description="The id of a schedule that has succeeded.")),
    **_CHANGES,
)


class ScheduleBody(RootModel[NewSchedule | FollowUp]):
    pass


class ScheduleHeading(BaseModel):
    id: str
    portfolio_id: str | None
    portfolio_revision: int | None
    delivery_day: date = Field(description="The local day on which the horizon starts.")
    start: datetime
    end: datetime
    created_at: datetime
    name: str | None = None
    follows: str | None = Field(None, description="The schedule that it continues.")
    as_of: datetime | None = None


class Schedule(Summary, ScheduleHeading):
    pass


class DispatchRow(SettledDispatch):
    """One asset in one step of one scenario. Quantities that its kind lacks are left out."""

    scenario: str
    end: datetime


class ScenarioResult(BaseModel):
    """Lists hold one value per step."""

    id: str
    probability: float
    profit: float
    profit_breakdown: ProfitBreakdown
    inputs: Outcome = Field(description="As given or drawn, before outages and price response.")
    grid: dict[str, list[float]] = Field(
        description="export_mw, loss_mw, cleared_mw, surplus_mw, shortage_mw and backup_used_mw."
    )
    reserve: dict[str, dict[Direction, dict[str, list[float]]]] = Field(
        description="By product and direction: delivered_mw, undelivered_mw and unbacked_mw."
    )


class LineFlow(BaseModel):
    from_bus: str
    to_bus: str
    p_mw: float | None = Field(description="At the from end.")
    q_mvar: float | None
    apparent_mva: float | None = Field(description="At the end where it is larger.")
    limit_mva: float | None


class NetworkState(BaseModel):
    """The AC power flow of one step of one scenario. Figures are null if it has no solution."""

    scenario: str
    start: datetime
    end: datetime
    export_mw: float | None
    loss_mw: float | None
    voltage_pu: dict[str, float | None] = Field(description="By bus.")
    lines: list[LineFlow]
