"""Solves the cases of a study and tabulates them."""

import json
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from solver_core.base.errors import PlanningError
from solver_core.results.plan import Plan
from solver_core.schema.evaluation import CaseError, FailedCase, Settings, SolvedCase, StudyItem
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Estimate, Progress

if TYPE_CHECKING:
    import pandas as pd

_SUMMARY_COLUMNS = (
    "status",
    "expected_profit",
    "cvar",
    "objective",
    "gap",
    "gap_money",
    "scenario_count",
    "solve_time_s",
    "cpu_time_s",
    "expected_imbalance_mwh",
    "expected_shed_mwh",
)
_ENERGY_COLUMNS = ("bought_mwh", "sold_mwh", "generated_mwh", "demand_mwh")


def run_case(
    settings: Settings,
    request: ScheduleRequest,
    *,
    solve: Callable[..., Plan],
    threads: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> StudyItem:
    """One case, planned by `solve`. With no plan, the item holds the reason."""
    from solver_core.evaluation.studies.figures import case_figures

    started = time.process_time()
    try:
        plan = solve(request, threads=threads, on_progress=on_progress)
    except PlanningError as error:
        return FailedCase(settings=settings, error=CaseError(code=error.code, detail=str(error)))
    uncertainty = plan.request.uncertainty
    return SolvedCase(
        **dict(plan.summary),
        settings=settings,
        seed=uncertainty.seed if uncertainty else None,
        cpu_time_s=time.process_time() - started,
        figures=case_figures(plan),
    )


def study_table(items: Sequence[StudyItem]) -> "pd.DataFrame":
    """One row for each case: its settings, then its figures or its error."""
    import pandas as pd

    return pd.DataFrame([_row(item) for item in items])


def _row(item: StudyItem) -> dict[str, object]:
    row: dict[str, object] = {
        name: json.dumps(value) if value is None or isinstance(value, dict | list) else value
        for name, value in item.settings.items()
    }
    if isinstance(item, FailedCase):
        return row | {"status": item.status, "error": item.error.detail}
    figures = item.figures
    row |= {name: getattr(item, name) for name in _SUMMARY_COLUMNS}
    row |= {name: getattr(figures, name) for name in _ENERGY_COLUMNS}
    row["peak_demand_mw"] = max(figures.demand_mw)
    for source, held in (("offered", figures.offered_mw_h), *figures.reserve_mw_h.items()):
        row |= {f"{source}_{direction}_mw_h": volume for direction, volume in held.items()}
    row["reserve_cost"] = figures.reserve_cost
    for name, estimate in item.validation or ():
        if isinstance(estimate, Estimate):
            row[f"fresh_{name}"] = estimate.value
            row |= {f"fresh_{name}_low": estimate.low, f"fresh_{name}_high": estimate.high}
    return row
