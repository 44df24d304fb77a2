"""Turns a JSON document into a checked request, or names everything that is wrong with it."""

from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from solver_core.base.errors import Fault, InvalidRequest, pointer
from solver_core.base.review import MOST_FAULTS, refuse
from solver_core.inputs.checks import portfolio_faults, request_faults
from solver_core.inputs.parse_partial import Model, forms_of, is_model, parse_partial
from solver_core.inputs.preparation import completed
from solver_core.schema.portfolio import Portfolio
from solver_core.schema.request import ScheduleRequest

# Pydantic's marks for the branch of a union and for a bad key; they are no part of the document.
_MARKS = ("<number>", "<list>", "<points>", "<name>", "<column>", "[key]")


def parse_portfolio(data: object) -> Portfolio:
    """Returns the checked portfolio. Raises InvalidRequest with every fault."""
    return parse(Portfolio, data, portfolio_faults)


def parse_request(data: object) -> ScheduleRequest:
    """The request with its defaults and seed filled in. Raises InvalidRequest with every fault."""
    return completed(parse(ScheduleRequest, data, request_faults))


def parse(model: type[Model], data: object, check: Callable[[Model], Iterable[Fault]]) -> Model:
    """Validates `data` and checks it, or what can be read of it. Raises InvalidRequest."""
    try:
        parsed = model.model_validate(data)
    except ValidationError as error:
        malformed = faults_of(error, model)
    else:
        refuse(check(parsed))
        return parsed
    if len(malformed) > MOST_FAULTS:
        raise InvalidRequest(malformed)
    places = tuple(f"{fault.pointer}/" for fault in malformed)
    others = check(parse_partial(model, data))
    raise InvalidRequest(
        malformed + [fault for fault in others if not f"{fault.pointer}/".startswith(places)]
    )


def faults_of(error: ValidationError, model: type[BaseModel] | None = None) -> list[Fault]:
    """Turns the errors of Pydantic into faults. Given the `model`, a typo gets a suggestion."""
    faults = []
    for one in error.errors(include_url=False)[:MOST_FAULTS]:
        path = [key for key in one["loc"] if key not in _MARKS]
        faults.append(Fault(pointer(*path), _detail(one, model, path)))
    if error.error_count() > MOST_FAULTS:
        faults.append(Fault(pointer(), f"has {error.error_count() - MOST_FAULTS} more faults"))
    return faults


def _detail(error: ErrorDetails, model: type[BaseModel] | None, path: Sequence[str | int]) -> str:
    kind, given = error["type"], error.get("input")
    if kind == "missing":
        return "is required"
    if kind == "extra_forbidden":
        close = get_close_matches(str(path[-1])[:128], _fields_at(model, path[:-1]), 1)
        return "is an unknown field" + (f"; did you mean '{close[0]}'?" if close else "")
    if kind == "finite_number":
        return "must be a finite number, not NaN or infinity"
    if kind in ("model_type", "model_attributes_type", "dict_type"):
        detail = "must be an object"
    elif kind == "float_type" and error["loc"][-1:] == ("<number>",):
        detail = "must be a number, a list of numbers or a list of start and value points"
    elif kind == "timezone_aware":
        detail = "must carry an offset, as in 2026-01-15T12:00:00+01:00 or 2026-01-15T11:00:00Z"
    else:
        detail = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if given is None:
        return f"{detail}, not null"
    return f"{detail}, not text" if kind == "float_type" and isinstance(given, str) else detail


def _fields_at(kind: Any, path: Sequence[str | int]) -> list[str]:
    names: list[str] = []
    for form in forms_of(kind):
        if is_model(form) and not path:
            names += form.model_fields
        elif is_model(form) and path[0] in form.model_fields:
            names += _fields_at(form.model_fields[path[0]].annotation, path[1:])
        elif path and get_origin(form) in (list, dict):
            names += _fields_at(get_args(form)[-1], path[1:])
    return names
