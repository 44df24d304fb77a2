"""The times that a request plans, so that a file's faults at other times need not refuse it."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import islice, product
from typing import Any
from zoneinfo import ZoneInfoNotFoundError

from app.formats.imports.faults import Needed
from app.formats.places import Place
from solver_core.base.timeline import Horizon, Timeline
from solver_core.schema.presets import fill_timezone

_MAX_HORIZONS = 4000
_EARLIEST, _LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


def timeline_at(place: Place, document: Any) -> Timeline | None:
    """The one horizon of a schedule. A study may vary its horizon, and a backtest has many."""
    if not isinstance(document, dict) or "request" in document:
        return None
    return _timeline(_horizon_at(place, document))


def needed_at(place: Place, document: Any) -> Needed:
    """The times planned with the file at this place. None where the request leaves them open."""
    if not isinstance(document, dict):
        return None
    if "request" not in document:
        return _spans([_horizon_at(place, document)])
    horizon = _horizon_at(place[1:], document["request"])
    if "history" in document:
        return _of_backtest(document, horizon or {})
    return _of_study(document.get("vary"), horizon) if horizon else None


def _horizon_at(place: Place, request: Any) -> dict[str, Any] | None:
    horizon = fill_timezone(request).get("horizon") if isinstance(request, dict) else None
    if not isinstance(horizon, dict):
        return None
    if place[:2] == ("uncertainty", "history") and isinstance(place[2], int):
        return _on_day(horizon, request["uncertainty"]["history"][place[2]].get("delivery_day"))
    return horizon


def _on_day(horizon: dict[str, Any], day: object) -> dict[str, Any]:
    return horizon | {"delivery_day": day, "start": None, "steps": None}


def _of_backtest(backtest: dict[str, Any], horizon: dict[str, Any]) -> Needed:
    """Earlier days only train the forecasts, which pass over incomplete ones."""
    if isinstance(days := backtest.get("days"), list):
        return _spans(_on_day(horizon, day) for day in days)
    first, last = (_timeline(_on_day(horizon, backtest.get(k))) for k in ("first_day", "last_day"))
    return [(first.start if first else _EARLIEST, last.end if last else _LATEST)]


def _of_study(vary: object, horizon: dict[str, Any]) -> Needed:
    if not isinstance(vary, dict) or not all(isinstance(each, list) for each in vary.values()):
        return None
    # A preset may set the time zone.
    if {"horizon", "market", "market.preset"} & vary.keys():
        return None
    varied = [name for name in vary if str(name).startswith("horizon.")]
    fields = [name.removeprefix("horizon.") for name in varied]
    cases = product(*(vary[name] for name in varied))
    return _spans(horizon | dict(zip(fields, case, strict=True)) for case in cases)


def _spans(horizons: Iterable[dict[str, Any] | None]) -> Needed:
    timelines = [_timeline(horizon) for horizon in islice(horizons, _MAX_HORIZONS)]
    if not 0 < len(timelines) < _MAX_HORIZONS or None in timelines:
        return None
    return [span_of(timeline) for timeline in filter(None, timelines)]


def span_of(timeline: Timeline) -> tuple[datetime, datetime]:
    """Unlike `Timeline.end`, this lays out no steps, whose number is still unchecked."""
    step = timedelta(minutes=timeline.step_minutes)
    steps = min(timeline.steps, (_LATEST - timeline.start) // step)
    return timeline.start, timeline.start + steps * step


def _timeline(given: object) -> Timeline | None:
    """None for a faulty horizon, which the request's own check goes on to name."""
    try:
        horizon = Horizon.model_validate(given)
        is_complete = horizon.delivery_day or (horizon.start and horizon.steps)
        return Timeline.of(horizon) if is_complete else None
    except (ValueError, OSError, OverflowError, ZoneInfoNotFoundError):
        return None
