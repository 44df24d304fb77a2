"""Each asset's state at the start of the horizon."""

from solver_core.inputs.checks.review import Review
from solver_core.schema.portfolio import Generator, Storage
from solver_core.schema.request import AssetState, ScheduleRequest

# Past its rating by more than this share, a reading is a mistake and no longer telemetry noise.
TELEMETRY_MARGIN = 0.25
OWN_FIELDS = {Storage: ("energy_mwh", "final_energy_mwh"), Generator: ("on", "for_h", "power_mw")}


def check_state(review: Review, request: ScheduleRequest) -> None:
    assets = {asset.id: asset for asset in request.portfolio.assets}
    for name, state in request.state.items():
        place = review.at(name)
        if state.available is not None:
            place.at("available").series(state.available, 0, 1)
        if not place.known(name, assets, "asset"):
            continue
        asset = assets[name]
        for kind, fields in OWN_FIELDS.items():
            for field in () if isinstance(asset, kind) else fields:
                if getattr(state, field) is not None:
                    place.at(field).fault(
                        f"is for a {kind.__name__.lower()}, and '{name}' is a "
                        f"{type(asset).__name__.lower()}"
                    )
        if isinstance(asset, Storage):
            _check_storage(place, asset, state)
        elif isinstance(asset, Generator):
            _check_generator(place, asset, state)


def _check_storage(review: Review, storage: Storage, state: AssetState) -> None:
    capacity_mwh, energy_mwh = storage.capacity_mwh, state.energy_mwh or 0
    margin_mwh = TELEMETRY_MARGIN * capacity_mwh
    if energy_mwh < -margin_mwh or energy_mwh > capacity_mwh + margin_mwh:
        review.at("energy_mwh").fault(
            f"{energy_mwh:g} is far outside 0 to capacity_mwh ({capacity_mwh:g}); check its unit"
        )
    if (state.final_energy_mwh or 0) > capacity_mwh:
        review.at("final_energy_mwh").fault(
            f"{state.final_energy_mwh:g} is above capacity_mwh ({capacity_mwh:g})"
        )


def _check_generator(review: Review, generator: Generator, state: AssetState) -> None:
    power_mw = state.power_mw or 0
    if power_mw > 0 and not state.on:
        review.at("power_mw").fault(f"is {power_mw:g}, but the generator is off; set `on` to true")
    elif power_mw > (1 + TELEMETRY_MARGIN) * generator.max_mw:
        review.at("power_mw").fault(
            f"{power_mw:g} is far above max_mw ({generator.max_mw:g}); check its unit"
        )
