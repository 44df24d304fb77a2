"""A day as its meters showed it. The model only tells what follows from them, such as a start."""

import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from solver_core.base.series import Floats
from solver_core.dispatch.day_model import DayModel
from solver_core.dispatch.rolling import RollingDispatch
from solver_core.model.build import PlantModel, build_model
from solver_core.model.problem import Problem
from solver_core.planning.publish import Publisher
from solver_core.results.plan import Dispatch, Plan
from solver_core.results.repricing import repriced

# Of an asset's largest reading: what meters and efficiencies may be off by without a word.
_NOTICEABLE_SHARE = 0.02


def as_metered(problem: Problem, meters_mw: Mapping[str, Floats], deadline: float) -> Plan:
    """Finds the cheapest day that fits `meters_mw`, the injection of every electric asset."""
    started, model = time.monotonic(), build_model(problem)
    _follow_meters(model, meters_mw)
    dispatch = RollingDispatch(DayModel(model), deadline)
    dispatch.decide(problem.timeline.steps)
    publisher = Publisher(model, dispatch.day.program, "direct", [], started)
    nearest = publisher.candidate(dispatch.day.as_program_values(dispatch.values)).plan
    day = repriced(nearest, problem.scenarios, _with_meters(nearest, meters_mw), true_prices=True)
    day.summary.warnings.extend(_warnings(nearest, meters_mw))
    return day


def _follow_meters(model: PlantModel, meters_mw: Mapping[str, Floats]) -> None:
    """power = meter + above − below, where a difference costs more than any broken limit."""
    builder = model.builder
    for part in model.parts:
        if part.assets[0].id not in meters_mw:
            continue
        dims = ("scenario", part.kind, "step")
        if "shed_mw" in part.published:
            # A load's meter is its demand already, with whatever its customers gave up.
            builder.add_constraints(part.published["shed_mw"] == 0, name=f"{part.kind}_metered")
            continue
        meter_mw = xr.Variable(dims[1:], [meters_mw[asset.id] for asset in part.assets])
        above, below = (
            builder.add_variables(lower=0, dims=dims, name=f"{part.kind}_{side}_meter")
            for side in ("above", "below")
        )
        builder.add_constraints(
            part.power_mw == above - below + meter_mw, name=f"{part.kind}_metered"
        )
        builder.add_penalty((above + below) * (4 * builder.limit_slack_price))


def _with_meters(nearest: Plan, meters_mw: Mapping[str, Floats]) -> Dispatch:
    """Puts the metered power in the dispatch, also where the asset's ratings rule it out."""
    assets, grid = nearest.dispatch.assets.copy(deep=True), nearest.dispatch.grid.copy(deep=True)
    more_mw = np.zeros(nearest.timeline.steps)
    for row, name in enumerate(assets["asset"].values):
        if (meter_mw := meters_mw.get(name)) is None:
            continue
        more_mw += meter_mw - assets["power_mw"].values[0, row]
        assets["power_mw"].values[0, row] = meter_mw
        for quantity, sign in (("charge_mw", -1), ("discharge_mw", 1)):
            if quantity in assets and not np.isnan(assets[quantity].values[0, row, 0]):
                assets[quantity].values[0, row] = (sign * meter_mw).clip(min=0) + 0.0
    surplus_mw, shortage_mw, backup_mw = (
        grid[name].values[0] for name in ("surplus_mw", "shortage_mw", "backup_used_mw")
    )
    deviation_mw = np.round(surplus_mw - shortage_mw + backup_mw + more_mw, 9)
    bought_mw = np.array(nearest.decisions.backup_mw)
    backup_mw[:] = deviation_mw.clip(-bought_mw, bought_mw) + 0.0
    surplus_mw[:] = (deviation_mw - backup_mw).clip(min=0)
    shortage_mw[:] = (backup_mw - deviation_mw).clip(min=0)
    grid["export_mw"].values[0] += more_mw
    return replace(nearest.dispatch, assets=assets, grid=grid)


def _warnings(nearest: Plan, meters_mw: Mapping[str, Floats]) -> list[str]:
    warnings = []
    for name, meter_mw in meters_mw.items():
        apart_mw = abs(nearest.dispatch.assets["power_mw"].sel(asset=name).values[0] - meter_mw)
        steps = np.flatnonzero(apart_mw > _NOTICEABLE_SHARE * abs(meter_mw).max() + 1e-6)
        if len(steps):
            warnings.append(
                f"The meter of '{name}' is up to {apart_mw.max():.3g} MW from what its ratings and "
                f"state allow, in {len(steps)} step(s) from "
                f"{nearest.timeline.starts[steps[0]]:%Y-%m-%dT%H:%M:%SZ}. It is settled as metered."
            )
    return warnings
