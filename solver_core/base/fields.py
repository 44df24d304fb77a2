"""Building blocks shared by every part of a request."""

from datetime import UTC, datetime
from functools import cache
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

# Far above any plant or price, and low enough that the solver's tolerances still mean something.
LARGEST = 1e9

Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Id = Annotated[str, Field(min_length=1, max_length=128, pattern=r"^[^\x00-\x1f\x7f]+$")]
InputWarnings = Annotated[
    list[Annotated[str, Field(max_length=5000)]],
    Field(
        max_length=1000,
        description="Warnings from reading the request's files, which the result repeats. The "
        "command line fills them in.",
    ),
]
Direction = Literal["up", "down"]
DIRECTIONS: tuple[Direction, Direction] = ("up", "down")
_YEARS = range(1900, 2201)


def _written_out(instant: object) -> object:
    """Refuses a time given as a number, which Pydantic would count from 1970."""
    if isinstance(instant, int | float) or (isinstance(instant, str) and ":" not in instant):
        raise ValueError("write a time with its offset, such as 2025-10-26T00:00:00+02:00")
    return instant


def _in_utc(instant: datetime) -> datetime:
    if instant.year not in _YEARS:
        raise ValueError(f"the year must lie between {_YEARS[0]} and {_YEARS[-1]}")
    return instant.astimezone(UTC)


Instant = Annotated[AwareDatetime, BeforeValidator(_written_out), AfterValidator(_in_utc)]


def _is_integer(kind: object) -> bool:
    is_wrapped = get_origin(kind) in (Annotated, Union, UnionType)
    return kind is int or (is_wrapped and any(map(_is_integer, get_args(kind))))


@cache
def _integer_fields(model: type[BaseModel]) -> list[str]:
    return [name for name, field in model.model_fields.items() if _is_integer(field.annotation)]


class Schema(BaseModel):
    """Refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _take_whole_floats(cls, given: Any) -> Any:
        """Accepts 4.0 for an integer field, since spreadsheets and pandas write 4 that way."""
        if isinstance(given, dict):
            for name in _integer_fields(cls):
                if isinstance(value := given.get(name), float) and value.is_integer():
                    given = given | {name: int(value)}
        return given


class Extended:
    """Marks a model that the kinds of asset add fields to, which a type checker cannot see."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class Result(BaseModel):
    model_config = ConfigDict(frozen=True)


class Point(Schema):
    """A value that holds from `start`, as `/v1/imports` returns it."""

    start: Instant = Field(description="When the value begins to hold, as a time with an offset.")
    end: Instant | None = Field(
        None,
        description="When it ceases to hold. By default it lasts as long as the closest spacing "
        "in its series; a lone point, and each of three or more that are an hour apart, lasts an "
        "hour.",
    )
    value: Number = Field(description="The value, in the unit of its series.")


def _series_form(series: Any) -> str:
    if not isinstance(series, list):
        return "<number>"
    return "<points>" if series and isinstance(series[0], dict | Point) else "<list>"


Series = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Tag("<list>")]
    | Annotated[list[Point], Tag("<points>")],
    Discriminator(_series_form),
    Field(description="One number, one number per step, or a list of start and value points."),
]
