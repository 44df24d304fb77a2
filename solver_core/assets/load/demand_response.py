"""How customers answer their tariffs. Tariffs are inputs, so this precedes the optimisation."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import xarray as xr

from solver_core.assets.load.schema import CustomerReserve, Load, Programme
from solver_core.assets.setting import Setting
from solver_core.base.series import Floats
from solver_core.base.timeline import Timeline

LONGEST_DAY_H = 25


def firm_ratio(reserve: CustomerReserve) -> float:
    """The response ratio that customers reach with the programme's confidence."""
    margin = NormalDist().inv_cdf(reserve.confidence) * reserve.response_sd
    return max(0.0, reserve.response_mean - margin)


def responsive_demand(setting: Setting, scenarios: xr.Dataset) -> xr.DataArray:
    """Demand in MW (scenario, asset, step) of each load, after availability and price response."""
    timeline, loads = setting.timeline, setting.plant.units(Load)
    programmes = {programme.id: programme for programme in setting.plant.units(Programme)}
    ids = [load.id for load in loads]
    demand = scenarios["power_mw"].sel(asset=ids).transpose("scenario", "asset", "step")
    tariff, base_tariff = (
        scenarios[name].sel(load=ids).transpose("scenario", "load", "step").values
        for name in ("tariff", "base_tariff")
    )
    demand_mw = demand.values.astype(float)
    for index, load in enumerate(loads):
        demand_mw[:, index] *= setting.availability(load.id)
        if load.programme is not None:
            given = (demand_mw[:, index], tariff[:, index], base_tariff[:, index])
            day_mw, price, base = _from_start_of_day(setting, load, given)
            price_change = np.divide(price - base, base, out=np.zeros(base.shape), where=base > 0)
            # A load that is metered as feeding in has no demand to respond with.
            day_mw = day_mw.clip(max=0) + _respond(
                programmes[load.programme],
                setting.options.demand_response,
                day_mw.clip(min=0),
                price_change,
                (setting.whole_day or setting).timeline,
            )
            demand_mw[:, index] = day_mw[:, -timeline.steps :]
    return demand.copy(data=demand_mw).rename("demand_mw")


def _from_start_of_day(setting: Setting, load: Load, given: Sequence[Floats]) -> Sequence[Floats]:
    """Extends a load's demand, tariff and base tariff back to the start of the day.

    Load shifts within the whole day, so a re-dispatch needs the steps that have passed too.
    """
    if (day := setting.whole_day) is None:
        return given
    nothing, elapsed = np.zeros(day.timeline.steps), day.timeline.steps - setting.timeline.steps
    demand_mw, tariff, base = (
        day.forecast(n, load.id) for n in ("power_mw", "tariff", "base_tariff")
    )
    demand_mw = nothing if demand_mw is None else demand_mw * day.availability(load.id)
    tariff = nothing if tariff is None else tariff
    earlier = (demand_mw, tariff, tariff if base is None else base)
    return [
        np.hstack([np.tile(before[:elapsed], (len(now), 1)), now])
        for before, now in zip(earlier, given, strict=True)
    ]


def forecast_demand(setting: Setting, scenarios: xr.Dataset) -> xr.DataArray:
    """The demand (asset, step) that customer reserve is a share of, after price response.

    A load with no series under `forecasts` counts with its mean over the scenarios.
    """
    inputs = scenarios[["power_mw", "tariff", "base_tariff"]]
    mean = (inputs * scenarios["probability"]).sum("scenario")
    for load in setting.plant.units(Load):
        if (forecast := setting.forecast("power_mw", load.id)) is not None:
            mean["power_mw"].loc[{"asset": load.id}] = forecast
    mean["power_mw"] = mean["power_mw"].clip(min=0)
    return responsive_demand(setting, mean.expand_dims("scenario")).isel(scenario=0)


def _respond(
    programme: Programme, mode: str, demand_mw: Floats, price_change: Floats, timeline: Timeline
) -> Floats:
    """Demand (scenario, step) after curtailing, shifting or both; never below zero."""
    if programme.periods is None:
        return demand_mw
    classes, of_hour = np.unique(programme.periods, return_inverse=True)
    of_step = of_hour[[start.hour for start in timeline.local_starts]]
    elasticity = programme.participation * np.array(
        [[programme.elasticity.get(own, {}).get(other, 0) for other in classes] for own in classes]
    )
    own_elasticity = np.diag(elasticity)
    change_mw = np.zeros_like(demand_mw)
    if mode in ("curtail", "both"):
        share = np.clip(own_elasticity[of_step] * price_change, -programme.sheddable_share, 0)
        change_mw += share * demand_mw
    if mode in ("shift", "both"):
        cross = (elasticity - np.diag(own_elasticity)) * timeline.step_h
        for day in _days(timeline):
            # Σ over h of E(t, h) · (x_h − x_t): only differences between tariffs move demand.
            weights, change = cross[np.ix_(of_step[day], of_step[day])], price_change[:, day]
            pull = change @ weights.T - change * weights.sum(axis=1)
            change_mw[:, day] += _shift_mw(demand_mw[:, day], pull, programme.shiftable_share)
    return np.maximum(0, demand_mw + change_mw)


def _shift_mw(demand_mw: Floats, pull: Floats, shiftable_share: float) -> Floats:
    """Moves demand by the shares in `pull`, less their mean so that the day's energy stays."""
    total = demand_mw.sum(axis=1, keepdims=True)
    mean_pull = (pull * demand_mw).sum(axis=1, keepdims=True) / np.where(total > 0, total, 1)
    share = np.where(demand_mw > 0, pull - mean_pull, 0)
    largest = np.abs(share).max(axis=1, keepdims=True)
    scale = np.divide(
        shiftable_share, largest, out=np.ones_like(largest), where=largest > shiftable_share
    )
    shift_mw: Floats = scale * share * demand_mw
    return shift_mw


def _days(timeline: Timeline) -> list[slice]:
    """The spans within which load shifts: the horizon, or each local day of a longer one."""
    if timeline.steps * timeline.step_h <= LONGEST_DAY_H:
        return [slice(None)]
    return [slice(day.start, day.stop) for day in timeline.blocks(24)]
