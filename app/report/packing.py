"""Tables of numbers, small enough to embed one row for every scenario."""

import base64
import math
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

LARGEST = np.iinfo(np.int16).max
# Two bytes each, in base64.
BYTES_PER_NUMBER = 8 / 3


class Packed(TypedDict):
    """Rows of `width` little-endian 16-bit integers; each stands for itself / 10^`decimals`."""

    base64: str
    width: int
    decimals: int


def pack(rows: ArrayLike) -> Packed:
    """Rounds to as many decimals as fit, which leaves the largest number four digits or five."""
    table = np.asarray(rows, float)
    largest = np.abs(table).max()
    decimals = min(6, math.floor(math.log10(LARGEST / largest))) if largest else 0
    integers = np.round(table * 10.0**decimals).astype("<i2")
    return Packed(
        base64=base64.b64encode(integers.tobytes()).decode(),
        width=table.shape[1],
        decimals=decimals,
    )
