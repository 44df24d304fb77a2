"""A request that continues an earlier schedule: what is new, on top of what that one holds."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Any

from pydantic import ConfigDict, Field

from solver_core.base.errors import Fault, InvalidRequest, pointer
from solver_core.base.fields import Instant, Schema
from solver_core.base.review import Review
from solver_core.base.series import instant_text
from solver_core.base.timeline import Timeline
from solver_core.dispatch.elapsed import planned_state, rest_of
from solver_core.dispatch.inheritance import Document, forget, inherit
from solver_core.dispatch.record import record_after
from solver_core.dispatch.rest_of_day import first_step_left, on_steps_of
from solver_core.inputs import parse, parse_request
from solver_core.inputs.checks.market_day import check_clearing_prices, no_result
from solver_core.inputs.layers import DAY_AHEAD, INTRADAY, Key, flatten, nest
from solver_core.markets.clearing import Clearing
from solver_core.markets.gates import gates
from solver_core.results.plan import Plan
from solver_core.results.statistics import expected_price
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.request import Commitments, ScheduleRequest


class _Results(Schema):
    """The part of a follow-up that is read before the rest is merged."""

    model_config = ConfigDict(extra="ignore")

    as_of: Instant | None = None
    clearing_prices: Forecasts | None = None
    commitments: Commitments | None = None
    input_warnings: list[str] = Field(default_factory=list)


def follow(previous: Plan, document: object) -> ScheduleRequest:
    """The whole request that a follow-up stands for. It needs `previous` no more.

    With `as_of` inside the horizon, it is for the steps that are left.
    Raises InvalidRequest with every fault.
    """
    as_of = _as_of(previous, document)
    first = first_step_left(previous.timeline, as_of)
    if first is not None and isinstance(document, dict):
        document = on_steps_of(previous, document, first)
    results = parse(_Results, document, lambda read: _faults(previous, read))
    assert isinstance(document, dict)
    prices = results.clearing_prices or Forecasts()
    given, foreseen = results.commitments or Commitments(), partial(expected_price, previous)
    clearing = Clearing(previous.request, previous.decisions, prices, foreseen, given)
    held = clearing.commitments()

    earlier = previous.request.model_dump(mode="json")
    if clearing.has_intraday_result:
        forget(earlier, INTRADAY.path)
        earlier["market"]["intraday"]["auction"] = None
    known = flatten(previous.request.clearing_prices or Forecasts()) | flatten(prices)
    known.pop(INTRADAY, None)
    known_prices = Forecasts.model_validate(nest(known)).model_dump(exclude_defaults=True)
    # A known price is also the forecast, from which the imbalance prices take their distance.
    earlier = inherit(earlier, {"forecasts": known_prices})
    notes: list[str] = []
    if first is not None and as_of is not None:
        expected, notes = planned_state(previous, as_of, document.get("state"))
        earlier = inherit(earlier, {"state": expected, "validation": None})
    news = {name: part for name, part in document.items() if name not in _Results.model_fields}
    warnings = [*earlier["input_warnings"], *results.input_warnings, *clearing.warnings]
    merged = _with_horizon(inherit(earlier, news), news)
    # A state inside the day is checked once the horizon starts there.
    state = {} if first is None else merged.pop("state", {})
    request = parse_request(
        merged
        | {
            "as_of": results.as_of or previous.request.as_of,
            "clearing_prices": known_prices or None,
            "commitments": held.model_dump(),
            "input_warnings": list(dict.fromkeys([*warnings, *_early(previous, results)])),
        }
    )
    if Timeline.of(request.horizon).edges != previous.timeline.edges:
        detail = "must be that of the schedule followed; leave it out, and give the time as as_of"
        raise InvalidRequest([Fault(pointer("horizon"), detail)])
    if first is None:
        return request
    carried = record_after(previous, first, document.get("state")) | {"warnings": notes}
    return rest_of(previous, request, state, first, carried)


def _as_of(previous: Plan, document: object) -> datetime | None:
    """None also where it cannot be read, which is reported with the other faults."""
    given = document.get("as_of") if isinstance(document, dict) else None
    try:
        return _Results.model_validate({"as_of": given}).as_of or previous.request.as_of
    except ValueError:
        return None


def _with_horizon(merged: Document, news: dict[str, Any]) -> Document:
    """A horizon has two forms, which must not be mixed by merging."""
    return merged | {"horizon": news["horizon"]} if news.get("horizon") is not None else merged


def _faults(previous: Plan, results: _Results) -> list[Fault]:
    review, request = Review(timeline=previous.timeline), previous.request
    given, prices = results.commitments or Commitments(), results.clearing_prices or Forecasts()
    check_clearing_prices(review.at("clearing_prices"), prices, request.market)
    for name, series in given.reserve_mw.items():
        review.at("commitments", "reserve_mw", name).series(series, 0)
    if given.intraday_mw is not None:
        review.at("commitments", "intraday_mw").series(given.intraday_mw)
    as_of = results.as_of if hasattr(results.as_of, "year") else None
    if as_of and request.as_of and as_of < request.as_of:
        review.at("as_of").fault(
            f"must not be before that of the schedule followed, {instant_text(request.as_of)}"
        )
    auction = previous.stage.intraday
    has_volume, has_price = given.intraday_mw is not None, prices.intraday_price is not None
    if auction is None and has_volume != has_price:
        review.at("commitments", "intraday_mw").fault(
            "and clearing_prices.intraday_price are needed together, since the schedule followed "
            "has no intraday curves"
        )
    if has_volume or has_price or given.intraday_trades:
        return review.faults
    for gate in gates(request):
        if gate.name == auction and gate.is_closed(as_of):
            detail = no_result(gate, gate.name, "intraday_price", "intraday_mw")
            review.at("commitments", "intraday_mw").fault(detail)
    if auction == "continuous" and any(bid.expected_volume_mw for bid in previous.decisions.bids):
        review.at("commitments", "intraday_mw").fault(
            "is required, since the schedule followed has orders for the continuous market "
            "(0 if none was filled)"
        )
    return review.faults


def _early(previous: Plan, results: _Results) -> Iterator[str]:
    given = flatten(results.clearing_prices or Forecasts())
    for gate in gates(previous.request):
        keys = [Key("capacity_price", name) for name in gate.products]
        keys += [DAY_AHEAD] * (gate.kind == "day_ahead")
        keys += [INTRADAY] * (gate.name == previous.stage.intraday)
        if results.as_of and results.as_of < gate.closes and given.keys() & keys:
            yield (
                f"The result of {gate.name} is given before its gate, {instant_text(gate.closes)}. "
                "Check as_of and the time zone."
            )
