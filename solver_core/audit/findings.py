"""What the parts of the audit share. `Findings` lives with the kinds, whose audits need it too."""

import numpy as np
from numpy.typing import ArrayLike

from solver_core.assets.findings import TOLERANCE_PER_MW, Findings, Subject
from solver_core.base.series import Floats

__all__ = ["TOLERANCE_PER_MW", "Findings", "Subject", "on_ticks"]


def on_ticks(values: ArrayLike, tick: float | None) -> Floats:
    """Rounds prices to whole ticks, or volumes to whole lots, if there is a `tick`."""
    numbers = np.asarray(values, dtype=float)
    return numbers if tick is None else np.round(numbers / tick) * tick
