"""Keeps what is readable of a malformed document, so that its other faults can be found too.

Each unreadable part gets a stand-in that no check objects to: a number becomes NaN, which fails
no comparison, and a name becomes UNREADABLE, which silences any fault that mentions it.
"""

import math
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from solver_core.base.review import UNREADABLE
from solver_core.schema.market import Market
from solver_core.schema.presets import fill_products, fill_timezone
from solver_core.schema.request import ScheduleRequest

Model = TypeVar("Model", bound=BaseModel)


def parse_partial(model: type[Model], data: object) -> Model:
    """Builds a `model` from malformed data, with stand-ins. It is good only for finding faults."""
    return cast(Model, _parse_partial(model, data))


def forms_of(kind: Any) -> list[Any]:
    """The types that an annotation allows, without their constraints and without None."""
    if get_origin(kind) is Annotated:
        return forms_of(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [form for option in get_args(kind) for form in forms_of(option)]
    return [] if kind is NoneType else [kind]


def is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _parse_partial(kind: Any, value: object) -> Any:
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError:
        forms = forms_of(kind)
    is_series = len(forms) > 1 and any(get_origin(form) is list for form in forms)
    if is_series and isinstance(value, list) and value and not isinstance(value[0], dict):
        # A series with a bad number still has a length to check.
        return [_parse_partial(forms[0], number) for number in value]
    form, inner = forms[0], get_args(forms[0])
    if is_model(form):
        value = fill_timezone(value) if form is ScheduleRequest else value
        return _parse_partial_fields(form, fill_products(value) if form is Market else value)
    if get_origin(form) is list:
        items = value if isinstance(value, list) and value else [UNREADABLE]
        return [_parse_partial(inner[0], item) for item in items]
    if get_origin(form) is dict:
        entries = value if isinstance(value, dict) else {UNREADABLE: UNREADABLE}
        return {
            _parse_partial(inner[0], key): _parse_partial(inner[1], one)
            for key, one in entries.items()
        }
    return UNREADABLE if form is str or get_origin(form) is Literal else math.nan


def _parse_partial_fields(model: type[BaseModel], value: object) -> BaseModel:
    given = value if isinstance(value, dict) else dict.fromkeys(model.model_fields, UNREADABLE)
    fields = {
        name: _parse_partial(_constrained(field), given.get(name, UNREADABLE))
        for name, field in model.model_fields.items()
        if name in given or field.is_required()
    }
    return model.model_construct(**fields)


@cache
def _constrained(field: FieldInfo) -> Any:
    return Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation


_ADAPTERS: dict[int, tuple[Any, TypeAdapter[Any]]] = {}


def _adapter(kind: Any) -> TypeAdapter[Any]:
    """Returns a type's validator, cached by identity since not every constraint can be hashed."""
    if id(kind) not in _ADAPTERS:
        config = None if is_model(kind) else ConfigDict(allow_inf_nan=False)
        _ADAPTERS[id(kind)] = kind, TypeAdapter(kind, config=config)
    return _ADAPTERS[id(kind)][1]
