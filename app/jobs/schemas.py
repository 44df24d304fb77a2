"""A job on the wire."""

from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field

from app.problems import Explanation
from solver_core.base.errors import Breach, Infeasible, InvalidRequest, PlanningError
from solver_core.base.fields import Instant, Schema
from solver_core.schema.results import Progress

Kind = Literal["schedule", "settlement", "study", "backtest", "forecast"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

ACTIVE = ("queued", "running")
COLLECTIONS: dict[Kind, str] = {
    "schedule": "schedules",
    "settlement": "settlements",
    "study": "studies",
    "backtest": "backtests",
    "forecast": "forecasts",
}


class JobOptions(Schema):
    """What any request for a job may add."""

    webhook_url: Annotated[str, Field(max_length=2000)] | None = Field(
        None,
        description="Over HTTP: a URL that is told when the job ends, on a host that the operator "
        "has listed. By default none.",
    )


class JobError(Explanation):
    """Why a job failed."""

    breaches: list[Breach] = Field(default_factory=list, description="Of an infeasible request.")

    @classmethod
    def of(cls, code: str, detail: str) -> Self:
        return cls.model_validate({**cls.naming(code), "detail": detail})

    @classmethod
    def from_planning(cls, error: PlanningError) -> Self:
        faults = error.faults if isinstance(error, InvalidRequest) else []
        breaches = error.breaches if isinstance(error, Infeasible) else []
        evidence = {"errors": faults, "breaches": breaches}
        return cls.of(error.code, str(error)).model_copy(update=evidence)


class Job(BaseModel):
    id: str
    kind: Kind
    status: Status
    progress: Progress
    error: JobError | None
    attempts: int = Field(description="The most starts that any one of its solves has needed.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    deadline: datetime | None
    result_url: str | None = Field(description="The path of the result, once there is one.")
    name: str | None = Field(None, description="Of the schedule that it plans or settles.")
    delivery_day: date | None = Field(None, description="Of that schedule.")
    portfolio_id: str | None = Field(None, description="The stored portfolio that it uses.")
    follows: str | None = Field(None, description="The schedule that it continues.")
    schedule_id: str | None = Field(None, description="The schedule that it settles.")


class ScheduleOptions(JobOptions):
    deadline: Instant | None = Field(
        None,
        description="Over HTTP: the gate closure, as a time with an offset. By then a plan is "
        "stored, or the job has failed. By default none.",
    )
