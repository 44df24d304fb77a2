"""The plant: its assets, customer programmes, grid connection and feeder."""

from typing import Annotated, Any, get_args, get_origin

from pydantic import Field

from solver_core.assets.asset import Asset
from solver_core.assets.ev_fleet.schema import EvFleet
from solver_core.assets.generator.schema import Generator
from solver_core.assets.heat_network.schema import HeatNetwork
from solver_core.assets.heat_pump.schema import HeatPump
from solver_core.assets.kind import Kind, kind_of
from solver_core.assets.load.schema import Load, Programme
from solver_core.assets.renewable.schema import Renewable
from solver_core.assets.setting import Entry, Holder
from solver_core.assets.storage.schema import Storage
from solver_core.base.fields import Id, NonNegative, Positive, Schema
from solver_core.base.tables import OR_TABLE


class Grid(Schema):
    import_limit_mw: NonNegative = Field(
        description="The most that the plant may draw from the grid, in MW."
    )
    export_limit_mw: NonNegative = Field(
        description="The most that the plant may feed into the grid, in MW."
    )


class Line(Schema):
    from_bus: Id = Field(
        description="The name of the bus at one end. A bus exists by being named here or in "
        "`to_bus`."
    )
    to_bus: Id = Field(description="The name of the bus at the other end.")
    r_ohm: NonNegative = Field(
        description="Its series resistance, in ohms; a transformer's is referred to `base_kv`. A "
        "closed switch has 0 here and in `x_ohm`."
    )
    x_ohm: NonNegative = Field(
        description="Its series reactance, in ohms; a transformer's is referred to `base_kv`."
    )
    limit_mva: Positive | None = Field(
        None, description="The most apparent power at either end, in MVA. By default no limit."
    )
    tap_ratio: float = Field(
        default=1,
        ge=0.5,
        le=2,
        description="An ideal transformer at the `from_bus` end multiplies the voltage by this. "
        "Taps in a loop of 0-ohm lines must cancel.",
    )


class Network(Schema):
    base_kv: Positive = Field(description="The nominal voltage between phases, in kV.")
    grid_bus: Id = Field(description="The name of the bus at which the feeder meets the grid.")
    grid_voltage_pu: Positive = Field(
        1, description="The voltage at `grid_bus`, per unit of `base_kv`."
    )
    min_voltage_pu: Positive = Field(
        0.95, description="The lowest voltage allowed at a bus, per unit of `base_kv`."
    )
    max_voltage_pu: Positive = Field(
        1.05, description="The highest voltage allowed at a bus, per unit of `base_kv`."
    )
    lines: list[Line] = Field(
        min_length=1, description="The lines, transformers and closed switches, radial or meshed."
    )

    @property
    def buses(self) -> list[str]:
        """The grid bus, then the others in the order in which the lines name them."""
        ends = (bus for line in self.lines for bus in (line.from_bus, line.to_bus))
        return list(dict.fromkeys([self.grid_bus, *ends]))


class Portfolio(Schema):
    # A list of assets here is all that registers their kind.
    grid: Grid = Field(description="The connection that all assets share.")
    generators: list[Generator] = Field(
        default_factory=list,
        description="Units whose output can be chosen, such as engines and turbines.",
    )
    renewables: Annotated[list[Renewable], OR_TABLE] = Field(
        default_factory=list,
        description="Wind and solar. A list, or a table with a list for each field.",
    )
    storages: Annotated[list[Storage], OR_TABLE] = Field(
        default_factory=list,
        description="Batteries and other stores of electricity. A list, or a table with a list "
        "for each field.",
    )
    loads: Annotated[list[Load], OR_TABLE] = Field(
        default_factory=list,
        description="Customers' demand. A list, or a table with a list for each field.",
    )
    ev_fleets: list[EvFleet] = Field(
        default_factory=list,
        description="Sets of chargers, each behind one bus. Their cars are under "
        "`forecasts.sessions`.",
    )
    heat_pumps: list[HeatPump] = Field(
        default_factory=list, description="Heat pumps and electric boilers."
    )
    heat_networks: list[HeatNetwork] = Field(
        default_factory=list, description="Demands for heat, each with its store and boiler."
    )
    programmes: list[Programme] = Field(
        default_factory=list,
        description="The terms on which loads answer tariffs and hold reserve.",
    )
    network: Network | None = Field(
        None,
        description="The feeder that joins the assets. By default they share one bus, with no "
        "losses.",
    )

    @property
    def assets(self) -> list[Asset]:
        return self.units(Asset)

    @property
    def electric_assets(self) -> list[Asset]:
        """Those that inject or draw power, and so have a bus."""
        return [unit for kind in KINDS if kind.electric for unit in self.units(kind.unit)]

    @property
    def by_kind(self) -> list[tuple[Kind[Any], list[Any]]]:
        """The kinds that it has, each with its units."""
        return [(kind, units) for kind in KINDS if (units := self.units(kind.unit))]

    @property
    def holders(self) -> list[Holder]:
        """The assets, then the other entries, that have reserve terms."""
        others = [one for one in self.units(object) if not isinstance(one, Asset)]
        entries: list[Any] = [*self.assets, *others]
        return [entry for entry in entries if getattr(entry, "reserve", None)]

    def units(self, of: type[Entry]) -> list[Entry]:
        return [entry for field in _fields_of(of) for entry in getattr(self, field)]

    def placed(self, of: type[Entry]) -> list[tuple[tuple[str, int], Entry]]:
        return [
            ((field, index), entry)
            for field in _fields_of(of)
            for index, entry in enumerate(getattr(self, field))
        ]


ENTRIES: dict[str, type] = {
    name: get_args(field.annotation)[0]
    for name, field in Portfolio.model_fields.items()
    if get_origin(field.annotation) is list
}
KINDS = tuple(kind_of(entry) for entry in ENTRIES.values() if issubclass(entry, Asset))


def _fields_of(of: type) -> list[str]:
    return [name for name, entry in ENTRIES.items() if issubclass(entry, of)]
