"""Dates and times that a table spreads over several cells, put into their usual spelling."""

import re

from app.formats.imports.cells import Cell, Row, text_of
from app.formats.imports.stamps import is_stamp, parse_span

_PARTS = {
    "year": "year|yyyy|jahr|år|año|année|jaar",
    "month": "month|monat|måned|månad|mes|mois|maand",
    "day": "day|tag|dag|d[ií]a|jour",
    "hour": "hour|stunde|hora|heure|uur",
    "minute": "minute|minuto|min",
}
_MINUTE_NAME = "minute|minuto|minuut"
_QUARTER_NAME = "quarter|qh|viertelstunde|kvarter|kwartier|cuarto"
_CLOCK_NAME = r"time|tid|tidspunkt|kl\.?|klokken|klockslag|aika|klo|(uhr)?zeit|tijd"
# Other minutes could be decimal hours.
_NUMERIC_CLOCK = re.compile(r"(?:([012]?[0-9])\.|([012][0-9]))(00|15|30|45)(?:\.00)?")
_HEADER_ROWS = 50


def join_date_columns(rows: list[Row]) -> list[Row]:
    """Year, month and day columns as one. The hour joins them where a minute column follows."""
    for index, header in enumerate(rows[:_HEADER_ROWS]):
        places = {
            part: place
            for place, cell in enumerate(header.cells)
            for part, names in _PARTS.items()
            if re.fullmatch(names, text_of(cell), re.I)
        }
        if {"year", "month", "day"} <= places.keys():
            parts = list(_PARTS)[: 5 if len(places) == 5 else 3]
            used = [places[part] for part in parts]
            body = rows[index + 1 :]
            if any(is_stamp(cell) for row in body[:3] for cell in row.cells):
                break
            return [
                *rows[:index],
                _replaced(header, used, "Date"),
                *(_replaced(row, used, _date(row, used)) for row in body),
            ]
    return rows


def _date(row: Row, places: list[int]) -> str:
    year, month, day, *clock = (text_of(row.at(place)).zfill(2) for place in places)
    return f"{year}-{month}-{day} {':'.join(clock)}".strip() if year.isdecimal() else year


def _replaced(row: Row, places: list[int], date: str) -> Row:
    others = [cell for place, cell in enumerate(row.cells) if place not in places]
    return Row(row.place, [date, *others])


def respell_clocks(names: list[str], rows: list[Row]) -> None:
    """Gives a colon to times of day that look like numbers, such as 13.15 and 1315.

    Excel's own are fractions of a day, which show once a cell has lost its format.
    """
    for place, name in enumerate(names):
        if re.fullmatch(_CLOCK_NAME, name, re.I):
            clocks = [_NUMERIC_CLOCK.fullmatch(text_of(row.cells[place])) for row in rows]
            cells = [row.cells[place] for row in rows]
            days = [cell for cell in cells if isinstance(cell, float) and 0 <= cell <= 1]
            if len(days) == len(rows) and any(day % 1 for day in days):
                for row, day in zip(rows, days, strict=True):
                    row.cells[place] = "{}:{:02}".format(*divmod(round(day * 1440), 60))
            elif all(clocks):
                for row, clock in zip(rows, filter(None, clocks), strict=True):
                    row.cells[place] = f"{clock[1] or clock[2]}:{clock[3]}"


def join_hour_columns(names: list[str], rows: list[Row]) -> None:
    """Folds a column of minutes, or of quarters from 1 to 4, into the column of hours."""

    def numbers(pattern: str) -> tuple[int, list[int]] | None:
        for place, name in enumerate(names):
            if re.fullmatch(pattern, name, re.I):
                texts = [text_of(row.cells[place]) for row in rows]
                if all(re.fullmatch("[0-9]{1,2}", text) for text in texts):
                    return place, list(map(int, texts))
        return None

    hours, minutes, quarters = map(numbers, (_PARTS["hour"], _MINUTE_NAME, _QUARTER_NAME))
    parts = minutes or (quarters if quarters and set(quarters[1]) <= {1, 2, 3, 4} else None)
    if not hours or not parts:
        return
    from_zero = 0 in hours[1]
    for row, hour, part in zip(rows, hours[1], parts[1], strict=True):
        if minutes or from_zero:
            row.cells[hours[0]] = f"{hour}:{part if minutes else 15 * (part - 1):02}"
        else:
            row.cells[hours[0]] = f"H{hour}Q{part}"
        del row.cells[parts[0]]
    del names[parts[0]]


def repeat_dates(rows: list[Row], place: int) -> None:
    """Gives a row with only a time of day the date above it, as a merged cell shows it."""
    date: Cell = ""
    last: int | None = None
    for row in rows:
        if row.at(place) != "":
            date, last = row.at(place), None
            continue
        seconds = _time_of_day(row.at(place + 1))
        # A clock that falls back by more than autumn's hour is another day, whose date is missing.
        if seconds is not None and (last is None or seconds >= last - 3600):
            row.cells[place], last = date, seconds


def continues_day(row: Row, place: int) -> bool:
    return row.at(place) == "" and _time_of_day(row.at(place + 1)) is not None


def _time_of_day(cell: Cell) -> int | None:
    span = parse_span(cell) if isinstance(cell, str) else None
    return span[0].seconds if span and span[0].day is None else None
