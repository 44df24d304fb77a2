"""The limits that bind, each with a strip that shows when."""

from dataclasses import dataclass
from itertools import groupby

from app.report.clock import Clock
from solver_core.insights.limits import BindingLimit, binding_limits
from solver_core.plan import Plan


@dataclass(frozen=True)
class LimitRow:
    """`runs` are the first step, length and probability of each stretch of the strip."""

    limit: BindingLimit
    share: float
    mostly: list[str]
    runs: list[tuple[int, int, float]]


def limit_rows(plan: Plan, clock: Clock) -> list[LimitRow]:
    return [
        LimitRow(
            limit,
            share=float(limit.probability.mean()),
            mostly=clock.spans(limit.probability >= 0.5 - 1e-9),
            runs=_runs(limit),
        )
        for limit in binding_limits(plan)
    ]


def _runs(limit: BindingLimit) -> list[tuple[int, int, float]]:
    # The eye tells about ten shades apart, and a rare event gets the faintest.
    shades = (max(round(float(p), 1), 0.1) if p else 0 for p in limit.probability)
    runs, first = [], 0
    for shade, steps in groupby(shades):
        length = len(list(steps))
        if shade:
            runs.append((first, length, shade))
        first += length
    return runs
