"""What each kind of unit computes. Only the solver process imports this."""

import json
import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from app.jobs.schemas import Kind
from app.worker.messages import Best, Fallback, Message, Task
from solver_core import evaluation, solve
from solver_core.evaluation.backtest import parse_backtest, run_unit, summarise
from solver_core.forecasting.forecast import forecast, parse_forecast
from solver_core.inputs import parse_request
from solver_core.results.archive import plan_from_bytes
from solver_core.results.plan import Plan
from solver_core.schema.backtest import BacktestRequest, Unit, UnitResult
from solver_core.schema.request import ScheduleRequest

Send = Callable[[Message], None]


def compute(task: Task, send: Send) -> bytes:
    return _KINDS[task.kind](task, send)


def warm_up() -> None:
    """Solve something tiny, so that no job waits for the libraries that load on first use."""
    request = {
        "portfolio": {
            "grid": {"import_limit_mw": 1, "export_limit_mw": 1},
            "storages": [{"id": "cell", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}],
        },
        "horizon": {"start": "2026-01-01T00:00:00Z", "steps": 2},
        "forecasts": {"day_ahead_price": [10, 20]},
        "uncertainty": {"samples": 20, "scenarios": 2},
    }
    solve(parse_request(request), threads=1)


def _schedule(task: Task, send: Send) -> bytes:
    asked = parse_request(json.loads(task.request))

    def packed(plan: Plan) -> bytes:
        request = plan.request.model_copy(update={"solver": asked.solver})
        return pickle.dumps(replace(plan, request=request), pickle.HIGHEST_PROTOCOL)

    plan = solve(
        _within(asked, task.time_limit_s),
        threads=task.threads,
        on_progress=send,
        on_plan=lambda plan: send((Fallback if plan.summary.fallback else Best)(packed(plan))),
    )
    return packed(plan)


def _settlement(task: Task, send: Send) -> bytes:
    plan = plan_from_bytes(task.input)
    plan = replace(plan, request=_within(plan.request, task.time_limit_s))
    asked = json.loads(task.request)
    actuals, mode = evaluation.parse_actuals(asked["actuals"]), asked.get("dispatch", "hindsight")
    settlement = evaluation.settle(
        plan, actuals, dispatch=mode, threads=task.threads, on_progress=send
    )
    return settlement.model_dump_json().encode()


def _study(task: Task, _send: Send) -> bytes:
    if task.sums_up:
        return json.dumps({"items": [json.loads(item) for item in task.earlier]}).encode()
    only = {name: [value] for name, value in json.loads(task.input).items()}
    [case] = evaluation.study_cases(
        evaluation.parse_study(json.loads(task.request) | {"vary": only})
    )
    item = evaluation.run_case(*case, solve=solve, threads=task.threads)
    return item.model_dump_json().encode()


def _backtest(task: Task, _send: Send) -> bytes:
    backtest = _parsed_backtest(task.request)
    earlier = map(UnitResult.model_validate_json, task.earlier)
    if task.sums_up:
        return summarise(backtest, earlier).model_dump_json().encode()
    unit = Unit.model_validate_json(task.input)
    result = run_unit(backtest, unit, next(earlier, None), threads=task.threads)
    return result.model_dump_json().encode()


def _forecast(task: Task, _send: Send) -> bytes:
    return forecast(parse_forecast(json.loads(task.request))).model_dump_json().encode()


@lru_cache(maxsize=1)
def _parsed_backtest(request: bytes) -> BacktestRequest:
    return parse_backtest(json.loads(request))


def _within(request: ScheduleRequest, limit_s: float) -> ScheduleRequest:
    solver = request.solver.model_copy(update={"time_limit_s": limit_s})
    return request.model_copy(update={"solver": solver})


_KINDS: dict[Kind, Callable[[Task, Send], bytes]] = {
    "schedule": _schedule,
    "settlement": _settlement,
    "study": _study,
    "backtest": _backtest,
    "forecast": _forecast,
}
