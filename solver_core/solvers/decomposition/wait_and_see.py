"""Wait-and-see problems: each scenario takes the first-stage decisions for itself."""

from concurrent.futures import Executor

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import Decomposition
from solver_core.solvers.decomposition.dive import dive
from solver_core.solvers.decomposition.recourse import Recourse
from solver_core.solvers.decomposition.sampling import systematic_sample
from solver_core.solvers.highs import Indices
from solver_core.solvers.program import Program
from solver_core.solvers.state import MAX_RELINEARISATIONS

_SCENARIOS_FOR_MARGINS, _COLUMNS_FOR_MARGINS = (12, 40), 85_000


def wait_and_see_profits(
    program: Program, pool: Executor, deadline: float
) -> tuple[Floats, Floats]:
    """Each scenario's profit had it been known in advance, and the values of its own columns.

    The profit is NaN where there is no dispatch.
    """
    decomposition = Decomposition(program)
    blocks = [
        decomposition.block(scenario, wait_and_see=True)
        for scenario in range(len(program.probability))
    ]
    values = np.zeros(len(program.cost))

    def best(scenario: int) -> float:
        block = blocks[scenario]
        recourse = Recourse(block, None, deadline)
        if not recourse.solve():
            return np.nan
        recourse.keep_basis()
        slack = 1e-3 * abs(recourse.profit)
        if dive(recourse):
            profit, found = recourse.profit, recourse.values
        else:
            result = recourse.solve_exactly(slack, None)
            if result.values is None:
                return np.nan
            profit, found = result.objective, result.values
        values[block.columns[block.own]] = found[block.own]
        return profit

    profits = np.array(list(pool.map(best, range(len(blocks)))))
    for _ in range(MAX_RELINEARISATIONS):
        values[program.profit_columns] = np.nan_to_num(profits)
        if not len(corrected := program.relinearise(values)):
            break
        profits[corrected] = list(pool.map(best, corrected))
    return profits, values


def marginal_profits(
    program: Program, columns: Indices, amounts: Floats, pool: Executor, deadline: float
) -> Floats:
    """The expected profit of the last unit of each of `columns`, held at `amounts`.

    All other decisions adapt to each scenario, so energy is valued at the day-ahead price.
    Scenarios are sampled evenly by probability where there are many.
    """
    decomposition = Decomposition(program)
    scenarios, weights = np.arange(len(program.probability)), program.probability
    affordable = _COLUMNS_FOR_MARGINS * len(scenarios) // len(program.cost)
    if len(scenarios) > (draws := int(np.clip(affordable, *_SCENARIOS_FOR_MARGINS))):
        scenarios, weights = systematic_sample(weights, draws)

    def slopes(scenario: int) -> Floats:
        block = decomposition.block(scenario, wait_and_see=True)
        recourse = Recourse(block, None, deadline)
        present = np.isin(columns, block.columns)
        local = np.searchsorted(block.columns, columns[present])
        # Just short of the amount, so that the slope is that of the last unit and not the next.
        held = amounts[present] * (1 - 1e-3)
        recourse.set_bounds(local, held, held)
        found = np.zeros(len(columns))
        found[present] = recourse.result().slopes[local] if recourse.solve() else np.nan
        return found

    return np.asarray(weights @ np.array(list(pool.map(slopes, scenarios))))
