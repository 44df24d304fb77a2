"""Heat networks: their stores, and whether anything heats them."""

from collections.abc import Iterator

from solver_core.assets.checks import Checks, placed
from solver_core.assets.heat import sources_of
from solver_core.assets.heat_network.schema import HeatNetwork
from solver_core.assets.setting import Plant, Setting
from solver_core.assets.store import StoreState, check_store, store_defaults
from solver_core.base.review import Review


def check_known(review: Review, plant: Plant, network: str) -> None:
    """Notes a fault if a heat pump or a generator names a heat network that does not exist."""
    review.known(network, {each.id for each in plant.units(HeatNetwork)}, "heat network")


def _portfolio(review: Review, plant: Plant) -> None:
    for place, network in placed(review, plant, HeatNetwork):
        if network.bus is not None:
            place.at("bus").fault("is for what draws or gives power; put it on the network's pumps")


def _state(review: Review, network: HeatNetwork, state: StoreState) -> None:
    check_store(review, state, network.store_mwh, "store_mwh")


def _defaults(network: HeatNetwork, state: StoreState) -> dict[str, object]:
    return store_defaults(state, 0, network.store_mwh)


def _warnings(setting: Setting) -> Iterator[str]:
    for network in setting.plant.units(HeatNetwork):
        state = setting.states[network.id]
        if (initial_mwh := network.initial_mwh(state)) != state.energy_mwh:
            yield (
                f"The store of '{network.id}' starts with energy_mwh {state.energy_mwh:g}, outside "
                f"0 to {network.store_mwh:g} MWh. The plan takes it as {initial_mwh:g}."
            )
        if not (network.boiler_mw or sources_of(setting.plant, network.id)):
            yield f"Heat network '{network.id}' has no boiler, heat pump or generator."


CHECKS = Checks(portfolio=_portfolio, state=_state, defaults=_defaults, warnings=_warnings)
