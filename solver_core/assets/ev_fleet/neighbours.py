"""The other assets behind the cars' grid connection, and how much of it they may take or add."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solver_core.assets.asset import Asset
from solver_core.assets.generator.schema import Generator
from solver_core.assets.heat_pump.schema import HeatPump
from solver_core.assets.load.schema import Load
from solver_core.assets.renewable.schema import Renewable
from solver_core.assets.setting import Setting
from solver_core.assets.site import site_limits_mw
from solver_core.assets.storage.schema import Storage
from solver_core.base.series import Floats, to_steps

if TYPE_CHECKING:
    import xarray as xr


class Buffer(NamedTuple):
    """A storage that can feed the cars after the horizon, from what it then holds."""

    id: str
    discharge_mw: float
    efficiency: float
    empty_mwh: float
    """The level below which it gives nothing."""


def buffers(setting: Setting) -> Iterator[Buffer]:
    horizon_h = setting.timeline.steps * setting.timeline.step_h
    for unit in setting.plant.units(Storage):
        # One that starts below its minimum, or leaks below it, may still be there at the end.
        idle_mwh = setting.states[unit.id].energy_mwh * (1 - unit.self_discharge_per_h) ** horizon_h
        discharge_mw = unit.discharge_mw * float(setting.availability(unit.id)[-1])
        empty_mwh = min(unit.min_mwh, idle_mwh, setting.states[unit.id].energy_mwh)
        yield Buffer(unit.id, discharge_mw, unit.discharge_efficiency, empty_mwh)


def most_drawn_and_fed_mw(
    setting: Setting, scenarios: "xr.Dataset", others: Sequence[Asset]
) -> tuple[Floats, Floats]:
    """Upper bounds (scenario, step) on what `others` draw and feed. Infinite if unknown."""
    drawn_mw, fed_mw = np.zeros((2, scenarios.sizes["scenario"], scenarios.sizes["step"]))
    by_weather = []
    for unit in others:
        if isinstance(unit, Storage):
            drawn_mw += unit.charge_mw
            fed_mw += unit.discharge_mw
        elif isinstance(unit, Generator):
            fed_mw += unit.max_mw
        elif isinstance(unit, HeatPump):
            drawn_mw += unit.max_mw
        elif isinstance(unit, Renewable) or (isinstance(unit, Load) and unit.programme is None):
            by_weather.append(unit)
        else:
            return drawn_mw + np.inf, fed_mw + np.inf
    for unit, power_mw in zip(by_weather, _power_mw(scenarios, by_weather), strict=True):
        injected_mw = -power_mw if isinstance(unit, Load) else power_mw
        drawn_mw -= injected_mw.clip(max=0)
        fed_mw += injected_mw.clip(min=0)
    return drawn_mw, fed_mw


def room_after_mw(setting: Setting, scenarios: "xr.Dataset", steps: int) -> Floats:
    """What the site can give its cars in each of `steps` steps after the horizon, by scenario.

    That is the import limit, less the loads, plus the renewables and generators. The request says
    nothing of that time, so each is taken to be as forecast for the same time a day earlier, or
    else for the last step. Only a series that has no forecast is taken from the scenarios.
    """
    timeline, day = setting.timeline, setting.whole_day or setting
    per_day = round(24 / timeline.step_h)
    day_before = timeline.steps - per_day + np.arange(steps) % per_day

    def repeated(now: Floats, whole_day: Floats | None) -> Floats:
        """`whole_day` also has the steps that a re-dispatch has left behind."""
        values = now[..., np.where(day_before >= 0, day_before, -1)]
        if whole_day is not None:
            at = day_before + len(whole_day) - timeline.steps
            values = np.where((day_before < 0) & (at >= 0), whole_day[at.clip(min=0)], values)
        return np.asarray(values)

    limit_mw = _forecast_limit_mw(setting)
    if limit_mw is None:
        limit_mw = site_limits_mw(setting.plant.grid, scenarios)[0]
    room_mw = np.zeros((scenarios.sizes["scenario"], steps))
    room_mw += repeated(limit_mw, _forecast_limit_mw(day))
    for generator in setting.plant.units(Generator):
        room_mw += generator.max_mw * setting.availability(generator.id)[-1]
    units: list[Asset] = [*setting.plant.units(Load), *setting.plant.units(Renewable)]
    for unit, power_mw in zip(units, _power_mw(scenarios, units), strict=True):
        forecast_mw = setting.forecast("power_mw", unit.id)
        own_mw = repeated(
            power_mw if forecast_mw is None else forecast_mw, day.forecast("power_mw", unit.id)
        )
        sign = -1 if isinstance(unit, Load) else 1
        room_mw += sign * own_mw * setting.availability(unit.id)[-1]
    return room_mw


def _forecast_limit_mw(setting: Setting) -> Floats | None:
    if (series := getattr(setting.forecasts.grid, "import_limit_mw", None)) is None:
        return None
    return np.minimum(to_steps(series, setting.timeline), setting.plant.grid.import_limit_mw)


def _power_mw(scenarios: "xr.Dataset", units: Sequence[Asset]) -> Floats:
    """Demand or available power, over (unit, scenario, step)."""
    power_mw = scenarios["power_mw"].sel(asset=[unit.id for unit in units])
    return np.asarray(power_mw.transpose("asset", "scenario", "step").values, dtype=float)
