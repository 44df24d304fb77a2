"""What a kind's `costs.py` and `audit.py` are handed: a plan's published numbers."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from solver_core.assets.setting import Product, Setting
from solver_core.base.series import Floats
from solver_core.base.timeline import Timeline

if TYPE_CHECKING:
    import xarray as xr

UP, DOWN = 0, 1


class Decisions(Protocol):
    """What was decided for the assets a day ahead, one value per step."""

    @property
    def on(self) -> Mapping[str, list[bool]]: ...


class View(Protocol):
    """Gives a kind a plan's published numbers, for its costs and its audit.

    Arrays end with (scenario, step), or broadcast to it. Directions are `UP` then `DOWN`.
    """

    @property
    def setting(self) -> Setting: ...
    @property
    def timeline(self) -> Timeline: ...
    @property
    def hours(self) -> Floats:
        """How long each step's power flows. A step that has begun has only its rest."""

    @property
    def scenarios(self) -> "xr.Dataset": ...
    @property
    def scenario_ids(self) -> list[str]: ...
    @property
    def probability(self) -> Floats: ...
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def products(self) -> Sequence[Product]: ...
    @property
    def decisions(self) -> Decisions: ...
    @property
    def step_at(self) -> Mapping[Any, int]: ...
    @property
    def size_mw(self) -> float: ...

    def state(self, asset: str) -> Any:
        """Returns an asset's initial state, with the fields that its kind declares."""

    def availability(self, asset: str) -> Floats: ...

    def given(self, name: str, **owner: str) -> Floats:
        """A scenario input, such as `given("tariff", load="town")`."""

    def asset(self, name: str, asset: str) -> Floats:
        """A quantity of one asset's dispatch, such as `asset("power_mw", "battery")`."""

    def device(self, name: str, *dims: str) -> Floats:
        """A quantity of the devices inside an asset, with its axes in the order of `dims`."""

    def reserve(self, name: str, **holder: str) -> Floats:
        """One holder's or the whole plant's reserve, as (product, direction, scenario, step)."""

    def own_use_mw(self, programme: str) -> Floats:
        """Customers' reserve used for the plant's own balance, as (direction, scenario, step)."""

    def customers_called_mw(self, programme: str) -> Floats:
        """All that is asked of a programme's customers, as (direction, scenario, step)."""

    def contracted_mw(self, programme: str) -> Floats:
        """The reserve contracted from a programme's customers, as (direction, 1, step)."""

    def committed_mw(self, programme: str) -> Floats | None:
        """The customer reserve that the request holds fixed, if any, as (direction, 1, step)."""
