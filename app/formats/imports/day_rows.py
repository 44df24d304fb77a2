"""Tables with a row per day and a column per hour or quarter hour, turned into a row per value."""

import re
from collections import Counter
from typing import NamedTuple

from app.formats.errors import FormatError, TooLarge, listed, quoted
from app.formats.imports.cells import MAX_ROWS, Cell, Row, is_missing, text_of
from app.formats.imports.numbers import is_number
from app.formats.imports.stamps import Span, is_stamp, parse_number, parse_span
from app.formats.imports.units import is_unit, unit_in

_HEADER_ROWS = 50
_FEWEST_PERIODS = 23
_PERIODS_IN_A_DAY = {hours * each for hours in (23, 24, 25) for each in (1, 2, 4, 12)}
_HOURS = "hours?|hr|h|stunde|std|hora|ora|heure|uur|time|timme|tunti|kl"
_OTHERS = "he|hour ending|period[eo]?|p|quarter|qh?|vs|mtu|isp|ptu|step|slot|interval|t"
_NUMBERED = re.compile(
    rf"(?:(?P<hours>{_HOURS})|{_OTHERS})?[ ._]*(?P<number>\d{{1,3}})(?:[ .]?h|[.,]0)?"
    r"(?P<second> ?[b*x]|\.1)? ?a?(?:[ _-]?q(?P<quarter>[1-4]))?",
    re.I,
)
_HOUR_RANGE = re.compile(r"(\d\d?)[ab]? ?- ?(\d\d?)[ab]?(?: ?h)?", re.I)
_DOTTED = re.compile(r"(\d\d?)[.h](00|15|30|45)")
_UNIT_AFTER = re.compile(r"(.+?) ?[\[(]([^\[\]()]+)[\])]")


class _Period(NamedTuple):
    """A column's place, and its time of day or number as a long table would have it."""

    place: int
    label: str
    kind: str
    unit: str


def unfold_days(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """The rows, unchanged unless their header counts through a day, and notes on what went."""
    for index, header in enumerate(rows[:_HEADER_ROWS]):
        if not (periods := _periods(header)) or any(map(is_stamp, header.cells)):
            continue
        body = [row for row in rows[index + 1 :] if row.cells != header.cells]
        if _has_days(body, periods[0].place):
            unfolded, notes = _unfolded(header, periods, body)
            return [*rows[:index], *unfolded], notes
    return rows, []


def _periods(header: Row) -> list[_Period]:
    if len(header.cells) <= _FEWEST_PERIODS:
        return []
    found = [period for at, cell in enumerate(header.cells) if (period := _period(at, cell))]
    if len(found) < _FEWEST_PERIODS or len({period.kind == "Time" for period in found}) > 1:
        return []
    if found[0].kind != "Time":
        numbers = sorted({int(period.label) for period in found})
        counts_up = numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers)
        if not counts_up or len(numbers) not in _PERIODS_IN_A_DAY:
            return []
    return found


def _period(place: int, cell: Cell) -> _Period | None:
    text, unit = text_of(cell), ""
    if (split := _UNIT_AFTER.fullmatch(text)) and is_unit(split[2]):
        text, unit = split[1], split[2]
    if found := _DOTTED.fullmatch(text):
        text = f"{found[1]}:{found[2]}"
    elif found := _HOUR_RANGE.fullmatch(text):
        text = f"{found[1]}:00 - {found[2]}:00"
    elif found := _NUMBERED.fullmatch(text):
        number = int(found["number"])
        if not found["quarter"]:
            return _Period(place, str(number), "Hour" if found["hours"] else "Period", unit)
        if not number:
            return None
        text = f"{number - 1}:{15 * (int(found['quarter']) - 1):02}"
    span = parse_span(text)
    return _Period(place, text, "Time", unit) if span and span[0].day is None else None


def _has_days(body: list[Row], first_period: int) -> bool:
    """Whether rows open with a date alone. With a time of day, the numbers name other things."""
    spans = (_stamps(cell) for row in body[:5] for cell in row.cells[:first_period])
    stamps = [span[0] for span in spans if span]
    return any(stamp.day for stamp in stamps) and not any(stamp.seconds for stamp in stamps)


def _stamps(cell: Cell) -> Span | None:
    number = parse_number(cell)
    return (number, None) if number else parse_span(text_of(cell))


def _unfolded(header: Row, periods: list[_Period], body: list[Row]) -> tuple[list[Row], list[str]]:
    first, taken = periods[0].place, {period.place for period in periods}
    if len(body) * len(periods) > MAX_ROWS:
        raise TooLarge(f"the table has more than {MAX_ROWS:,} values")
    # Beside the periods stand labels, which are kept, and daily figures, which are not.
    others = [place for place in range(len(header.cells)) if place not in taken]
    figures = [place for place in others if _is_figure(place, body)]
    kept = [place for place in others if place not in figures]
    if stray := [place for place in figures if first < place < periods[-1].place]:
        raise FormatError(f"{header.place}: {quoted(header.cells[stray[0]])} is not a time of day")
    left_out = listed(text_of(header.cells[place]) for place in figures)
    notes = [f"These columns are not periods of the day, and were left out: {left_out}."]
    kind = periods[0].kind
    if kind == "Period" and len(periods) <= 25 and periods[0].label == "0":
        kind = "Hour"
    names = [text_of(header.at(place)) or "Date" for place in kept]
    rows = [Row(header.place, [*names, kind, _value_name(header, periods)])]
    for row in body:
        labels = [row.at(place) for place in kept]
        if not any(map(_stamps, labels)):
            # A note or total below the table is left out later, and anything else is refused.
            rows.append(Row(row.place, [*labels, "", row.at(first)]))
            continue
        is_too_long = any(map(is_number, row.cells[len(header.cells) :]))
        fault = f"{row.place} has more values than the header has columns" if is_too_long else None
        rows += [
            Row(
                f"{row.place} under {quoted(text_of(header.cells[period.place]))}",
                [*labels, period.label, row.at(period.place)],
                fault,
            )
            for period in _of_day(row, periods)
        ]
    return rows, notes if figures else []


def _is_figure(place: int, body: list[Row]) -> bool:
    cells = [row.at(place) for row in body]
    return any(map(is_number, cells)) and not any(map(_stamps, cells[:5]))


def _of_day(row: Row, periods: list[_Period]) -> list[_Period]:
    """Without the empty cells that wait for the day when the clocks go back."""
    seen: Counter[str] = Counter()
    kept = []
    for period in periods:
        seen[period.label] += 1
        if seen[period.label] == 1 or not is_missing(row.at(period.place)):
            kept.append(period)
    while kept and kept[0].kind != "Time" and is_missing(row.at(kept[-1].place)):
        kept.pop()
    return kept


def _value_name(header: Row, periods: list[_Period]) -> str:
    """With the unit of the periods' headings, or of the corner above the dates."""
    corner = (unit_in(text_of(cell)) for cell in header.cells[: periods[0].place])
    units = set(filter(None, (*corner, *(unit_in(period.unit) for period in periods))))
    if len(units) > 1:
        raise FormatError(f"{header.place} mixes units: {listed(sorted(units))}")
    return f"Value [{units.pop()}]" if units else "Value"
