"""Warns of series that may have gaps.

Points with no `end` that lack every second value look just like a coarser series.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from pydantic import BaseModel

from solver_core.base.fields import Point
from solver_core.base.review import listing
from solver_core.base.series import HOUR_S, implied_lengths
from solver_core.base.timeline import Timeline
from solver_core.schema.market import Market

Path = tuple[str, ...]


def is_doubtful(length_s: float, step_minutes: int) -> bool:
    """Whether values that last this long may hide gaps. Hours under quarter hours are usual."""
    return length_s > step_minutes * 60 and length_s != HOUR_S


def spacing_warnings(document: BaseModel, timeline: Timeline, market: Market) -> Iterator[str]:
    """Names each series in `document` whose points were taken to last doubtfully long."""
    blocks_s = {each.id: (each.block_h or 0) * HOUR_S for each in market.reserve_products}
    horizon_s = (timeline.end - timeline.start).total_seconds()
    found: dict[float, list[str]] = {}
    for path, points in _point_series(document, ()):
        starts = np.array([(point.start - timeline.start).total_seconds() for point in points])
        lengths = implied_lengths(starts, horizon_s)[[point.end is None for point in points]]
        # A reserve auction has one price and one award for each block.
        by_block = path[-1] == "capacity_price" or "reserve_mw" in path
        usual = {blocks_s.get(name) for name in path[-2:]} if by_block else set()
        for length_s in set(lengths.tolist()) - usual:
            if is_doubtful(length_s, timeline.step_minutes):
                found.setdefault(length_s, []).append(".".join(path))
    for length_s, names in found.items():
        yield (
            f"The points of {listing(names)} are {length_s / 60:g} minutes apart, and each was "
            "taken to last that long. If values are missing, add them; if not, give each point "
            "an `end`."
        )


def _point_series(value: object, path: Path) -> Iterator[tuple[Path, list[Point]]]:
    parts: Iterable[tuple[object, object]] = ()
    if isinstance(value, BaseModel):
        parts = iter(value)
    elif isinstance(value, dict):
        parts = value.items()
    elif isinstance(value, list) and value and isinstance(value[0], Point):
        yield path, value
    elif isinstance(value, list) and value and isinstance(value[0], BaseModel):
        parts = enumerate(value)
    for name, part in parts:
        yield from _point_series(part, (*path, str(name)))
