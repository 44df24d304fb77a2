"""Solving a request, and replaying its day-ahead decisions on other scenarios."""

import time
from collections.abc import Sequence

import xarray as xr

from solver_core.base.series import Floats
from solver_core.base.timeline import Timeline
from solver_core.grouping.requests import grouped
from solver_core.inputs import prepare
from solver_core.markets import modes
from solver_core.markets.stage import Stage
from solver_core.model.build import build_model
from solver_core.model.problem import Fixed, Problem, Purpose
from solver_core.planning.formulation import program_of
from solver_core.planning.run import OnProgress, Run, working
from solver_core.results.plan import Plan
from solver_core.scenarios import build_scenarios, scenario_warnings
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Decisions
from solver_core.solvers.decomposition.wait_and_see import wait_and_see_profits
from solver_core.solvers.highs import OutOfTime

_CROSSED = (
    "The shortage price is below the surplus price in some steps, where trading on imbalance would "
    "earn without limit. The dispatch does not trade on it; its imbalance is paid as priced."
)


def plan_ahead(
    run: Run, request: ScheduleRequest, warnings: Sequence[str], scenarios: xr.Dataset | None
) -> Plan:
    """The bids and offers of a prepared request. `scenarios` replace those that it describes."""
    grouping = grouped(request, None if scenarios is None else scenarios.sizes["scenario"])
    request = grouping.planned

    def check_time() -> None:
        if time.monotonic() >= run.deadline:
            raise OutOfTime

    scenarios = (
        build_scenarios(request, check_time) if scenarios is None else grouping.scenarios(scenarios)
    )
    warnings = [*warnings, *scenario_warnings(request, scenarios)]
    fixed, counted_on_mw = Fixed.by_commitments(request), Stage(request).counted_on_mw
    problem = Problem(request, scenarios, fixed, counted_on_mw=counted_on_mw)
    return run.plan(grouping, problem, warnings)


def replay(
    request: ScheduleRequest,
    decisions: Decisions,
    scenarios: xr.Dataset,
    *,
    true_prices: bool = False,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
) -> Plan:
    """The best dispatch in each scenario with all of `decisions` held fixed.

    There always is one: reserve that cannot be held is penalised, and limits that cannot be kept
    are listed as breaches. `true_prices` settles imbalances at their prices as they are, also
    where the dispatch was not allowed to speculate on them.
    """
    with working(request, threads, on_progress, None) as run:
        request, _ = prepare(request)
        fixed = Fixed.by_decisions(decisions, Timeline.of(request.horizon))
        warnings = []
        crossed = (scenarios["shortage_price"] < scenarios["surplus_price"]).any()
        if request.market.allow_imbalance_trading and crossed:
            request, warnings = modes.no_imbalance_trading(request), [_CROSSED]
        grouping = grouped(request, scenarios.sizes["scenario"])
        problem = Problem(grouping.planned, grouping.scenarios(scenarios), fixed, Purpose.REPLAY)
        return run.plan(grouping, problem, warnings, true_prices)


def wait_and_see(
    request: ScheduleRequest, scenarios: xr.Dataset, *, threads: int | None = None
) -> Floats:
    """Each scenario's profit had it been known a day ahead; NaN where it has no dispatch."""
    with working(request, threads, None, None) as run:
        request, _ = prepare(request)
        request = modes.prices_known(request)
        model = build_model(Problem(request, scenarios, Fixed.by_commitments(request)))
        program = program_of(model)
        profits, values = wait_and_see_profits(program, run.pool, run.deadline)
        penalty = model.builder.everywhere(model.builder.penalty, "scenario")
        return profits + penalty.value(program.by_label(values), "scenario")
