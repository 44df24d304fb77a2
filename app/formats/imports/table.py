"""Finds the table among a sheet's titles, notes and totals."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from app.formats.errors import FormatError, TooLarge, listed, quoted
from app.formats.imports.cells import MAX_CELLS, Cell, Row, is_missing, text_of
from app.formats.imports.day_rows import unfold_days
from app.formats.imports.layouts import Layout, recognise
from app.formats.imports.numbers import is_number
from app.formats.imports.split_dates import (
    continues_day,
    join_date_columns,
    join_hour_columns,
    repeat_dates,
    respell_clocks,
)
from app.formats.imports.stamps import is_stamp, parse_number
from app.formats.imports.units import is_unit, unit_in
from app.formats.names import key

TIME_NAME = re.compile(r"time|dat[eoau]|day|tag|zeit|stamp|epoch|start|fecha|tid|utc|^ts$", re.I)
_MAX_FOOTER_ROWS = 8
_LEFT_OUT = "Left out"


class NoTable(FormatError):
    """A sheet or file with no times in it."""


@dataclass(frozen=True)
class Table:
    """Rows as wide as `names`. `notes` tell the user what was left out."""

    layout: Layout
    names: list[str]
    rows: list[Row]
    title: str = ""
    notes: list[str] = field(default_factory=list)
    separator: str | None = None

    @property
    def about(self) -> str:
        """The text above the table and below it."""
        return " ".join([self.title, *(note for note in self.notes if note.startswith(_LEFT_OUT))])

    def column(self, place: int) -> list[Cell]:
        return [row.cells[place] for row in self.rows]

    def sample(self, place: int) -> list[Cell]:
        """Up to a few hundred of a column's filled cells, from top to bottom."""
        cells = dict.fromkeys(row.cells[place] for row in self.rows if not row.fault)
        filled = [cell for cell in cells if not is_missing(cell)]
        return filled[:: len(filled) // 200 + 1]

    def keep(self, wanted: Callable[[Row], bool]) -> "Table":
        return replace(self, rows=[row for row in self.rows if wanted(row)])


def find_table(rows: list[Row], plain: Layout) -> Table:
    comments = [_joined(row) for row in rows[:50] if _is_comment(row)]
    rows = join_date_columns([row for row in rows if not _is_comment(row)])
    rows, unfolding = unfold_days(rows)
    first, time_place, is_time = _first_data_row(rows)
    while _has_broken_time(rows[max(first - 2, 0) : first], time_place):
        first -= 1
    names, title = _header(rows[:first], time_place)
    body = [row for row in rows[first:] if not names or row.cells != rows[first - 1].cells]
    repeat_dates(body, time_place)
    notes: list[str] = []
    # Totals and footnotes go. A last row that opens like a time stays, to be refused if broken.
    while not _opens_like_time(cell := body[-1].at(time_place)) and not is_time(cell):
        is_data = len(notes) >= _MAX_FOOTER_ROWS or re.search(r"\d:\d\d", text_of(cell))
        if is_data and any(map(is_number, body[-1].cells)):
            break
        row = body.pop()
        notes.append(f"{_LEFT_OUT} {row.place}, which has no time: {quoted(_joined(row))}.")
    body = [_cut_to(len(names), row) for row in body] if names else body
    width = max(len(names), *(len(row.cells) for row in body))
    if width * len(body) > MAX_CELLS:
        raise TooLarge(f"the table has more than {MAX_CELLS:,} cells")
    for row in body:
        row.cells.extend([""] * (width - len(row.cells)))
    respell_clocks(names, body)
    names += [""] * (width - len(names))
    names = [name or f"column {place}" for place, name in enumerate(names, 1)]
    join_hour_columns(names, body)
    title = " ".join([*comments, title]).strip()
    return Table(recognise(names, plain), names, body, title, [*unfolding, *notes[::-1][:5]])


def _joined(row: Row) -> str:
    return " ".join(text_of(cell) for cell in row.cells if cell != "")


def _is_comment(row: Row) -> bool:
    return len(row.cells) == 1 and text_of(row.cells[0]).startswith(("#", "```"))


def _opens_like_time(cell: Cell) -> bool:
    return re.match(r"\d+([-./:]|$)|#", text_of(cell)) is not None


def _is_time_number(cell: Cell) -> bool:
    return parse_number(cell) is not None


def _first_data_row(rows: list[Row]) -> tuple[int, int, Callable[[Cell], bool]]:
    """Where the rows with a time and a number begin, the time's column, and its test."""
    for is_time in (is_stamp, _is_time_number):
        lone = None
        for index, row in enumerate(rows):
            places = [place for place, cell in enumerate(row.cells) if is_time(cell)]
            if not places or sum(map(is_number, row.cells)) <= is_number(row.cells[places[0]]):
                continue
            place, first = places[0], index
            while first and is_time(rows[first - 1].at(place)):
                first -= 1
            if is_time is not is_stamp and not _has_time_name(rows[:first], place):
                break
            # A title can hold a date and a number too, but the rows below it do not go on so.
            if (
                any(is_time(below.at(place)) for below in rows[index + 1 : index + 3])
                or first < index
            ):
                return first, place, is_time
            lone = first, place, is_time
            if any(continues_day(below, place) for below in rows[index + 1 : index + 2]):
                return lone
        if lone:
            return lone
    opening = f"; it begins {listed(map(_joined, rows[:3]))}" if rows else ""
    raise NoTable(f"the file has no row with both a date and a number{opening}")


def _has_time_name(above: list[Row], place: int) -> bool:
    return any(TIME_NAME.search(text_of(row.at(place))) for row in above[-2:])


def _has_broken_time(above: list[Row], time_place: int) -> bool:
    """Whether the last row above the times is data too, and not a header that holds numbers."""
    if not above or len(above[-1].cells) < 2 or not any(map(is_number, above[-1].cells)):
        return False
    time = text_of(above[-1].at(time_place))
    is_below_header = len(above) > 1 and _is_full(above[-2], above[-1])
    names_unit = any(unit_in(text_of(cell)) for cell in above[-1].cells if not is_number(cell))
    if names_unit and not is_below_header:
        return False
    return bool(re.search(r"\d\d", time)) or (is_below_header and not TIME_NAME.search(time))


def _header(above: list[Row], time_place: int) -> tuple[list[str], str]:
    """The columns' names, from one row or two, and the text above them."""
    if not above or len(above[-1].cells) < 2:
        return [], " ".join(map(_joined, above))
    last = above[-1]
    upper = above[-2] if len(above) > 1 else Row("", [])
    width = max(len(last.cells), len(upper.cells))
    own, over = ([text_of(row.at(place)) for place in range(width)] for row in (last, upper))
    if _is_full(upper, last) and (_is_units(own, time_place) or not last.at(time_place)):
        names = _merge(_spread(over), own)
    elif _is_units(over, time_place) and not upper.at(time_place):
        names = _merge(own, over)
    elif len({key(name) for name in own if name}) < len(list(filter(None, own))):
        names = _merge(_spread(over) if len(upper.cells) > 1 else [""] * width, own)
    else:
        return own[: len(last.cells)], " ".join(map(_joined, above[:-1]))
    return names, " ".join(map(_joined, above[:-2]))


def _is_full(upper: Row, row: Row) -> bool:
    return sum(cell != "" for cell in upper.cells) >= max(2, len(row.cells) // 2)


def _is_units(cells: list[str], time_place: int) -> bool:
    """Whether a row gives units. Units that we do not know, such as °C, are short."""
    others = [cell for place, cell in enumerate(cells) if place != time_place and cell]
    has_name = TIME_NAME.search(
        " ".join(cells[time_place : time_place + 1]).lower().replace("utc", "")
    )
    return (
        not has_name
        and any(map(is_unit, others))
        and all(is_unit(cell) or len(cell) < 7 for cell in others)
    )


def _spread(groups: list[str]) -> list[str]:
    """A merged cell names the columns to its right too."""
    spread: list[str] = []
    for name in groups:
        spread.append(name or (spread[-1] if spread else ""))
    return spread


def _merge(names: list[str], details: list[str]) -> list[str]:
    return [_full_name(name, detail) for name, detail in zip(names, details, strict=True)]


def _full_name(name: str, detail: str) -> str:
    if not is_unit(detail):
        return name if is_missing(detail) else f"{name} {detail}".strip()
    if f"{unit_in(name)}/".startswith(f"{unit_in(detail)}/"):
        return name
    return f"{name} [{detail.strip('[]()')}]".strip()


def _cut_to(named: int, row: Row) -> Row:
    """A row with a number beyond the header's last name is faulty."""
    if not any(map(is_number, row.cells[named:])):
        return row
    fault = (
        f"{row.place} has {len(row.cells)} cells where the header has {named}; if commas "
        "separate the cells, a number with a comma in it needs quotation marks"
    )
    return Row(row.place, row.cells[:named], fault)
