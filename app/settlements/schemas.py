"""A settlement on the wire."""

from pydantic import BaseModel, Field

from app.jobs.schemas import JobOptions
from solver_core.base.fields import Schema
from solver_core.schema.evaluation import Actuals, DispatchMode, Settlement


class SettlementRequest(Schema):
    schedule_id: str = Field(
        description="The id of the schedule to settle, which must have succeeded."
    )
    actuals: Actuals = Field(
        description="What happened. A series that is left out is settled at its forecast or "
        "default, with a warning."
    )
    dispatch: DispatchMode = Field(
        "hindsight",
        description="How the plant was run: `hindsight` knows the whole day, `causal` only its "
        "past, and `metered` takes every asset's `power_mw` from `actuals`. The answer's "
        "`dispatch_mode` repeats it.",
    )


class SettlementBody(JobOptions, SettlementRequest):
    pass


class SettlementHeading(BaseModel):
    id: str
    schedule_id: str


class StoredSettlement(Settlement, SettlementHeading):
    pass
