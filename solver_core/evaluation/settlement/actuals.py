"""Checks what really happened against the request that was planned."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pydantic import ValidationError

from solver_core.base.errors import Fault, InvalidRequest, pointer
from solver_core.base.fields import Point, Series
from solver_core.base.timeline import Timeline
from solver_core.inputs import faults_of, prepare
from solver_core.inputs.kinds import owned_series
from solver_core.inputs.layers import BY_PRODUCT, ENERGY_PRICES, OF_GRID, Key, flatten, layer_steps
from solver_core.inputs.ratings import Ratings
from solver_core.inputs.spacing import spacing_warnings
from solver_core.markets import modes
from solver_core.schema.evaluation import Actuals
from solver_core.schema.forecasts import Forecasts, Outcome, Scenario
from solver_core.schema.kinds import RECORDS
from solver_core.schema.request import AssetState, ScheduleRequest


def parse_actuals(data: object) -> Actuals:
    """Raises InvalidRequest, with pointers under `#/actuals`."""
    try:
        return Actuals.model_validate(data)
    except ValidationError as error:
        faults = faults_of(error, Actuals)
    raise InvalidRequest([Fault("#/actuals" + fault.pointer[1:], fault.detail) for fault in faults])


def check_actuals(request: ScheduleRequest, actuals: Outcome) -> list[str]:
    """Warnings that name every series left out or doubtful. Raises InvalidRequest.

    The actuals must pass the checks of a request that has them as its only scenario,
    except that a meter may show any power.
    """
    series = {name: getattr(actuals, name) for name in Outcome.model_fields}
    series["power_mw"] = {asset: _zeroed(one) for asset, one in actuals.power_mw.items()}
    # True imbalance prices may cross; only a plan that trades on them has to refuse that.
    day = with_availability(modes.no_imbalance_trading(request), actuals).model_copy(
        update={
            "scenarios": [Scenario(id="actual", probability=1.0, **series)],
            "uncertainty": None,
            "validation": None,
        }
    )
    try:
        prepare(day)
    except InvalidRequest as error:
        raise InvalidRequest([_in_actuals(fault) for fault in error.faults]) from None
    timeline = Timeline.of(request.horizon)
    return [
        *(actuals.input_warnings if isinstance(actuals, Actuals) else []),
        *_left_out_warnings(request, actuals),
        *Ratings(request.portfolio).meter_warnings(layer_steps(actuals, timeline)),
        *spacing_warnings(actuals, timeline, request.market),
    ]


def _zeroed(series: Series) -> Series:
    """A series with the same times and length, and values that every rating allows."""
    if not isinstance(series, list):
        return 0.0
    points = [one.model_copy(update={"value": 0.0}) for one in series if isinstance(one, Point)]
    return points or [0.0] * len(series)


def with_availability(request: ScheduleRequest, actuals: Outcome) -> ScheduleRequest:
    """The request with the outages of the day in place of those that were known."""
    available = actuals.available if isinstance(actuals, Actuals) else {}
    changed = {
        asset: request.state.get(asset, AssetState()).model_copy(update={"available": series})
        for asset, series in available.items()
    }
    return request.model_copy(update={"state": request.state | changed})


def _in_actuals(fault: Fault) -> Fault:
    match fault.pointer.split("/")[1:]:
        case ["scenarios", "0", *rest] | ["forecasts", *rest]:
            path = rest
        case ["state", asset, *rest]:
            path = ["available", asset, *rest[1:]]
        case _:
            path = []
    return Fault("/".join([pointer("actuals"), *path]), fault.detail)


def _left_out_warnings(request: ScheduleRequest, actuals: Outcome) -> list[str]:
    forecast = _given(request.forecasts)
    given = _given(actuals) | _given(request.clearing_prices or Forecasts())
    needed = list(_needed(request, forecast))
    missing = [key for key in needed if key not in given]
    groups = {
        "the forecast": [key for key in missing if key in forecast],
        "their defaults": [key for key in missing if key not in forecast],
    }
    return [
        f"These actuals were left out and are settled at {source}: {_listed(keys, needed)}."
        for source, keys in groups.items()
        if keys
    ]


def _needed(request: ScheduleRequest, forecast: set[Key]) -> Iterator[Key]:
    """What is uncertain, and whatever else the forecasts give."""
    yield from map(Key, ENERGY_PRICES)
    yield from (key for key in map(Key, OF_GRID) if key in forecast)
    owned = owned_series(request.portfolio).items()
    for key, (each, _) in owned:
        if key in forecast or each.error in ("weather", "demand"):
            yield key
    for records in RECORDS:
        yield from (Key(records.name, one.id) for one in request.portfolio.units(records.owner))
    for product in request.market.reserve_products:
        yield from (Key(quantity, product.id) for quantity in BY_PRODUCT)
    yield from (key for key, (each, one) in owned if each.error == "response" and one.reserve)


def _given(layer: Forecasts) -> set[Key]:
    listed = {Key(each.name, owner) for each in RECORDS for owner in getattr(layer, each.name)}
    return {key.as_power for key in flatten(layer)} | listed


def _listed(keys: Sequence[Key], needed: Sequence[Key]) -> str:
    """Dotted names; a field whose several series are all missing is named once."""
    wanted, missing = (Counter(key.path[0] for key in group) for group in (needed, keys))
    whole = {field for field, count in missing.items() if 1 < count == wanted[field]}
    names = (
        f"all of {key.path[0]}" if key.path[0] in whole else ".".join(key.path) for key in keys
    )
    return ", ".join(dict.fromkeys(names))
