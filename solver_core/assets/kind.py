"""Defines how a kind of asset describes itself, in its `schema.py`, to the rest of the package."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from solver_core.assets.asset import Asset, State
from solver_core.assets.setting import Setting
from solver_core.base.series import Floats

if TYPE_CHECKING:
    import xarray as xr

    from solver_core.assets.view import View

Unit = TypeVar("Unit", bound=Asset)
Owner = TypeVar("Owner")

FILES = ("schema", "checks", "model", "costs", "audit")


@dataclass(frozen=True)
class Forecast(Generic[Owner]):
    """A series that `forecasts`, scenarios and actuals give by the id of its owner."""

    name: str
    owner: type[Owner]
    dim: str
    """The owners' dimension in `Plan.scenarios`. Kinds that share a `name` share this too."""
    low: float = -math.inf
    rating: str | None = None
    """The owner's field that the series may not exceed."""
    default: Callable[[Owner], float] | str | None = None
    """A number, or the name of an earlier series to copy. With None the series is required."""
    error: Literal["weather", "demand", "response"] | None = None
    """The model in `uncertainty` that it is drawn by. Without one, only history or quantiles."""
    known_in_advance: bool = False
    outcome_only: bool = False
    """Scenarios and actuals give it, and `forecasts` does not."""
    stands_for: tuple[str, Callable[[Owner, Floats], Floats]] | None = None
    """The series that it is another measure of, and how to convert it."""
    description: str = ""
    """Its owner, meaning, unit and default, for the API's documentation."""


@dataclass(frozen=True)
class Records(Generic[Owner]):
    """A forecast that is a list of things, such as charging sessions, and not a series."""

    name: str
    owner: type[Owner]
    annotation: Any
    lay_out: Callable[[Sequence[Owner], Sequence[Mapping[str, Any]], Setting], "xr.Dataset"]
    """Turns each scenario's lists, by owner, into arrays over `scenario` and its own dimensions."""
    known_by: Callable[["xr.Dataset", "xr.Dataset", datetime], "xr.Dataset"] | None = None
    """Blends the expected and the true day's arrays into what is known at an instant."""
    description: str = ""
    """Its owner and meaning, for the API's documentation."""


@dataclass(frozen=True)
class Kind(Generic[Unit]):
    """Describes one kind of asset, so that no other package needs to know it by name."""

    name: str
    """Its dimension in the model, and its `kind` in the dispatch."""
    unit: type[Unit]
    label: str
    """Its name in a report."""
    published: Mapping[str, str] = field(default_factory=dict)
    """What its dispatch holds besides `power_mw` and `reactive_mvar`, with descriptions."""
    profit_lines: Mapping[str, str] = field(default_factory=dict)
    """Its fields of the profit breakdown, with descriptions."""
    state: type[State] = State
    forecasts: Sequence[Forecast[Any]] = ()
    records: Sequence[Records[Any]] = ()
    hand_on: "Callable[[View, Unit, datetime], Mapping[str, object]] | None" = None
    """Gives a unit's state at any instant of a plan, for the next plan to start from."""
    device_rows: "Callable[[View, Sequence[Unit], int], Mapping[str, Any]] | None" = None
    """In one scenario, columns for the devices inside its units: asset, device, step, power_mw."""
    store: Callable[[Unit], tuple[float, float]] | None = None
    """The least and the most of a unit's `energy_mwh`, for its chart."""
    charted: Mapping[str, str] = field(default_factory=dict)
    """Published quantities in MW that get a chart of the kind's own, with their labels."""
    electric: bool = True
    """If not, it has no bus and no power, and is modelled after the kinds that feed it."""

    @property
    def noun(self) -> str:
        return noun_of(self.unit)

    def load(self, file: str) -> Any:
        """Imports one module of the kind's folder. Each package loads only the one that it uses."""
        return import_module(f"{self.unit.__module__.rpartition('.')[0]}.{file}")


def noun_of(entry: type) -> str:
    """Spells a class's name as words: `HeatPump` becomes "heat pump"."""
    return "".join(f" {c.lower()}" if c.isupper() else c for c in entry.__name__).strip()


def kind_of(unit: type[Asset]) -> Kind[Any]:
    """Returns the `KIND` of a class of assets. Raises ImportError if its folder lacks a file."""
    schema = import_module(unit.__module__)
    folder = Path(str(schema.__file__)).parent
    if missing := [f"{file}.py" for file in FILES if not (folder / f"{file}.py").is_file()]:
        raise ImportError(f"The asset kind in {folder} lacks {', '.join(missing)}.")
    kind: Kind[Any] = schema.KIND
    return kind
