"""Checks a request for a forecast."""

from typing import Any

from app.jobs.drafts import Draft, UnitDraft
from app.runtime import Runtime
from solver_core.forecasting.forecast import parse_forecast

TIME_LIMIT_S = 300


def draft_forecast(_runtime: Runtime, _tenant: str, body: dict[str, Any]) -> Draft:
    request = parse_forecast(body)
    return Draft(body, [UnitDraft(TIME_LIMIT_S)], delivery_day=request.horizon.delivery_day)
