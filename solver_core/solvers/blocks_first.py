"""A quick search for one scenario: first the integers of whole blocks, then those of single steps.

A battery's day has a few integers that are worth much, its reserve lots for blocks of hours, and
hundreds that are worth little each, its energy lots and its direction in every step. Branch and
bound on all of them at once spends seconds on the latter. With those relaxed it is quick, and its
bound holds for the whole problem. With the blocks then fixed, the steps are quick too.
"""

from typing import Any

import numpy as np

from solver_core.solvers.highs import SMALL_MIP, Solver
from solver_core.solvers.program import Program
from solver_core.solvers.state import OuterBound, SolveState

_MOST_BLOCK_INTEGERS, _LEAST_STEP_INTEGERS = 60, 80
# What one of the two searches may spend before the whole matrix takes over.
_MOST_NODES, _SHARE_OF_TIME = 500, 0.2
# Of the gap, for the blocks. The steps get what is left of it.
_SHARE_OF_GAP = 0.5
# Strong branching and cuts below the root cost more than the few nodes that they save here.
_FEW_NODES: dict[str, Any] = SMALL_MIP | {
    "mip_heuristic_run_rens": True,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_max_nodes": _MOST_NODES,
}


def suits_blocks_first(program: Program) -> bool:
    steps = int((program.integer & program.of_one_step).sum())
    blocks = int(program.integer.sum()) - steps
    is_one_matrix = len(program.probability) == 1 and program.lazy_constraints is None
    return is_one_matrix and 0 < blocks <= _MOST_BLOCK_INTEGERS and steps >= _LEAST_STEP_INTEGERS


def solve_blocks_first(state: SolveState) -> None:
    """Gives `state` a bound and a plan if it finds them. They need not be within the gap."""
    program, gap = state.program, state.gap.scaled(_SHARE_OF_GAP)
    blocks = np.flatnonzero(program.integer & ~program.of_one_step)
    steps = np.flatnonzero(program.integer & program.of_one_step)
    solver = Solver(program.rows, program.cost, program.lower, program.upper)
    relaxed = solver.solve_mip(
        blocks,
        state.after(_SHARE_OF_TIME),
        relative_gap=gap.relative,
        absolute_gap=gap.money(0),
        **_FEW_NODES,
    )
    if relaxed.values is None:
        return
    state.update_bound(OuterBound(relaxed.bound + program.offset))

    chosen = np.round(relaxed.values[blocks])
    solver = Solver(program.rows, program.cost, program.lower, program.upper)
    solver.set_bounds(blocks, chosen, chosen)
    allowed = state.allowance(relaxed.objective + program.offset)
    left = max(allowed - (relaxed.bound - relaxed.objective), _SHARE_OF_GAP * allowed)
    whole = solver.solve_mip(
        steps, state.after(_SHARE_OF_TIME), absolute_gap=0.9 * left, **_FEW_NODES
    ).values
    if whole is None:
        return
    # A search that stops at a gap may leave continuous columns short of their best.
    solver.set_bounds(steps, np.round(whole[steps]), np.round(whole[steps]))
    if solver.solve(state.deadline):
        state.update_incumbent(solver.values())
