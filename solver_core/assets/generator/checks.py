"""Generators: their ratings and the state that they start in."""

from collections.abc import Iterator

from solver_core.assets.asset import TELEMETRY_MARGIN
from solver_core.assets.checks import Checks, placed
from solver_core.assets.generator.schema import Generator, GeneratorState
from solver_core.assets.heat_network.checks import check_known
from solver_core.assets.setting import Plant, Setting
from solver_core.base.review import Review


def _portfolio(review: Review, plant: Plant) -> None:
    for place, unit in placed(review, plant, Generator):
        place.ordered(unit, "min_mw", "max_mw")
        if unit.heat:
            check_known(place.at("heat", "network"), plant, unit.heat.network)


def _state(review: Review, unit: Generator, state: GeneratorState) -> None:
    power_mw = state.power_mw or 0
    if power_mw > 0 and not state.on:
        review.at("power_mw").fault(f"is {power_mw:g}, but the generator is off; set `on` to true")
    elif power_mw > (1 + TELEMETRY_MARGIN) * unit.max_mw:
        review.at("power_mw").fault(
            f"{power_mw:g} is far above max_mw ({unit.max_mw:g}); check its unit"
        )


def _defaults(unit: Generator, state: GeneratorState) -> dict[str, object]:
    """Takes a unit to be off by default. `for_h` stays None, which means long enough to switch."""
    return {"on": bool(state.on)}


def _warnings(setting: Setting) -> Iterator[str]:
    for unit in setting.plant.units(Generator):
        state = setting.states[unit.id]
        if not state.on or state.power_mw is None:
            continue
        if not unit.min_mw <= state.power_mw <= unit.max_mw:
            yield (
                f"Generator '{unit.id}' starts with power_mw {state.power_mw:g}, outside its "
                f"limits of {unit.min_mw:g} to {unit.max_mw:g} MW."
            )


CHECKS = Checks(portfolio=_portfolio, state=_state, defaults=_defaults, warnings=_warnings)
