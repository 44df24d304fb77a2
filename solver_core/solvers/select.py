"""The choice between the extensive form and the decomposition. No other module makes it."""

import math
from typing import Literal

from solver_core.solvers.blocks_first import solve_blocks_first, suits_blocks_first
from solver_core.solvers.decomposition.search import solve_decomposed
from solver_core.solvers.extensive_form import solve_extensive_form
from solver_core.solvers.state import Method, SolveState

# Up to this size, branch and bound on the whole matrix is quickest from the start.
_TINY_COLUMNS, _TINY_INTEGERS, _FEW_SCENARIOS = 4000, 100, 2
# Up to this size, it is the quickest way to close the gap that one pass of the decomposition left.
_SMALL_COLUMNS = 12_000


def search(state: SolveState, asked: Method | Literal["auto"]) -> None:
    """Solve `state.program`, and keep `state.method` at the method that is running."""
    program = state.program
    columns, scenarios = len(program.cost), len(program.probability)
    is_tiny = columns <= _TINY_COLUMNS and program.integer.sum() <= _TINY_INTEGERS
    has_few_scenarios = scenarios <= _FEW_SCENARIOS
    wants_split = asked == "decomposed" or (asked == "auto" and not (is_tiny or has_few_scenarios))
    # One scenario leaves nothing to split. Its bids must also meet its balance exactly, where the
    # decomposition counts on any bid being met through imbalance.
    if wants_split and scenarios > 1:
        is_small = columns <= _SMALL_COLUMNS
        state.method = "decomposed"
        solve_decomposed(state, persist=not is_small)
        # A heuristic that finds nothing proves nothing, so the whole matrix has the last word.
        has_failed = math.isinf(state.bound) if state.wanted == "bound" else state.values is None
        if state.gap_reached or not (has_failed or (is_small and state.wanted == "both")):
            return
    state.method = "direct"
    if asked == "auto" and state.values is None and suits_blocks_first(program):
        solve_blocks_first(state)
        if state.gap_reached:
            return
    solve_extensive_form(state, dive_first=has_few_scenarios and not is_tiny)
