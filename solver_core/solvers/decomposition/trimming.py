"""Cutting reserve offers back to what whole generators back at a profit.

The relaxation backs the last part of an offer with a fraction of a generator. Made whole, that
would keep the unit running in every scenario for a sliver of income.
"""

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import FEASIBILITY_TOLERANCE, Block
from solver_core.solvers.decomposition.first_stage import FirstStage
from solver_core.solvers.decomposition.recourse import SubproblemResult
from solver_core.solvers.decomposition.sampling import systematic_sample
from solver_core.solvers.decomposition.subproblems import Subproblems

# By pass. Mostly above 1: a unit that is started for an offer lets the offer grow.
PENALTY_FACTORS = (2.0, 1.0, 4.0)
_SAMPLE = 24
_PASSES = 3


def trimmed(
    stage: FirstStage,
    subproblems: Subproblems,
    first_stage: Floats,
    weights: Floats,
    penalty_factor: float,
) -> Floats:
    """Upper bounds for the decisions, from a sample of scenarios that may refuse offers.

    An offer that shrinks for one scenario shrinks for all. So the fewer that refuse it, the more
    each of them is charged, until they start a unit or the refusal is worth it. The charge
    counts the income `penalty_factor` times.
    """
    sample, shares = systematic_sample(weights, _SAMPLE)
    blocks = [subproblems.blocks[scenario] for scenario in sample]
    income = np.zeros(len(first_stage))
    for block, share in zip(blocks, shares, strict=True):
        income[block.places] += block.cost[block.links] * share
    if not (income * first_stage)[stage.reserves].any() or not any(
        len(b.commitment) for b in blocks
    ):
        return stage.upper
    share_refusing = np.ones(len(first_stage))

    def answer(block: Block) -> SubproblemResult:
        lost = (income * (penalty_factor / share_refusing - 1))[block.places]
        earning = income[block.places] > 0
        penalty = np.zeros(len(block.columns))
        penalty[block.links] = np.where(earning, lost, subproblems.elastic_penalty)
        return subproblems.integral(block, first_stage, penalty=penalty)

    for _ in range(_PASSES):
        results = subproblems.each(answer, blocks)
        refusing = np.zeros(len(first_stage))
        for block, result, share in zip(blocks, results, shares, strict=True):
            refused = (result.asked - result.values)[block.links] > FEASIBILITY_TOLERANCE
            refusing[block.places] += refused * share
        if not refusing.any():
            break
        share_refusing = np.minimum(share_refusing, refusing.clip(min=1 / _SAMPLE))
    return stage.feasible_bounds(blocks, results)[1]
