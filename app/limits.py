"""Refuses a request for its size: from its plain JSON first, and again once it is grouped."""

from typing import Any

from app.problems import Faults, invalid
from app.settings import Settings
from solver_core.grouping.requests import FEWEST_STORAGES, FEWEST_SUMMED, MOST_STORAGE_GROUPS
from solver_core.grouping.size import size_of
from solver_core.schema.request import ScheduleRequest, ValidationSettings
from solver_core.schema.uncertainty import Uncertainty

_LONGEST_DAY_MINUTES = 25 * 60
# A sample is only drawn, never optimised, so it weighs much less than a scenario.
_SAMPLES_PER_SCENARIO = 50
_GROUPED = ("storages", "renewables", "loads")


def check_size(settings: Settings, request: dict[str, Any]) -> int:
    """Steps × scenarios × assets. Values of the wrong type are left for the parser to name."""
    horizon, uncertainty = _part(request, "horizon"), _part(request, "uncertainty")
    step_minutes = _number(horizon, "step_minutes", 60)
    steps = _number(horizon, "steps", _LONGEST_DAY_MINUTES // max(5, step_minutes))
    assets = count_assets(_part(request, "portfolio"))
    assets += _length(_part(request, "market"), "reserve_products")
    scenarios, samples, fresh, source = _length(request, "scenarios"), 0, 0, "#/scenarios"
    if request.get("uncertainty") is not None:
        defaults, source = Uncertainty(), "#/uncertainty/scenarios"
        scenarios = _number(uncertainty, "scenarios", defaults.scenarios)
        samples = _number(uncertainty, "samples", defaults.samples)
    if request.get("validation") is not None:
        fresh = _number(_part(request, "validation"), "scenarios", ValidationSettings().scenarios)

    faults = Faults()
    for pointer, count, name in (
        ("#/horizon/steps", steps, "steps"),
        ("#/portfolio", assets, "assets"),
        ("#/portfolio", count_devices(_part(request, "portfolio")), "devices"),
        (source, scenarios, "scenarios"),
        ("#/validation/scenarios", fresh, "scenarios"),
        ("#/uncertainty/samples", samples, "samples"),
    ):
        with faults.gather():
            require_within(settings, name, count, pointer)
    faults.refuse_if_any()

    width = steps * max(1, assets)
    size = width * max(1, scenarios, fresh)
    require_within(settings, "size", size, "#", "steps × scenarios × assets")
    drawn = width * samples // _SAMPLES_PER_SCENARIO
    what = f"steps × samples × assets / {_SAMPLES_PER_SCENARIO}"
    require_within(settings, "size", drawn, "#/uncertainty/samples", what)
    return size


def check_grouped_size(settings: Settings, request: ScheduleRequest) -> int:
    """Steps × scenarios × assets of the model, which must also fit the worker's memory."""
    size = size_of(request)
    size.require_within(settings.solver_memory_mb, "VPP_SOLVER_MEMORY_MB")
    require_within(settings, "assets", size.assets, "#/portfolio", "assets after grouping")
    rows = size.steps * size.scenarios * size.assets
    require_within(settings, "size", rows, "#", "steps × scenarios × assets after grouping")
    return rows


def check_sessions(settings: Settings, request: dict[str, Any]) -> None:
    """For a request as it was sent: a follow-up may inherit more, which were counted before."""
    require_within(settings, "sessions", count_sessions(request), "#")


def count_sessions(request: dict[str, Any]) -> int:
    """The charging sessions in every part of a request that can hold some."""
    uncertainty, elapsed = _part(request, "uncertainty"), _part(request, "elapsed")
    layers = [*_objects(request, "scenarios"), *_objects(uncertainty, "quantiles")]
    for day in _objects(uncertainty, "history"):
        layers += _part(day, "forecasts"), _part(day, "actuals")
    for part in (request, elapsed):
        layers += _part(part, "forecasts"), _part(part, "clearing_prices")
    states = _part(request, "state"), _part(elapsed, "state"), _part(elapsed, "measured_state")
    plugged_in = sum(_rows(_part(by_id, fleet), "sessions") for by_id in states for fleet in by_id)
    return plugged_in + sum(map(count_layer_sessions, layers))


def count_layer_sessions(layer: object) -> int:
    """Those of anything that is shaped as `forecasts`, such as a scenario or the actuals."""
    by_fleet = _part(layer, "sessions") if isinstance(layer, dict) else {}
    return sum(_rows(by_fleet, fleet) for fleet in by_fleet)


def count_devices(portfolio: dict[str, Any]) -> int:
    return sum(_rows(portfolio, name) for name in _GROUPED)


def count_assets(portfolio: dict[str, Any]) -> int:
    """Programmes and lines count too, since each adds rows to every scenario.

    A fleet counts as its groups, until it is known how many of its devices they hold.
    """
    own = sum(_length(portfolio, name) for name in portfolio if name not in _GROUPED)
    rows = [_rows(portfolio, name) for name in _GROUPED]
    may_be_grouped = rows[0] >= FEWEST_STORAGES or sum(rows[1:]) >= FEWEST_SUMMED
    own += sum(min(count, MOST_STORAGE_GROUPS) if may_be_grouped else count for count in rows)
    return own + _length(_part(portfolio, "network"), "lines")


def require_within(
    settings: Settings, name: str, count: int, pointer: str, what: str | None = None
) -> None:
    limit = getattr(settings, f"max_{name}")
    if count > limit:
        detail = f"{what or name}: {count:,} is over the limit of {limit:,}"
        raise invalid(pointer, f"{detail} (VPP_MAX_{name.upper()})")


def _part(document: dict[str, Any], name: str) -> dict[str, Any]:
    value = document.get(name)
    return value if isinstance(value, dict) else {}


def _objects(document: dict[str, Any], name: str) -> list[dict[str, Any]]:
    value = document.get(name)
    return [one for one in value if isinstance(one, dict)] if isinstance(value, list) else []


def _length(document: dict[str, Any], name: str) -> int:
    value = document.get(name)
    return len(value) if isinstance(value, list) else 0


def _rows(document: dict[str, Any], name: str) -> int:
    """Of a list, or of a table."""
    table = _part(document, name)
    return max([_length(document, name), *(_length(table, column) for column in table)])


def _number(document: dict[str, Any], name: str, default: int) -> int:
    value: Any = document.get(name)
    whole = isinstance(value, int) or (isinstance(value, float) and value.is_integer())
    return max(0, int(value)) if whole else default
