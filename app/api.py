"""The HTTP application."""

from functools import partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from fastapi_offline import FastAPIOffline
from starlette.middleware.gzip import GZipMiddleware

from app.backtests import routes as backtests
from app.forecasts import routes as forecasts
from app.health import routes as health
from app.http.callers import authenticated
from app.http.errors import handle_errors
from app.http.metrics import start_counting_faults
from app.http.middleware import Envelope
from app.http.openapi import complete, problems
from app.imports import routes as imports
from app.jobs import routes as jobs
from app.portfolios import routes as portfolios
from app.runtime import Runtime
from app.schedules import routes as schedules
from app.settlements import routes as settlements
from app.studies import routes as studies
from app.web import router as front_page


def create_app(runtime: Runtime) -> FastAPI:
    app = FastAPIOffline(
        title="vpp-scheduler",
        summary="Day-ahead energy bids and reserve offers for a virtual power plant.",
        version=version("vpp-scheduler"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.runtime = runtime
    # Jobs come first: routes are tried in order, and theirs are polled.
    subjects = (jobs, schedules, portfolios, settlements, studies, backtests, forecasts, imports)
    for subject in subjects:
        refusals = problems(401, 403, 404, 422, 503)
        app.include_router(subject.router, dependencies=[authenticated], responses=refusals)
    app.include_router(health.router)
    app.include_router(front_page)
    handle_errors(app)
    routes = iter_route_contexts(app.routes)
    start_counting_faults((verb, one.path or "") for one in routes for verb in one.methods or ())
    app.add_middleware(GZipMiddleware, minimum_size=1000, compresslevel=2)
    app.add_middleware(Envelope, runtime=runtime)
    app.openapi = partial(complete, app)  # type: ignore[method-assign]
    return app
