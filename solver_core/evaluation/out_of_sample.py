"""A plan, a bid on the mean forecast and perfect foresight, on the same fresh scenarios."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.base.errors import NoPlan, PlanningError
from solver_core.dispatch.replays import replay_causally
from solver_core.evaluation.intervals import cvar_estimate, mean_estimate, tail_size
from solver_core.markets import modes
from solver_core.planning.planner import replay, wait_and_see
from solver_core.results.plan import Plan
from solver_core.results.statistics import scenario_profit
from solver_core.scenarios import fresh_scenarios, mean_scenario
from solver_core.schema.request import ScheduleRequest, ValidationSettings
from solver_core.schema.results import Progress, Validation
from solver_core.trading.solving import solve

_FIRST_BATCH = 4
_BATCH_GROWTH = 4
# A batch is sized for this share of the time left, since some scenarios solve slower than others.
_TIME_SHARE = 0.7
_SMALLEST_SOUND_TAIL = 10


@dataclass(frozen=True)
class OutOfSampleTest:
    """`deadline` is on the monotonic clock."""

    plan: Plan
    settings: ValidationSettings
    deadline: float
    threads: int | None

    def run(self, on_progress: Callable[[Progress], None] | None) -> tuple[Validation, list[str]]:
        """Tries batches of scenarios while time lasts. Raises NoPlan if it lasts for none."""
        wanted = self.settings.scenarios
        self._report(on_progress, 0)
        on_mean = self._mean_forecast_plan()
        fresh = fresh_scenarios(self._request(), wanted)
        started, size = time.monotonic(), min(_FIRST_BATCH, wanted)
        batches: list[xr.Dataset] = []
        done, stopped_by = 0, "the time limit"
        while size > 0:
            try:
                batches.append(self._try(_batch(fresh, done, size), on_mean))
            except PlanningError as error:
                if not batches:
                    raise
                if time.monotonic() < self.deadline:
                    stopped_by = f"an error ({error})"
                break
            done += size
            self._report(on_progress, done)
            now = time.monotonic()
            affordable = int(_TIME_SHARE * (self.deadline - now) * done / max(now - started, 1e-9))
            size = min(wanted - done, _BATCH_GROWTH * done, affordable)
        results = xr.concat(batches, "scenario")
        return self._estimates(results), self._warnings(results, stopped_by)

    def _request(self) -> ScheduleRequest:
        """The plan's request with the time that is left. Each day is run for its own profit."""
        left_s = self.deadline - time.monotonic()
        if left_s <= 0:
            raise NoPlan("the time limit was used up. Raise solver.time_limit_s or solver.gap.")
        return modes.with_solver(modes.risk_neutral(self.plan.request), time_limit_s=left_s)

    def _mean_forecast_plan(self) -> Plan:
        """Fixed quantities: a single price says nothing about the rest of a curve."""
        request = modes.fixed_volumes(self._request())
        mean = mean_scenario(self.plan.scenarios)
        return solve(request, threads=self.threads, scenarios=mean)

    def _replay(self, plan: Plan, scenarios: xr.Dataset) -> list[Plan]:
        if self.settings.dispatch == "hindsight":
            return [replay(self._request(), plan.decisions, scenarios, threads=self.threads)]
        days = (_batch(scenarios, day, 1) for day in range(scenarios.sizes["scenario"]))
        return [replay_causally(plan, self._request(), day) for day in days]

    def _try(self, scenarios: xr.Dataset, on_mean: Plan) -> xr.Dataset:
        replays = [self._replay(plan, scenarios) for plan in (self.plan, on_mean)]
        planned, naive = (np.concatenate([*map(scenario_profit, days)]) for days in replays)
        best = wait_and_see(self._request(), scenarios, threads=self.threads)
        # Foresight could have placed either of the other bids, so it earns no less than they do.
        best = np.fmax.reduce([best, planned, naive])
        breached = {breach.scenario for day in replays[0] for breach in day.summary.breaches}
        # A causal dispatch is what an operator gets, and claims no more.
        proven = self.settings.dispatch == "causal" or all(
            days[0].summary.status == "optimal" for days in replays
        )
        columns = {
            "unproven": np.full(len(best), not proven),
            "plan": planned,
            "mean_forecast": naive,
            "foresight": best,
            "breached": [label in breached for label in scenarios["scenario"].to_numpy()],
        }
        return xr.Dataset({name: ("scenario", column) for name, column in columns.items()})

    def _estimates(self, results: xr.Dataset) -> Validation:
        confidence = self.settings.confidence
        plan, naive, best = (
            results[name].to_numpy() for name in ("plan", "mean_forecast", "foresight")
        )
        return Validation(
            scenarios=len(plan),
            confidence=confidence,
            dispatch=self.settings.dispatch,
            expected_profit=mean_estimate(plan, confidence),
            cvar=cvar_estimate(plan, self.plan.request.risk.alpha, confidence),
            gain_over_mean_forecast=mean_estimate(plan - naive, confidence),
            distance_to_perfect_foresight=mean_estimate(best - plan, confidence),
        )

    def _warnings(self, results: xr.Dataset, stopped_by: str) -> list[str]:
        done, wanted = results.sizes["scenario"], self.settings.scenarios
        tail = tail_size(done, self.plan.request.risk.alpha)
        warnings = []
        if done < wanted:
            warnings.append(
                f"The validation tried only {done} of {wanted} scenarios, because of {stopped_by}."
            )
        if tail < _SMALLEST_SOUND_TAIL:
            warnings.append(
                f"The validation's CVaR rests on {tail:g} scenarios in the tail, so it and its "
                "interval are rough."
            )
        if unproven := int(results["unproven"].sum()):
            warnings.append(
                f"The dispatch of {unproven} of {done} fresh scenarios is not proven within "
                "solver.gap, so their profit may be understated."
            )
        if breached := int(results["breached"].sum()):
            warnings.append(
                f"In {breached} of {done} fresh scenarios the plant cannot keep a physical limit "
                "or a final energy target. Their profit does not count the cost of that."
            )
        return warnings

    def _report(self, on_progress: Callable[[Progress], None] | None, done: int) -> None:
        if on_progress:
            found = self.plan.summary.model_dump(include={"objective", "bound", "gap"})
            on_progress(
                Progress(phase="validating", done=done, total=self.settings.scenarios, **found)
            )


def _batch(fresh: xr.Dataset, first: int, size: int) -> xr.Dataset:
    batch = fresh.isel(scenario=slice(first, first + size))
    return batch.assign(probability=("scenario", np.full(size, 1 / size)))
