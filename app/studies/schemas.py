from pydantic import Field

from app.jobs.schemas import JobOptions
from app.schedules.schemas import PlanningRequest
from solver_core.schema.evaluation import Study, StudyRequest


class StudyBody(JobOptions, StudyRequest):
    request: PlanningRequest = Field(  # type: ignore[assignment]
        description="The schedule request that every case starts from."
    )


class StoredStudy(Study):
    id: str
    next: None = None
