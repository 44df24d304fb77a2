"""Defines what an asset of any kind must offer in order to feed a heat network."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from solver_core.assets.asset import Asset, ReserveTerms
from solver_core.assets.setting import Plant
from solver_core.base.series import Floats

# A scenario input (scenario, step), as `given("cop", heat_pump="north")`.
Given = Callable[..., Floats]


@runtime_checkable
class HeatSource(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def reserve(self) -> ReserveTerms | None: ...
    @property
    def heat_network(self) -> str | None: ...

    def heat_per_injection(self, given: Given) -> Floats | float:
        """MW of heat for each MW of `power_mw`; negative for an asset that draws power."""


def sources_of(plant: Plant, network: str) -> list[HeatSource]:
    feeding = (
        unit for unit in plant.units(Asset) if getattr(unit, "heat_network", None) == network
    )
    return [unit for unit in feeding if isinstance(unit, HeatSource)]


def feeds_a_store(plant: Plant, source: HeatSource) -> bool:
    networks = (unit for unit in plant.units(Asset) if unit.id == source.heat_network)
    return any(getattr(network, "store_mwh", 0) > 0 for network in networks)
