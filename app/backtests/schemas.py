from pydantic import Field

from app.jobs.schemas import JobOptions
from app.schedules.schemas import PlanningRequest
from solver_core.schema.backtest import Backtest, BacktestRequest


class BacktestBody(JobOptions, BacktestRequest):
    request: PlanningRequest = Field(
        description=BacktestRequest.model_fields["request"].description
    )


class StoredBacktest(Backtest):
    id: str
