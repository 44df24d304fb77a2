"""What an operator knows at each step of a day, and the model of the day that follows from it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from solver_core.assets.load.demand_response import responsive_demand
from solver_core.base.series import Floats, to_steps
from solver_core.dispatch.day_model import DayModel
from solver_core.inputs.layers import TARIFFS
from solver_core.markets import modes
from solver_core.model.build import build_model
from solver_core.model.problem import Fixed, Problem, Purpose
from solver_core.results.plan import Plan
from solver_core.results.statistics import counted_on_mw
from solver_core.scenarios import mean_scenario
from solver_core.schema.kinds import RECORDS
from solver_core.schema.request import AssetState, ScheduleRequest
from solver_core.schema.setting import setting_of

# Auctions publish their prices before delivery, as suppliers do their tariffs.
_PUBLISHED = ("day_ahead_price", "intraday_price", "capacity_price", *TARIFFS)
# These are settled after the day.
_NEVER_KNOWN = ("shortage_price", "surplus_price", "activation_price")
_NEWS = 1e-9


class Knowledge:
    """Tells a causal dispatch what it may know at each step.

    That is what was measured up to and in the step, the published prices, and the plan's mean
    forecast for everything else.
    """

    def __init__(self, plan: Plan, request: ScheduleRequest, actual: xr.Dataset) -> None:
        timeline = plan.timeline
        expected = _expected(plan, actual)
        self._response = _response_to_tariffs(plan.request, expected)
        if self._response is not None:
            request = modes.no_demand_response(request)
            actual, expected = (
                day.assign(power_mw=day["power_mw"] * self._response) for day in (actual, expected)
            )
        self._actual, self._expected = actual, expected
        self._scenarios = plan.scenarios
        self._measured = [
            str(name)
            for name, series in actual.items()
            if "step" in series.dims and name not in (*_PUBLISHED, *_NEVER_KNOWN)
        ]
        self._is_news = np.zeros(timeline.steps, dtype=bool)
        for name in self._measured:
            error = abs(actual.variables[name] - self._expected.variables[name])
            self._is_news |= (
                (error.transpose(..., "step").values > _NEWS)
                .reshape(-1, timeline.steps)
                .any(axis=0)
            )
        self._ids = [asset.id for asset in request.portfolio.assets]

        def shares(of: ScheduleRequest) -> Floats:
            given = (of.state.get(name, AssetState()).available for name in self._ids)
            return np.array([to_steps(1.0 if each is None else each, timeline) for each in given])

        self._planned_share, self._true_share = shares(plan.request), shares(request)
        fixed = Fixed.by_decisions(plan.decisions, timeline)
        self._problem = Problem(request, actual, fixed, Purpose.REPLAY, counted_on_mw(plan))

    def has_news(self, step: int) -> bool:
        """Whether anything measured in the step differs from its forecast."""
        return bool(self._is_news[step])

    def outage_changes(self, step: int) -> bool:
        return bool((self._availability(step) != self._availability(step - 1)).any())

    def records_change(self, step: int) -> bool:
        """Whether a listed forecast is corrected in the step, as when a car arrives early."""
        return step > 0 and not all(
            _is_close(*pair)
            for pair in zip(self._records_at(step - 1), self._records_at(step), strict=True)
        )

    def day_at(self, step: int, listed_at: int | None = None) -> DayModel:
        """The model of the day as known at `step`, with the records as known at `listed_at`."""
        is_past = self._actual["step"].variable <= step
        known = {
            name: self._actual[name].where(is_past, self._expected[name].variable)
            for name in self._measured
        }
        request = self._problem.request
        state = request.state | {
            name: request.state[name].model_copy(update={"available": share.tolist()})
            for name, share in zip(self._ids, self._availability(step), strict=True)
        }
        request = request.model_copy(update={"state": state})
        scenarios = self._expected.assign(known)
        for listed in self._records_at(step if listed_at is None else listed_at):
            scenarios = scenarios.drop_vars(listed.variables).merge(listed)
        return DayModel(build_model(replace(self._problem, request=request, scenarios=scenarios)))

    def with_baselines(self, day: Plan) -> Plan:
        """The dispatched day with each load's demand before its response, as in any other plan."""
        if self._response is None:
            return day
        assets = day.dispatch.assets
        response = self._response.reindex(asset=assets["asset"].values, fill_value=1)
        baseline_mw = assets["baseline_mw"].variable / response.where(response > 0, 1).variable
        return replace(
            day, dispatch=replace(day.dispatch, assets=assets.assign(baseline_mw=baseline_mw))
        )

    @cached_property
    def _planned(self) -> xr.Dataset:
        return mean_scenario(self._scenarios)

    def _records_at(self, step: int) -> list[xr.Dataset]:
        """The listed forecasts, such as charging sessions, as they are known by the step's end."""
        now = self._problem.timeline.edges[step + 1]
        return [
            records.known_by(self._planned, self._actual, now)
            for records in RECORDS
            if records.known_by and self._problem.request.portfolio.units(records.owner)
        ]

    def _availability(self, step: int) -> Floats:
        """By (asset, step), the availability as known at `step`. An unplanned outage lasts."""
        planned, true = self._planned_share, self._true_share
        most = np.where(true[:, step] < planned[:, step], true[:, step], np.inf)
        return np.hstack([true[:, : step + 1], np.minimum(planned[:, step + 1 :], most[:, None])])


def _response_to_tariffs(request: ScheduleRequest, expected: xr.Dataset) -> xr.DataArray | None:
    """By (asset, step), demand over its baseline on the expected day. None if no load shifts.

    A shift keeps the day's energy, so on the true day it would depend on demand still to come.
    """
    shifts = any(programme.periods for programme in request.portfolio.programmes)
    if not (shifts and request.portfolio.loads) or request.options.demand_response in (
        "curtail",
        "none",
    ):
        return None
    demand_mw, baseline_mw = (
        responsive_demand(setting_of(each), expected).isel(scenario=0, drop=True)
        for each in (request, modes.no_demand_response(request))
    )
    response = (demand_mw / baseline_mw.where(baseline_mw > 0)).fillna(1)
    return response.reindex(asset=expected["asset"].values, fill_value=1)


def _is_close(one: xr.Dataset, other: xr.Dataset) -> bool:
    """Compares with a tolerance, because a mean of equal numbers is off by round-off."""
    return one.coords.equals(other.coords) and all(
        np.allclose(one[name], other[name], rtol=1e-13, atol=_NEWS) for name in one
    )


def _expected(plan: Plan, actual: xr.Dataset) -> xr.Dataset:
    """The plan's mean scenario with the published prices. The other prices shift with those."""
    by_step = [name for name, series in actual.items() if "step" in series.dims]
    names = [name for name in by_step if name not in _PUBLISHED and name in plan.scenarios]
    market = plan.stage.price_name
    planned = plan.scenarios[[*names, market, "probability"]]
    if not plan.request.market.allow_imbalance_trading:
        planned = planned.assign(
            shortage_price=np.maximum(planned["shortage_price"], planned[market]),
            surplus_price=np.minimum(planned["surplus_price"], planned[market]),
        )
    mean = mean_scenario(planned).variables
    moved = actual.variables[market] - mean[market]
    return actual.assign(
        {
            name: (mean[name] + moved if name in _NEVER_KNOWN else mean[name]).transpose(
                *actual[name].dims
            )
            for name in names
        }
    )
