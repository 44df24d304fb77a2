"""Completes a request with the defaults that depend on other fields."""

from solver_core.schema.portfolio import Portfolio
from solver_core.schema.request import AssetState, ScheduleRequest

DEFAULT_SEED = 0


def prepare(request: ScheduleRequest) -> tuple[ScheduleRequest, list[str]]:
    """The request with its seed and state filled in, and its warnings."""
    uncertainty = request.uncertainty
    if uncertainty is not None and uncertainty.seed is None:
        uncertainty = uncertainty.model_copy(update={"seed": DEFAULT_SEED})
    state = _full_state(request.portfolio, request.state)
    return request.model_copy(update={"uncertainty": uncertainty, "state": state}), []


def _full_state(portfolio: Portfolio, given: dict[str, AssetState]) -> dict[str, AssetState]:
    """A state for every asset. A generator's `for_h` stays None for "long enough"."""
    state = {asset.id: given.get(asset.id, AssetState()) for asset in portfolio.assets}
    for generator in portfolio.generators:
        own = state[generator.id]
        state[generator.id] = own.model_copy(update={"on": bool(own.on)})
    for storage in portfolio.storages:
        own = state[storage.id]
        energy_mwh, final_mwh = own.energy_mwh, own.final_energy_mwh
        if energy_mwh is None:
            energy_mwh = max(storage.capacity_mwh / 2, storage.min_mwh)
        if final_mwh is None:
            final_mwh = min(max(energy_mwh, storage.min_mwh), storage.capacity_mwh)
        state[storage.id] = own.model_copy(
            update={"energy_mwh": energy_mwh, "final_energy_mwh": final_mwh}
        )
    return state
