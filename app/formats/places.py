"""Where in a request a series belongs, as its schema says, and where files are referred to."""

from collections.abc import Iterator
from functools import cache
from typing import Any, get_args, get_origin

from solver_core.base.fields import Point
from solver_core.inputs.parse_partial import forms_of, is_model
from solver_core.schema.evaluation import Actuals
from solver_core.schema.request import ScheduleRequest

Place = tuple[str | int, ...]


def quantity_at(place: Place) -> str | None:
    """The field whose series belongs at this place, if one does."""
    if not place or "portfolio" in place[:2]:
        return None
    if holds_series_by_id(place[:-1]):
        return str(place[-2])
    return str(place[-1]) if place[-1] in _series_fields()[0] else None


def holds_series_by_id(place: Place) -> bool:
    _, by_id = _series_fields()
    # An asset's state has one `available`, and the actuals have one for each asset.
    return bool(place) and place[-1] in by_id and place[-3:-2] != ("state",)


def is_reference(value: object, place: Place) -> bool:
    """In a backtest, `power_mw: {file: wind}` gives the column of an asset named "file"."""
    names_file = isinstance(value, dict) and isinstance(value.get("file"), str)
    return names_file and not holds_series_by_id(place)


def references(value: object, place: Place = ()) -> Iterator[Place]:
    if is_reference(value, place):
        yield place
    elif isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(child, dict | list):
                yield from references(child, (*place, key))


def holds_sessions(place: Place) -> bool:
    """Whether a fleet's forecast or actual sessions belong here. Its state's are another list."""
    return place[-2:-1] == ("sessions",) and place[-3:-2] != ("state",)


def entry_fields(place: Place) -> list[str]:
    """The fields of the entries of the list that belongs here; none if no such list does."""
    return list(_list_fields().get(place[-1], ())) if place else []


@cache
def _list_fields() -> dict[str | int, dict[str, None]]:
    """By a list's name, the fields that its entries have anywhere in a request."""
    fields: dict[str | int, dict[str, None]] = {}

    def visit(name: str | None, kind: Any, in_list: bool) -> None:
        for form in forms_of(kind):
            if is_model(form):
                if name and in_list:
                    fields.setdefault(name, {}).update(dict.fromkeys(form.model_fields))
                for field_name, field in form.model_fields.items():
                    visit(field_name, field.annotation, in_list=False)
            elif (origin := get_origin(form)) in (list, dict):
                visit(name if origin is list else None, get_args(form)[-1], origin is list)

    visit(None, ScheduleRequest, in_list=False)
    return fields


@cache
def _series_fields() -> tuple[set[str], set[str]]:
    """The names of the fields that hold one series, and of those that hold one for each id."""
    plain: set[str] = set()
    by_id: set[str] = set()

    def visit(name: str, kind: Any, found: set[str]) -> None:
        for form in forms_of(kind):
            if form == list[Point]:
                found.add(name)
            elif is_model(form):
                for field_name, field in form.model_fields.items():
                    visit(field_name, field.annotation, plain)
            elif get_origin(form) in (list, dict):
                visit(name, get_args(form)[-1], by_id)

    for model in (ScheduleRequest, Actuals):
        visit("", model, plain)
    return plain, by_id
