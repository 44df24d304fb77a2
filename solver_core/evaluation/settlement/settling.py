"""A schedule's bids and offers against the day as it happened."""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from typing import TYPE_CHECKING

from solver_core.dispatch.rest_of_day import whole_day
from solver_core.evaluation.settlement.actuals import check_actuals, with_availability
from solver_core.evaluation.settlement.meters import split_meters, taking_meters_as_they_are
from solver_core.markets import modes
from solver_core.results.plan import Plan
from solver_core.schema.evaluation import (
    DispatchMode,
    SettledDispatch,
    SettledReserve,
    SettledStep,
    Settlement,
)
from solver_core.schema.forecasts import Outcome
from solver_core.schema.request import AssetState, ScheduleRequest, SolverSettings
from solver_core.schema.results import Progress

if TYPE_CHECKING:
    import xarray as xr


def check_settlement(
    request: ScheduleRequest, actuals: Outcome, dispatch: DispatchMode
) -> list[str]:
    """The warnings about `actuals`, which are for the whole day. Raises InvalidRequest."""
    request = whole_day(request) if request.elapsed else request
    if dispatch == "metered":
        _, actuals = split_meters(request, actuals)
    return check_actuals(request, actuals)


def settled_day(
    plan: Plan,
    actuals: Outcome,
    *,
    dispatch: DispatchMode = "hindsight",
    state: Mapping[str, AssetState] | None = None,
    threads: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """The day as a plan of one scenario, at the true prices. `actuals` are already checked.

    `state` is the true one at the day's start, where that is not the plan's.
    """
    # Checking a settlement must load no solver, so these are imported only when one is run.
    from solver_core.dispatch.replays import replay_causally, replay_meters
    from solver_core.evaluation.settlement.chain import missed_readings, whole_day_plan
    from solver_core.planning.planner import replay
    from solver_core.scenarios import outcome_scenario

    plan, warnings = whole_day_plan(plan, actuals) if plan.request.elapsed else (plan, [])
    # One dispatch is quick, so a limit that was cut to meet the gate need not bind it.
    time_limit_s = max(plan.request.solver.time_limit_s, SolverSettings().time_limit_s)
    request = modes.with_solver(plan.request, **dict(SolverSettings(time_limit_s=time_limit_s)))
    request = request.model_copy(update={"state": request.state | dict(state or {})})
    request = with_availability(request, actuals)
    if dispatch == "metered":
        meters_mw, actuals = split_meters(request, actuals)
        request = taking_meters_as_they_are(request, actuals)
        day = replay_meters(request, plan.decisions, outcome_scenario(request, actuals), meters_mw)
    elif dispatch == "causal":
        day = replay_causally(plan, request, outcome_scenario(request, actuals), true_prices=True)
    else:
        outcome = outcome_scenario(request, actuals)
        day = replay(
            request,
            plan.decisions,
            outcome,
            true_prices=True,
            threads=threads,
            on_progress=on_progress,
        )
    day.summary.warnings.extend([*warnings, *missed_readings(day)])
    return day


def settle(
    plan: Plan,
    actuals: Outcome,
    *,
    dispatch: DispatchMode = "hindsight",
    threads: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Settlement:
    """Clears the bids at the true prices, dispatches the plant and adds up the money.

    Raises InvalidRequest when the actuals do not fit the plan's request.
    """
    warnings = check_settlement(plan.request, actuals, dispatch)
    day = settled_day(plan, actuals, dispatch=dispatch, threads=threads, on_progress=on_progress)
    summary = day.summary
    return Settlement(
        currency=summary.currency,
        timezone=plan.request.horizon.timezone,
        profit=summary.expected_profit,
        profit_breakdown=summary.profit_breakdown,
        expected_profit=plan.summary.expected_profit,
        imbalance_mwh=summary.expected_imbalance_mwh,
        undelivered_mwh=summary.expected_undelivered_mwh,
        shed_mwh=summary.expected_shed_mwh,
        warnings=[*warnings, *summary.warnings],
        unmet_awards=summary.unmet_awards,
        breaches=summary.breaches,
        network=summary.network,
        steps=list(_steps(day)),
        reserves=list(_reserves(day)),
        dispatch=list(_dispatch(day)),
        dispatch_mode=dispatch,
    )


def _by_step(dataset: "xr.Dataset", **labels: str) -> list[dict[str, float]]:
    """The only scenario's quantities in each step, without those that do not apply."""
    chosen = dataset.isel(scenario=0).sel(labels)
    columns = {str(name): array.to_numpy().tolist() for name, array in chosen.items()}
    return [
        {name: values[step] for name, values in columns.items() if not math.isnan(values[step])}
        for step in range(dataset.sizes["step"])
    ]


def _steps(day: Plan) -> Iterator[SettledStep]:
    prices = _by_step(day.scenarios[["day_ahead_price", "shortage_price", "surplus_price"]])
    edges = day.timeline.edges
    for step, flows in enumerate(_by_step(day.dispatch.grid)):
        times = {"start": edges[step], "end": edges[step + 1]}
        yield SettledStep.model_validate({**times, **prices[step], **flows})


def _reserves(day: Plan) -> Iterator[SettledReserve]:
    timeline = day.timeline
    length = timedelta(minutes=timeline.step_minutes)
    offered_mw = {
        (offer.product, offer.start + step * length): offer.volume_mw
        for offer in day.decisions.reserves
        for step in range((offer.end - offer.start) // length)
    }
    for product in day.request.market.reserve_products:
        delivery = day.dispatch.reserve[["delivered_mw", "undelivered_mw", "unbacked_mw"]]
        for direction in product.directions:
            rows = _by_step(delivery, product=product.id, direction=direction)
            for start, row in zip(timeline.starts, rows, strict=True):
                yield SettledReserve(
                    product=product.id,
                    direction=direction,
                    start=start,
                    offered_mw=offered_mw[product.id, start],
                    **row,
                )


def _dispatch(day: Plan) -> Iterator[SettledDispatch]:
    assets = day.dispatch.assets
    starts = day.timeline.starts
    for asset, kind in zip(assets["asset"].to_numpy(), assets["kind"].to_numpy(), strict=True):
        for start, row in zip(starts, _by_step(assets, asset=asset), strict=True):
            labels = {"asset": str(asset), "kind": str(kind), "start": start}
            yield SettledDispatch.model_validate({**labels, **row})
