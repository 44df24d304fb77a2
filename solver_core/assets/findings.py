"""Compares numbers within a tolerance and words what is wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver_core.assets.view import View
from solver_core.base.errors import Breach
from solver_core.base.series import Floats

# Ten times what HiGHS allows an integer, which a rating then multiplies.
TOLERANCE_PER_MW = 1e-5


class Findings:
    """What one audit has found so far."""

    def __init__(self, view: View, *, replay: bool, breaches: Sequence[Breach]) -> None:
        self.messages: list[str] = []
        self.replay = replay
        self._view = view
        self._admitted: dict[tuple[str, str], Floats] = {}
        if breaches and not replay:
            self.add("summary", f"only a replay may breach a limit, yet {breaches[0].describe()}")
            return
        row_of = {scenario: row for row, scenario in enumerate(view.scenario_ids)}
        for breach in breaches:
            key = (breach.owner, breach.limit)
            if key not in self._admitted:
                self._admitted[key] = np.zeros(view.shape)
            place = row_of[breach.scenario], view.step_at[breach.start]
            self._admitted[key][place] += breach.shortfall

    def add(self, owner: str, message: str) -> None:
        self.messages.append(f"{owner}: {message}")

    def about(self, owner: str, size_mw: float | None = None) -> "Subject":
        """Returns the checks for one owner, with a tolerance for `size_mw` or the plant's size."""
        size_mw = self._view.size_mw if size_mw is None else size_mw
        return Subject(self, owner, TOLERANCE_PER_MW * max(1, size_mw))

    def note_excess(self, subject: "Subject", rule: str, excess: Floats, unit: str) -> None:
        """Notes the place where a rule is missed most, if that is beyond the tolerance.

        The last axes of `excess` are (scenario, step) or (step).
        """
        if (admitted := self._admitted.get((subject.owner, rule))) is not None:
            excess = excess - admitted
        if not excess.size or excess.max() <= subject.tolerance:
            return
        worst = np.unravel_index(np.argmax(excess), excess.shape)
        place = f"in the step from {self._view.timeline.edges[worst[-1]]:%Y-%m-%dT%H:%M:%SZ}"
        if excess.shape[-2:] == self._view.shape:
            place += f" (scenario {self._view.scenario_ids[worst[-2]]})"
        if others := np.count_nonzero(~(excess <= subject.tolerance)) - 1:
            place += f", and in {others} more places"
        amount = f"{excess[worst]:.6g} {unit}".rstrip()
        self.add(subject.owner, f"misses {rule} by {amount} {place}")


@dataclass(frozen=True)
class Subject:
    """Compares the numbers of one owner, such as an asset, and notes each miss under its name.

    Name a rule after the request field that sets it, so that a replay's breach can excuse it.
    """

    findings: Findings
    owner: str
    tolerance: float

    def at_most(self, rule: str, value: ArrayLike, limit: ArrayLike, unit: str = "MW") -> None:
        self.findings.note_excess(self, rule, np.subtract(value, limit, dtype=float), unit)

    def at_least(self, rule: str, value: ArrayLike, limit: ArrayLike, unit: str = "MW") -> None:
        self.at_most(rule, limit, value, unit)

    def equal(self, rule: str, value: ArrayLike, expected: ArrayLike, unit: str = "MW") -> None:
        self.at_most(rule, np.abs(np.subtract(value, expected, dtype=float)), 0, unit)
