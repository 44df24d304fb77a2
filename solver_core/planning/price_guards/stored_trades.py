"""Records what the stores trade, which no price guard may change inside the price band.

A store here is any asset with a memory: a battery, a car, or a source of a heat store. A changed
trade in one step could leave it unable to deliver another.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.algebra.expressions import ZERO, LinearExpression, spread
from solver_core.base.series import Floats
from solver_core.model.build import PlantModel
from solver_core.planning.price_guards.curves import DOWN, UP


@dataclass(frozen=True)
class StoredTrades:
    """The stores' power and reserve in the witness, the dispatch that proves bids deliverable."""

    remembers: np.typing.NDArray[np.bool_]
    """Whether each asset has a memory, in the order of the model's parts."""
    power_mw: dict[int, Floats]
    """The injection at the top and at the bottom of the curves, over (asset, step)."""
    held_mw: dict[str, Floats]
    """The reserve held, by kind and over (unit, leg, step); infinite for a unit with no memory."""

    @classmethod
    def of(cls, model: PlantModel, solution: Floats) -> "StoredTrades | None":
        """Reads them from a solution; None with no witness, or if no asset has a memory."""
        if model.witness is None:
            return None
        builder, remembers, top_mw, less_mw, held_mw = model.builder, [], [], [], {}

        def read(expression: LinearExpression, *dims: str) -> Floats:
            sizes = {"scenario": 1, **builder.sizes(dims)}
            whole = LinearExpression(expression.terms, expression.constant, sizes)
            return np.asarray(whole.value(solution, "scenario", *dims)[0])

        for part in model.witness.parts:
            remembers.append(own := spread(part.memoryless, builder.sizes([part.kind])) == 0)
            top_mw.append(read(part.power_mw, part.kind, "step"))
            less_mw.append(read(model.witness.less_mw.get(part.kind, ZERO), part.kind, "step"))
            if own.any() and part.holders and part.holders.dim == part.kind:
                by_leg = read(part.holders.held_mw, part.kind, "leg", "step")
                held_mw[part.kind] = np.where(own[:, None, None], by_leg, np.inf)
        if not any(own.any() for own in remembers):
            return None
        top = np.concatenate(top_mw)
        return cls(
            np.concatenate(remembers), {UP: top, DOWN: top - np.concatenate(less_mw)}, held_mw
        )
