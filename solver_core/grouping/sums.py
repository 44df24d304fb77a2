"""Adds up renewables, and loads, that differ only in their power.

Such a sum can do exactly what its members can, so it needs no second model for a bound.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from solver_core.assets.load.schema import Load
from solver_core.assets.renewable.schema import Renewable
from solver_core.assets.setting import Setting
from solver_core.base.series import Floats, to_steps
from solver_core.base.timeline import Timeline
from solver_core.inputs.ratings import loads_that_feed_in
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.portfolio import Portfolio
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.uncertainty import PastDay

if TYPE_CHECKING:
    import xarray as xr

Layer = TypeVar("Layer", bound=Forecasts)

_TARIFFS = ("tariff", "base_tariff")


class RenewableSum(Renewable):
    sites: float
    """The number of equal sites whose errors would even out as much as its members' do."""


class LoadSum(Load):
    sites: float


@dataclass(frozen=True)
class Sum:
    """One `unit` that stands in the model for all of its `members`."""

    unit: RenewableSum | LoadSum
    members: Sequence[Renewable | Load]
    available: Floats
    """Each member's availability by step. A sum's series have these outages taken off."""


def classes_of(request: ScheduleRequest, setting: Setting) -> list[list[Any]]:
    """Sort the renewables and loads into classes whose members can be added up.

    Wind speeds and programmes do not add, and a load that feeds in would hide demand that can be
    shed, so those stay out.
    """
    model, by_speed = request.uncertainty, setting.given_for("wind_speed_m_s")
    past = (
        [layer for day in model.history[:1] for layer in (day.forecasts, day.actuals)]
        if model
        else []
    )
    drawn_from = [request.forecasts, *(model.quantiles if model else []), *past]
    by_speed |= {owner for layer in drawn_from for owner in layer.wind_speed_m_s}
    alone = by_speed | loads_that_feed_in(request)
    priced = [layer.tariff for layer in request.layers if layer.tariff]
    classes: dict[Hashable, list[Any]] = {}
    units: list[Renewable | Load] = [*request.portfolio.renewables, *request.portfolio.loads]
    for unit in units:
        if unit.id in alone or getattr(unit, "programme", None):
            continue
        terms: tuple[object, ...] = (
            (unit.curtailable,)
            if isinstance(unit, Renewable)
            else (
                unit.power_factor,
                unit.lost_load_cost_per_mwh,
                *(
                    unit.id in own and to_steps(own[unit.id], setting.timeline).tobytes()
                    for own in priced
                ),
            )
        )
        given = tuple(unit.id in layer.power_mw for layer in drawn_from)
        classes.setdefault((unit.bus, terms, given), []).append(unit)
    return list(classes.values())


def sum_of(setting: Setting, members: Sequence[Any], ids: Iterator[str]) -> Sum:
    """Builds the one renewable or load that stands for `members`."""
    first = members[0]
    if isinstance(first, Renewable):
        sizes = np.array([unit.capacity_mw for unit in members], dtype=float)
        own, kind = {"capacity_mw": float(sizes.sum())}, RenewableSum
    else:
        forecasts = (setting.forecast("power_mw", unit.id) for unit in members)
        sizes = np.array([1.0 if mw is None else mw.mean() for mw in forecasts])
        own, kind = {}, LoadSum  # type: ignore[assignment]
    sites = float(sizes.sum() ** 2 / (sizes @ sizes)) if sizes.any() else 1.0
    unit = kind(**dict(first) | own | {"id": next(ids), "sites": max(1.0, sites)})
    return Sum(unit, members, np.array([setting.availability(one.id) for one in members]))


def with_series_summed(request: ScheduleRequest, sums: Sequence[Sum]) -> ScheduleRequest:
    """The request with each sum's series in place of its members'."""
    timeline = Timeline.of(request.horizon)

    def summed(layer: Layer) -> Layer:
        return _summed(layer, sums, timeline, request.forecasts)

    def past(day: PastDay) -> PastDay:
        steps = Timeline.of(request.horizon.model_copy(update={"delivery_day": day.delivery_day}))
        parts = {
            name: _summed(getattr(day, name), sums, steps) for name in ("forecasts", "actuals")
        }
        return day.model_copy(update=parts)

    changes: dict[str, object] = {"forecasts": summed(request.forecasts)}
    if request.scenarios:
        changes["scenarios"] = [*map(summed, request.scenarios)]
    if model := request.uncertainty:
        drawn = {
            "quantiles": [*map(summed, model.quantiles)],
            "history": [*map(past, model.history)],
        }
        changes["uncertainty"] = model.model_copy(update=drawn)
    return request.model_copy(update=changes)


def _summed(
    layer: Layer, sums: Sequence[Sum], timeline: Timeline, forecasts: Forecasts | None = None
) -> Layer:
    """Returns a layer of forecasts with each sum's series in place of its members'.

    A member that the layer lacks takes its series from `forecasts`. A past day has no `forecasts`,
    and is added up as it was, without today's capacities and outages.
    """
    series = {name: dict(getattr(layer, name)) for name in ("power_mw", *_TARIFFS)}
    for each in sums:
        ids = [unit.id for unit in each.members]
        if any(name in layer.power_mw for name in ids):
            given = (forecasts.power_mw if forecasts else {}) | layer.power_mw
            power_mw = np.array([to_steps(given[name], timeline) for name in ids])
            if forecasts:
                most_mw = [[getattr(unit, "capacity_mw", np.inf)] for unit in each.members]
                power_mw = power_mw.clip(0, most_mw) * each.available
            series["power_mw"][each.unit.id] = power_mw.sum(axis=0).tolist()
        if ids[0] in layer.tariff:
            series["tariff"][each.unit.id] = layer.tariff[ids[0]]
        for by_owner in series.values():
            for name in ids if by_owner else ():
                by_owner.pop(name, None)
    return layer.model_copy(update=series)


def with_scenarios_summed(
    scenarios: "xr.Dataset", sums: Sequence[Sum], portfolio: Portfolio
) -> "xr.Dataset":
    """Replace the members' series in the scenarios by those of their sums in `portfolio`."""
    if not sums or sums[0].unit.id in scenarios.get_index("asset"):
        return scenarios
    standing_for = {each.unit.id: each.members[0].id for each in sums}
    labels = {
        "asset": [unit.id for unit in (*portfolio.renewables, *portfolio.loads)],
        "load": [unit.id for unit in portfolio.loads],
    }
    firsts = {dim: [standing_for.get(name, name) for name in ids] for dim, ids in labels.items()}
    summed = scenarios.sel({dim: np.array(ids, dtype=object) for dim, ids in firsts.items()})
    summed = summed.assign_coords({dim: np.array(ids, object) for dim, ids in labels.items()})
    summed = summed.copy(deep=True)
    for each in sums:
        ids = [unit.id for unit in each.members]
        own = scenarios["power_mw"].sel(asset=ids).transpose("scenario", "asset", "step")
        power_mw = own.values * each.available
        summed["power_mw"].loc[{"asset": each.unit.id}] = power_mw.sum(axis=1)
        for name in _TARIFFS if isinstance(each.unit, Load) else ():
            tariff = scenarios[name].sel(load=ids).transpose("scenario", "load", "step").values
            mean = np.average(tariff, axis=1, weights=np.abs(power_mw) + 1e-15)
            summed[name].loc[{"load": each.unit.id}] = mean
    return summed
