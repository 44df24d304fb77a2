"""What one solve knows so far: its best plan, its bound, and when it may stop."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal, NewType

from solver_core.base.series import Floats
from solver_core.solvers.program import Program

# In money. Below this a gap is the solver's rounding.
ZERO_GAP = 1e-6
MAX_RELINEARISATIONS = 25

Method = Literal["direct", "decomposed"]
InnerBound = NewType("InnerBound", float)
"""The objective of a feasible solution. The optimum is at least this."""
OuterBound = NewType("OuterBound", float)
"""A value that the optimum is proven not to exceed.

Only code that has solved a relaxation makes one. An estimate, or the optimum of a problem with
something fixed or rounded, stays a plain float, which the type checker refuses as a bound.
"""
NO_PLAN, NO_BOUND = InnerBound(-math.inf), OuterBound(math.inf)


class ModelInfeasible(Exception):
    """The model is proven to have no solution. `scenario` has none even alone, if one is known."""

    def __init__(self, scenario: int | None = None) -> None:
        super().__init__(scenario)
        self.scenario = scenario


@dataclass(frozen=True)
class Gap:
    """How far apart two objectives may be: a share of their size or a sum, whichever is more."""

    relative: float
    absolute: float = 0

    def money(self, objective: float) -> float:
        return max(self.relative * abs(objective), self.absolute, ZERO_GAP)

    def scaled(self, share: float) -> "Gap":
        return Gap(share * self.relative, share * self.absolute)


@dataclass
class SolveState:
    """The best solution and the least bound on the model as it now stands.

    `on_solution` gets each better solution and returns whether it passed the audit.
    """

    program: Program
    gap: Gap
    deadline: float
    pool: Executor
    on_solution: Callable[[Floats], bool]
    on_change: Callable[[], None] = lambda: None
    values: Floats | None = None
    objective: InnerBound = NO_PLAN
    bound: OuterBound = NO_BOUND
    penalties: float = 0
    """The published objective less the solver's, which also counts tie-breaks and penalties."""
    wanted: Literal["both", "plan", "bound"] = "both"
    """A caller that restricts the real problem wants a plan, and one that relaxes it a bound."""
    method: Method = "direct"

    @property
    def real_bound(self) -> OuterBound:
        """The bound on the caller's real problem, of which a restricted programme proves none."""
        return NO_BOUND if self.wanted == "plan" else self.bound

    def update_incumbent(self, values: Floats) -> bool:
        """Offer a feasible solution. Returns whether it is now the best."""
        if not self.is_improved_by(values) or not self.on_solution(values):
            return False
        self.values, self.objective = values, InnerBound(self.program.objective(values))
        self.on_change()
        return True

    def is_improved_by(self, values: Floats) -> bool:
        return self.program.objective(values) > self.objective + ZERO_GAP / 10

    def update_bound(self, bound: OuterBound) -> None:
        if bound < self.bound:
            self.bound = bound
            self.on_change()

    def relinearise(self, values: Floats) -> list[int]:
        """Relinearise the model at `values`, and return the scenarios that it changed in.

        If there are any, the plan and the bound belong to the old model and are dropped.
        """
        changed: list[int] = self.program.relinearise(values).tolist()
        if changed:
            self.values, self.objective, self.bound = None, NO_PLAN, NO_BOUND
        return changed

    def allowance(self, objective: float) -> float:
        """The gap in money that the request allows at the solver's `objective`."""
        return self.gap.money(objective + self.penalties)

    @property
    def gap_reached(self) -> bool:
        # The margin keeps the tie-break costs from tipping the published gap over the limit.
        allowed = 0.999 * self.allowance(self.objective)
        return self.values is not None and self.bound - self.objective <= allowed

    @property
    def time_left_s(self) -> float:
        return self.deadline - time.monotonic()

    def after(self, share: float) -> float:
        """The moment at which that share of the time left will have passed."""
        return time.monotonic() + share * self.time_left_s

    @staticmethod
    def has_passed(moment: float) -> bool:
        return time.monotonic() >= moment
