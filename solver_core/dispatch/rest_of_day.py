"""Cuts a request down to the steps that are left, and puts the whole day together again.

Series are found by their shape in the JSON, so a new kind of asset needs no change here.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import zip_longest
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from solver_core.base.fields import Series
from solver_core.base.series import to_steps
from solver_core.base.timeline import Timeline
from solver_core.dispatch.inheritance import Document
from solver_core.inputs import parse_request
from solver_core.results.plan import Plan
from solver_core.schema.kinds import RECORDS
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import day_timeline

_SERIES: TypeAdapter[Series] = TypeAdapter(Series)
# The columns of these tables, such as charging sessions, look like series but are not by step.
_TABLES = {records.name for records in RECORDS}
_EXPECTATIONS = (
    ("forecasts",),
    ("scenarios",),
    ("uncertainty", "quantiles"),
    ("state",),
    ("market", "backup"),
)
_INTRADAY_VOLUMES = (("commitments", "intraday_mw"), ("commitments", "intraday_trades"))
_RESULTS = (("commitments",), ("clearing_prices",))


def first_step_left(timeline: Timeline, as_of: datetime | None) -> int | None:
    """The step that is running at `as_of`; None outside the horizon."""
    if as_of is None or not timeline.start <= as_of < timeline.end:
        return None
    return timeline.steps_between(timeline.start, as_of).stop


def on_steps_of(previous: Plan, document: Document, first: int) -> Document:
    """A follow-up with its series on the steps of `previous`.

    They may be given for the whole day or for the steps left, and an intraday result also for
    the steps that were traded.
    """
    timeline, day_steps = previous.timeline, day_timeline(previous.request).steps
    open_from = int(np.argmax(previous.stage.open_steps))

    def fitted(series: list[Any], *starts: int, before: float | None = None) -> list[Any]:
        if len(series) == day_steps and not isinstance(series[0], dict):
            return series[-timeline.steps :]
        for start in (0, *starts):
            with suppress(ValueError):
                values = _values(series, _from(timeline, start))
                return (
                    [values[0] if before is None else before] * start + values if start else series
                )
        return series

    document = _changed(document, _EXPECTATIONS, lambda series: fitted(series, first))
    document = _changed(
        document, _INTRADAY_VOLUMES, lambda mw: fitted(mw, first, open_from, before=0)
    )
    prices = [("clearing_prices", "intraday_price")]
    document = _changed(document, prices, lambda series: fitted(series, first, open_from))
    fitting: Document = _changed(document, _RESULTS, fitted)
    return fitting


def cut(request: ScheduleRequest, state: object, first: int) -> Document:
    """The request from step `first` on, with a `state` that is still to be checked."""
    timeline = Timeline.of(request.horizon)

    def rest(series: list[Any]) -> list[Any]:
        with suppress(ValueError):
            return _values(series, timeline)[first:]
        return series

    document = request.model_dump(mode="json") | {"state": state}
    left: Document = _changed(document, (*_EXPECTATIONS, *_RESULTS), rest)
    return left | {"horizon": _horizon(_from(timeline, first))}


def whole_day(request: ScheduleRequest, **record: object) -> ScheduleRequest:
    """The day that a cut request is the rest of, as a re-dispatch of all that is now held.

    `record` has the fields of `elapsed` that the cut request's own plan has added to.
    """
    elapsed, day = request.elapsed, day_timeline(request)
    assert elapsed is not None
    document = request.model_dump(mode="json")
    document |= elapsed.model_dump(mode="json", include={"state", "forecasts", "clearing_prices"})
    document["state"] = document["elapsed"]["measured_state"] or document["state"]
    nothing_elapsed: Document = {"steps": 0, "until": None, "profit_breakdown": {}, "warnings": []}
    document["market"]["intraday"]["auction"] = None
    document["market"]["backup"] = elapsed.backup and elapsed.backup.model_dump(mode="json")
    return parse_request(
        document
        | dict.fromkeys(("scenarios", "uncertainty", "validation"))
        | {
            "horizon": _horizon(day),
            "as_of": elapsed.since or day.start,
            "commitments": held_all_day(request),
            "elapsed": document["elapsed"] | nothing_elapsed | {"measured_now": []} | record,
        }
    )


def held_all_day(request: ScheduleRequest) -> Document:
    """The commitments of a cut request, with those of the elapsed steps before them."""
    elapsed, day, rest = request.elapsed, day_timeline(request), Timeline.of(request.horizon)
    assert elapsed is not None and request.commitments is not None

    def joined(before: Any, now: Any) -> Any:
        if isinstance(now, dict):
            return {name: joined((before or {}).get(name), part) for name, part in now.items()}
        if _is_series(now) or isinstance(now, float | int):
            return _values(before or 0.0, day)[: elapsed.steps] + _values(now, rest)
        if isinstance(now, list):
            return [joined(*pair) for pair in zip_longest((before or [])[: len(now)], now)]
        return now

    both = (each.model_dump(mode="json") for each in (elapsed.commitments, request.commitments))
    held: Document = joined(*both)
    return held


def _from(timeline: Timeline, step: int) -> Timeline:
    start = timeline.start + step * timedelta(minutes=timeline.step_minutes)
    return replace(timeline, start=start, steps=timeline.steps - step)


def _horizon(timeline: Timeline) -> Document:
    return {
        "start": timeline.start.isoformat(),
        "steps": timeline.steps,
        "step_minutes": timeline.step_minutes,
        "timezone": timeline.zone.key,
    }


def _values(series: object, timeline: Timeline) -> list[float]:
    return [*map(float, to_steps(_SERIES.validate_python(series), timeline))]


def _is_series(node: object) -> bool:
    if not (isinstance(node, list) and node):
        return False
    return isinstance(node[0], float | int) or (isinstance(node[0], dict) and "value" in node[0])


def _changed(document: Any, paths: Any, change: Callable[[list[Any]], list[Any]]) -> Any:
    """A copy with `change` made to each list of values or points under `paths`."""

    def everywhere(node: Any) -> Any:
        if _is_series(node):
            return change(node)
        if isinstance(node, dict):
            return {
                name: part if name in _TABLES and isinstance(part, dict) else everywhere(part)
                for name, part in node.items()
            }
        return [everywhere(part) for part in node] if isinstance(node, list) else node

    def under(node: Any, path: tuple[str, ...]) -> Any:
        if not path:
            return everywhere(node)
        if isinstance(node, dict) and path[0] in node:
            return node | {path[0]: under(node[path[0]], path[1:])}
        return node

    for path in paths:
        document = under(document, path)
    return document
