"""The trades of the assets with a memory, which no guard may change inside the price band."""

from dataclasses import dataclass

import numpy as np

from solver_core.algebra.expressions import ZERO, LinearExpression, spread
from solver_core.base.series import Floats
from solver_core.model.build import PlantModel
from solver_core.planning.price_guards.curves import DOWN, UP


@dataclass(frozen=True)
class StoredTrades:
    """The witness of deliverable bids, as far as the guards must keep to it."""

    remembers: np.typing.NDArray[np.bool_]
    """By asset, in the order of the model's parts."""
    power_mw: dict[int, Floats]
    """By side of the curves, over (asset, step)."""
    held_mw: dict[str, Floats]
    """By kind, over (unit, leg, step); infinite for a unit with no memory."""

    @classmethod
    def of(cls, model: PlantModel, solution: Floats) -> "StoredTrades | None":
        """None where the bids need not be deliverable, or no asset has a memory."""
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
