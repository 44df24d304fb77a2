"""An imported file as the series or table that a request needs, in the request's units."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from pydantic import Field

from app.formats.conversion import Column, SeriesSlot, multiplier
from app.formats.errors import FormatError, quoted
from app.formats.imports import ImportedPoint, ImportOptions, read_series, read_table
from app.formats.imports.faults import Needed
from app.formats.imports.prices import price_unit, scaled, with_titled_unit
from app.formats.imports.reader import GAP_WARNING
from app.formats.imports.units import unit_in
from app.formats.needed import span_of
from app.formats.text import Warn
from solver_core.base.fields import Number
from solver_core.base.timeline import Timeline
from solver_core.schema.history import column_named


class FileReference(ImportOptions):
    file: str
    scale: Number | None = None
    days_back: Annotated[int, Field(ge=1, le=3660)] | None = None


def series_points(
    data: bytes, reference: FileReference, slot: SeriesSlot, warn: Warn, needed: Needed = None
) -> list[dict[str, Any]]:
    """`needed` are the times planned, for a slot that has no single horizon."""
    if reference.currency is not None:
        raise FormatError("a request's prices are in its market.currency", "currency")
    options = reference.model_copy(update={"exchange_rate": None})
    if slot.is_power and "to_mw" not in reference.model_fields_set:
        options = options.model_copy(update={"to_mw": True})
    timeline = slot.timeline
    if reference.days_back:
        timeline = _days_before(timeline, reference.days_back)
    if timeline:
        needed = [span_of(timeline)]
    series = read_series(data, options, is_price=slot.is_price, needed=needed)
    for warning in series.warnings:
        # The request's own check refuses the gaps that matter.
        if not warning.startswith(GAP_WARNING):
            warn(warning)
    items = series.items
    if timeline and slot.timeline:
        shift = slot.timeline.start - timeline.start
        items = [
            ImportedPoint(start=item.start + shift, end=item.end + shift, value=item.value)
            for item in _within(items, timeline)
        ]
    lengths_h = _lengths_h((item.start, item.end) for item in items)
    # Whoever asks for the conversion means `scale` to come on top of it.
    file_unit = None if reference.to_mw else series.file_unit
    column = Column(series.series, series.unit, file_unit, lengths_h)
    factor = multiplier(column, slot, reference.scale, reference.exchange_rate, warn)
    return [item.model_dump(mode="json") | {"value": scaled(item.value, factor)} for item in items]


class HistoryFile:
    """Every column of a file. Power and energy are mean MW unless `to_mw` is false."""

    def __init__(self, data: bytes, reference: FileReference, needed: Needed, warn: Warn) -> None:
        if reference.scale is not None or reference.column is not None:
            raise FormatError("a history takes no `column` or `scale`; set them where it is used")
        if reference.days_back is not None:
            raise FormatError("a history's rows keep their own days", "days_back")
        if reference.currency is not None:
            raise FormatError("a request's prices are in its market.currency", "currency")
        self._reference, self._warn = reference, warn
        to_mw = reference.to_mw or "to_mw" not in reference.model_fields_set
        self._table = read_table(data, reference.model_copy(update={"to_mw": to_mw}), needed=needed)
        self._lengths_h = _lengths_h(zip(self._table.starts, self._table.ends, strict=True))
        for warning in self._table.warnings:
            warn(warning)

    def plain(self) -> dict[str, Any]:
        table = self._table.model_dump(mode="json")
        return {"start": table["starts"], "end": table["ends"], "columns": table["columns"]}

    def converted(self, source: object, slot: SeriesSlot) -> object:
        """A column's name or formula, with the `scale` that gives the field's unit.

        A faulty one is left as it is, for the request's own check to name.
        """
        formula = {"column": source} if isinstance(source, str) else source
        if not isinstance(formula, dict) or type(formula.get("scale", 1)) not in (int, float):
            return source
        column, minus = (self._column(formula.get(key), slot) for key in ("column", "minus"))
        if column and minus and column.unit and minus.unit not in (None, column.unit):
            cause = f"{quoted(column.name)} is in {column.unit}"
            raise FormatError(f"{cause}, but {quoted(minus.name)} is in {minus.unit}", "minus")
        if column is None or "divide_by" in formula:
            return source
        scale = formula.get("scale")
        price = price_unit(column.unit)
        is_foreign = price is not None and not price.is_in(slot.currency or "EUR")
        rate = self._reference.exchange_rate if is_foreign else None
        factor = multiplier(column, slot, scale, rate, self._warn)
        return source if factor == (1 if scale is None else scale) else formula | {"scale": factor}

    def _column(self, given: object, slot: SeriesSlot) -> Column | None:
        table = self._table
        if (
            not isinstance(given, str)
            or (name := column_named(given, table.columns)) not in table.columns
        ):
            return None
        unit = table.units[name]
        if slot.is_price:
            unit = with_titled_unit(name, unit, table.title, self._warn)
        elif (
            slot.is_power and unit is None and (titled := unit_in(table.title)) not in (None, "MW")
        ):
            self._warn(
                f"Column {quoted(name)} was not converted, though the title mentions {titled}."
            )
        file_unit = None if self._reference.to_mw else table.file_units[name]
        return Column(name, unit, file_unit, self._lengths_h)


def _lengths_h(intervals: Iterable[tuple[datetime, datetime]]) -> frozenset[float]:
    return frozenset((end - start) / timedelta(hours=1) for start, end in intervals)


def _days_before(timeline: Timeline | None, days_back: int) -> Timeline:
    """The same hours on the local clock some days before."""
    if timeline is None:
        raise FormatError("needs the one horizon of a schedule to count back from", "days_back")
    start, end = (
        (edge.astimezone(timeline.zone) - timedelta(days=days_back)).astimezone(UTC)
        for edge in (timeline.start, timeline.end)
    )
    if timeline.end - end != timeline.start - start:
        raise FormatError("the clocks change on one of the two days; choose another", "days_back")
    return replace(timeline, start=start)


def _within(items: list[ImportedPoint], timeline: Timeline) -> list[ImportedPoint]:
    """The points of the horizon: a year's download would otherwise be stored with every job."""
    step = timedelta(minutes=timeline.step_minutes)
    inside = [
        item
        for item in items
        if item.end > timeline.start and (item.start - timeline.start) / step < timeline.steps
    ]
    if not inside:
        raise FormatError(
            f"the file runs from {items[0].start:%Y-%m-%dT%H:%MZ} to "
            f"{items[-1].end:%Y-%m-%dT%H:%MZ} and has no value in the horizon, which starts "
            f"at {timeline.start:%Y-%m-%dT%H:%MZ}"
        )
    return inside
