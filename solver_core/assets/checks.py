"""What a kind's `checks.py` defines as `CHECKS`. Every part may be left out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from solver_core.assets.kind import Unit
from solver_core.assets.setting import Entry, Holder, Plant, Setting
from solver_core.base.review import Review, listing
from solver_core.base.series import Floats

# A series by its name and owner.
Named = tuple[str, str]
# The series at fault, the others involved, and why.
Contradiction = tuple[Named, Sequence[Named], str]


@dataclass(frozen=True)
class Checks(Generic[Unit]):
    """The functions by which a request is checked for one kind of asset.

    They also run on a malformed request, in which an unreadable number is NaN.
    """

    portfolio: Callable[[Review, Plant], None] | None = None
    state: Callable[[Review, Unit, Any], None] | None = None
    records: Callable[[Review, Unit, Any], None] | None = None
    """Checks one unit's list in one layer of forecasts."""
    series: (
        Callable[[Review, Plant, Mapping[Any, Floats | None]], Iterable[Contradiction]] | None
    ) = None
    """What contradicts itself among the series of one course of the day."""
    defaults: Callable[[Unit, Any], Mapping[str, object]] | None = None
    """The fields to fill into a unit's state."""
    warnings: Callable[[Setting], Iterable[str]] | None = None


def placed(review: Review, plant: Plant, of: type[Entry]) -> Iterator[tuple[Review, Entry]]:
    """Yields the portfolio's entries of one class, each with a review that points at it."""
    return ((review.at(*path), entry) for path, entry in plant.placed(of))


def standby_warnings(units: Iterable[Holder]) -> Iterator[str]:
    """Warns of `max_standby_mw` on units that are not generators, where it does nothing."""
    if ids := [unit.id for unit in units if getattr(unit.reserve, "max_standby_mw", 0)]:
        yield f"max_standby_mw is for generators, and has no effect on {listing(ids)}."
