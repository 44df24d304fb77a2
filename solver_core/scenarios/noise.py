"""Draws seeded standard normal paths.

Each series has a random stream under its own name, so the order of the assets changes nothing.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver_core.base.series import Floats
from solver_core.base.timeline import Timeline


@dataclass(frozen=True)
class Noise:
    """The random numbers of `samples` draws. With `rows` set, it gives only those samples."""

    seed: int
    stream: str
    samples: int
    timeline: Timeline
    rows: NDArray[np.intp] | None = None
    check_time: Callable[[], None] = lambda: None
    """Called before each draw. It raises once the time is up."""

    def generator(self, *name: str) -> np.random.Generator:
        self.check_time()
        digest = hashlib.sha256("\0".join((self.stream, *name)).encode()).digest()
        return np.random.default_rng([self.seed, int.from_bytes(digest[:16])])

    def shocks(self, *name: str) -> Floats:
        """Independent standard normal values (sample, step)."""
        shape = (self.samples, self.timeline.steps)
        drawn = self.generator(*name).standard_normal(shape, dtype=np.float32)
        return np.asfortranarray(drawn if self.rows is None else drawn[self.rows], dtype=float)

    def choices(self, options: int, *name: str) -> NDArray[np.intp]:
        """Picks one of `options` for each sample, using all as equally as possible."""
        generator = self.generator(*name)
        drawn = generator.permutation(np.resize(generator.permutation(options), self.samples))
        return drawn if self.rows is None else drawn[self.rows]

    def mixed(self, *parts: tuple[float, Floats], own: tuple[str, ...]) -> Floats:
        """Draws shocks with a given correlation to each of `parts`, which must be independent."""
        shocks = self.shocks(*own)
        shocks *= math.sqrt(max(0.0, 1 - sum(weight**2 for weight, _ in parts)))
        for weight, common in parts:
            shocks += weight * common
        return shocks

    def persistent(self, shocks: Floats, persistence: float) -> Floats:
        """Makes shocks last, so that values an hour apart have the correlation `persistence`.

        The path is a stationary first-order autoregression.
        """
        carried = persistence**self.timeline.step_h
        path = shocks * math.sqrt(1 - carried**2)
        path[:, 0] = shocks[:, 0]
        for step in range(1, self.timeline.steps):
            path[:, step] += carried * path[:, step - 1]
        return path
