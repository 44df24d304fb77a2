"""Checks a history, and the columns that a backtest or a forecast takes from it."""

from collections.abc import Iterator, Sized
from datetime import datetime

import numpy as np

from solver_core.base.fields import LARGEST
from solver_core.base.review import TOLERANCE, Review
from solver_core.base.series import instant_text
from solver_core.base.timeline import Horizon
from solver_core.forecasting.table import Table, as_column
from solver_core.inputs.checks.forecasts import Layers
from solver_core.inputs.checks.horizon import check_year
from solver_core.inputs.checks.uncertainty import check_same_measure
from solver_core.inputs.layers import TARIFFS, leaves
from solver_core.inputs.spacing import is_doubtful
from solver_core.schema.history import Column, History, HistorySources, column_named


def check_history(review: Review, history: History) -> Table | None:
    """The table, if its rows can be read."""
    before, rows = len(review.faults), len(history.start)
    lists: dict[tuple[str, ...], Sized] = {("columns", k): v for k, v in history.columns.items()}
    lists |= {} if history.end is None else {("end",): history.end}
    for path, values in lists.items():
        if len(values) != rows:
            review.at(*path).fault(f"expected {rows} values, one per start, but got {len(values)}")
    instants = (*history.start, *(history.end or []))
    if any(len(values) != rows for values in lists.values()) or not all(
        isinstance(instant, datetime) for instant in instants
    ):
        return None
    table = Table(history)
    for position in (0, -1):
        check_year(
            review.at("start", int(table.rows[position])), history.start[table.rows[position]]
        )
    for row in table.rows[table.ends <= table.starts].tolist():
        review.at("end", row).fault("must be after its start")
    for row in table.rows[1:][table.starts[1:] < table.ends[:-1]].tolist():
        review.at("start", row).fault(
            f"duplicate: more than one row for {instant_text(history.start[row])}"
        )
    return table if len(review.faults) == before else None


def check_sources(
    review: Review, sources: HistorySources, table: Table | None, layers: Layers | None = None
) -> None:
    """With the `layers` of a plant, each series must also lie within that plant's limits."""
    forecasts, actuals = leaves(sources.forecasts), leaves(sources.actuals)
    for part, named in (("forecasts", forecasts), ("actuals", actuals)):
        for key, source in named.items():
            place = review.at(part, *key.path)
            check_same_measure(place, key, {*forecasts, *actuals})
            if part == "actuals" and key.quantity in TARIFFS:
                place.fault("tariffs are known in advance; give them under forecasts")
            if not _check_names(place, source, sources.history) or table is None:
                continue
            column, limits, margin = as_column(source), (-LARGEST, LARGEST), 0.0
            if layers and key.quantity != "power_mw":
                limits = layers.limits(key)
            elif layers and part == "forecasts":
                limits = layers.limits(key)
                margin = layers.ratings.margin_mw(key, table.values(column))
            _check_range(place, column, limits, margin, table)
    for index, source in enumerate(sources.predictors or []):
        place = review.at("predictors", index)
        if _check_names(place, source, sources.history) and table:
            _check_range(place, as_column(source), (-LARGEST, LARGEST), 0, table)


def spacing_warnings(history: History, table: Table, horizon: Horizon) -> Iterator[str]:
    row_s = float((table.ends - table.starts).max())
    if history.end is None and is_doubtful(row_s, horizon.step_minutes):
        yield (
            f"The rows of the history are {row_s / 60:g} minutes apart, and each was taken to "
            "last that long. If rows are missing, add them; if not, give history.end."
        )


def _check_names(review: Review, source: str | Column, history: History) -> bool:
    """Whether the source can be read."""
    if isinstance(source, str):
        return review.known(column_named(source, history.columns), history.columns, "column")
    review.ordered(source, "min", "max")
    names = {field: getattr(source, field) for field in ("column", "minus", "divide_by")}
    found = [
        review.at(field).known(column_named(name, history.columns), history.columns, "column")
        for field, name in names.items()
        if name is not None
    ]
    return all(found)


def _check_range(
    review: Review, source: Column, limits: tuple[float, float], margin: float, table: Table
) -> None:
    values, low, high = table.values(source), max(limits[0], -LARGEST), min(limits[1], LARGEST)
    allowed = margin + TOLERANCE
    outside = np.flatnonzero((values < low - allowed) | (values > high + allowed))
    if len(outside):
        review.fault(
            f"must lie from {low:g} to {high:g}, but is {values[outside[0]]:g} at "
            f"{instant_text(table.start_of(outside[0]))} and outside in {len(outside)} rows; "
            "give the column a scale, or a min and max"
        )
