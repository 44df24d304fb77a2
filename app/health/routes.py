import asyncio
import secrets
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel, Field

from app.database.engine import UNREACHABLE
from app.health.metrics import exposition
from app.http.callers import bearer_token, tenant_of
from app.http.openapi import problems
from app.runtime import Runtime, Service
from app.worker.presence import ready_workers

router = APIRouter(tags=["health"], responses=problems(403))


class Liveness(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(BaseModel):
    status: Literal["ok", "unavailable"]
    database: bool = Field(description="Whether it answers and takes writes.")
    workers: int = Field(description="How many have loaded the solver and are taking jobs.")


@router.get("/healthz")
async def get_liveness() -> Liveness:
    """Whether this process is up."""
    return Liveness()


@router.get("/readyz", responses={503: {"model": Readiness}})
async def get_readiness(runtime: Service, response: Response) -> Readiness:
    """Whether a job sent now would be stored and run."""
    try:
        workers = await asyncio.to_thread(_count_workers, runtime)
        database = await runtime.takes_writes()
    except UNREACHABLE:
        database, workers = False, 0
    is_ready = database and workers > 0
    response.status_code = 200 if is_ready else 503
    return Readiness(status="ok" if is_ready else "unavailable", database=database, workers=workers)


def _count_workers(runtime: Runtime) -> int:
    with runtime.database.read() as connection:
        return ready_workers(connection, runtime.settings)


@router.get("/metrics", response_class=PlainTextResponse, responses=problems(401, 503))
async def get_metrics(request: Request, runtime: Service) -> Response:
    """For Prometheus. A tenant's key shows that tenant's jobs; `VPP_METRICS_TOKEN` shows all."""
    token, given = runtime.settings.metrics_token, bearer_token(request).encode()
    is_operator = token and secrets.compare_digest(token.get_secret_value().encode(), given)
    tenant = None if is_operator or await runtime.is_open() else await tenant_of(request)
    is_up = await asyncio.to_thread(runtime.database.answers)
    is_writable = is_up and await runtime.takes_writes()
    content = await asyncio.to_thread(
        exposition, runtime, tenant, is_up=is_up, is_writable=is_writable
    )
    return Response(content, media_type=CONTENT_TYPE_PLAIN_0_0_4)
