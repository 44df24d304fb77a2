"""What the kinds of asset add to requests and results. All of it follows from `Portfolio`."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from pydantic import BaseModel, Field, create_model

from solver_core.base.fields import Id
from solver_core.schema.portfolio import KINDS

Model = TypeVar("Model", bound=type[BaseModel])

FORECASTS = tuple(forecast for kind in KINDS for forecast in kind.forecasts)
RECORDS = tuple(records for kind in KINDS for records in kind.records)
QUANTITIES = {name: text for kind in KINDS for name, text in kind.published.items()}
PROFIT_LINES = {line: label for kind in KINDS for line, label in kind.profit_lines.items()}
STATE_FIELDS = {
    name: (field.annotation, field)
    for kind in KINDS
    for name, field in kind.state.model_fields.items()
}


def series_fields(series: Any, *, outcome_only: bool = False, lead: str = "") -> dict[str, Any]:
    """A field for each of the kinds' series, which holds a `series` by id.

    `lead` goes before each description.
    """
    texts: dict[str, list[str]] = {}  # Kinds may share a name, as renewables and loads do.
    for each in FORECASTS:
        if each.outcome_only == outcome_only:
            texts.setdefault(each.name, []).append(each.description)
    return {name: by_id(series, lead + " ".join(own)) for name, own in texts.items()}


def by_id(annotation: Any, description: str) -> tuple[Any, Any]:
    return dict[Id, annotation], Field(default_factory=dict, description=description)


def with_fields(fields: Mapping[str, Any]) -> Callable[[Model], Model]:
    """Gives a model those of `fields`, each an annotation and a default, that it lacks."""

    def extended(model: Model) -> Model:
        base: type[BaseModel] = model
        added: dict[str, Any] = {n: one for n, one in fields.items() if n not in base.model_fields}
        name, module, doc = base.__name__, base.__module__, base.__doc__
        return cast(
            Model, create_model(name, __base__=base, __module__=module, __doc__=doc, **added)
        )

    return extended
