"""Collects faults, with the wording that every check shares."""

import heapq
import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from solver_core.base.errors import Fault, InvalidRequest, pointer
from solver_core.base.fields import Point, Series
from solver_core.base.series import Floats, SeriesError, instant_text, to_steps
from solver_core.base.timeline import Timeline

# Stands for a name that could not be read, and silences any fault that mentions it.
UNREADABLE = "\0"
MOST_FAULTS = 1000
NAMES_SHOWN = 8
# Averaging points onto steps may round a value just past its limit.
TOLERANCE = 1e-9


def refuse(faults: Iterable[Fault]) -> None:
    """Raises InvalidRequest if there are any."""
    if found := list(faults):
        raise InvalidRequest(found)


def listing(names: Collection[str]) -> str:
    shown = ", ".join(f"'{name}'" for name in heapq.nsmallest(NAMES_SHOWN, names))
    return shown + (f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else "")


@dataclass(frozen=True)
class Review:
    """Collects the faults of a request, and points at the part that is being checked.

    `at` gives a review of a part further in. It adds to the same list, so that one pass finds every
    fault and each has its JSON pointer.
    """

    faults: list[Fault] = field(default_factory=list)
    path: tuple[str | int, ...] = ()
    timeline: Timeline | None = None
    """None while the horizon is at fault; series then get only the checks that need no steps."""
    measured_at: datetime | None = None
    """When the states hold, if that is inside the first step and not at its start."""

    def at(self, *path: str | int) -> "Review":
        return Review(self.faults, (*self.path, *path), self.timeline, self.measured_at)

    def on(self, timeline: Timeline | None) -> "Review":
        return Review(self.faults, self.path, timeline)

    def fault(self, detail: str) -> None:
        place = pointer(*self.path)
        if UNREADABLE in place + detail or len(self.faults) > MOST_FAULTS:
            return
        # JSON can spell half of a surrogate pair, which no answer could then encode.
        detail = detail.encode(errors="backslashreplace").decode()
        is_last = len(self.faults) == MOST_FAULTS
        self.faults.append(Fault(pointer(), "has more faults") if is_last else Fault(place, detail))

    def known(self, name: str, names: Collection[str], kind: str) -> bool:
        if name not in names and len(self.faults) <= MOST_FAULTS:
            choices = f"choose from {listing(names)}" if names else "there is none"
            self.fault(f"'{name}' is an unknown {kind}; {choices}")
        return name in names

    def ordered(self, owner: object, lower: str, upper: str) -> None:
        """Notes a fault if the field `lower` of `owner` is above its field `upper`."""
        low, high = getattr(owner, lower), getattr(owner, upper)
        if low is not None and high is not None and low > high:
            self.at(lower).fault(f"{lower} ({low:g}) is above {upper} ({high:g})")

    def series(
        self,
        series: Series,
        low: float = -math.inf,
        high: float = math.inf,
        limit: str = "",
        margin: Callable[[Floats], float] = lambda values: 0,
    ) -> Floats | None:
        """Checks a series' length and range, and returns its values, or None if they are unknown.

        `limit` names the field that `high` comes from. Values may pass the limits by `margin`.
        """
        values = self._values(series)
        if values is None:
            return None
        allowed = margin(values) + TOLERANCE
        for outside, rule in (
            (values < low - allowed, f"must be at least {low:g}"),
            (values > high + allowed, f"must be at most {high:g}{limit and f' ({limit})'}"),
        ):
            if outside.any():
                first = int(outside.argmax())
                by_index = isinstance(series, list) and not isinstance(series[0], Point)
                place = self.at(first) if by_index else self
                place.fault(f"{rule}, but is {values[first]:g}{self.when(outside)}")
        return values if self.timeline else None

    def when(self, failing: NDArray[np.bool_]) -> str:
        """Names the first failing step, and counts the others."""
        if self.timeline is None or len(failing) != self.timeline.steps:
            return ""
        others = int(failing.sum()) - 1
        start = instant_text(self.timeline.edges[int(failing.argmax())])
        return f" at {start}" + (f" (and in {others} more steps)" if others else "")

    def _values(self, series: Series) -> Floats | None:
        if not isinstance(series, list):
            return np.array([series], dtype=float)
        if self.timeline is None:
            return None if series and isinstance(series[0], Point) else np.array(series)
        try:
            return to_steps(series, self.timeline)
        except SeriesError as error:
            self.fault(str(error))
            return None


def check_unique(entries: Iterable[tuple[Review, object]], kind: str = "id") -> None:
    first: dict[object, Review] = {}
    for place, name in entries:
        if name in first and name == name:  # An unreadable number is NaN.
            place.fault(f"duplicate {kind} '{name}': it repeats {pointer(*first[name].path)}")
        first.setdefault(name, place)
