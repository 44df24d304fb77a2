"""The two OMIE layouts that are not tables with a header."""

from dataclasses import replace

from app.formats.imports.cells import Row, text_of
from app.formats.imports.layouts import OMIE, matches
from app.formats.imports.stamps import is_stamp
from app.formats.imports.table import Table

_PRICE_FILE = replace(OMIE, name="omie_marginalpdbc", decimal="point")
_PRICE_NAMES = ["Date", "Period", "Portugal [EUR/MWh]", "Spain [EUR/MWh]"]


def read_omie(rows: list[Row]) -> Table | None:
    """The table of an OMIE price file or daily report; None for any other file."""
    if any(_is_price_header(row) for row in rows[:5]):
        return _prices(rows)
    if (
        len(rows) > 2
        and matches("^om(ie|el)", text_of(rows[0].cells[0]))
        and rows[1].cells[0] == ""
    ):
        return _report(rows)
    return None


def _is_price_header(row: Row) -> bool:
    return matches("^marginalp[di]bc(pt)?;?$", text_of(row.cells[0]))


def _prices(rows: list[Row]) -> Table:
    """`marginalpdbc`: year, month, day, period, Portugal's price, Spain's, and a closing star."""
    first = next(index for index, row in enumerate(rows) if _is_price_header(row))
    body = []
    for row in rows[first:]:
        if _is_price_header(row) or row.cells == ["*"]:
            continue
        fault = f"{row.place}: expected year;month;day;period;Portugal;Spain"
        cells = ["-".join(map(text_of, row.cells[:3])), *map(row.at, (3, 4, 5))]
        body.append(Row(row.place, cells, None if len(row.cells) == 6 else fault))
    closed = rows[-1].cells == ["*"]
    notes = [] if closed else ["The file lacks OMIE's closing *, so it may have been cut short."]
    return Table(_PRICE_FILE, _PRICE_NAMES, body, notes=notes)


def _report(rows: list[Row]) -> Table | None:
    """The daily report: the date in the title, a column per period and a row per series."""
    title, periods, *series = rows
    day = next(filter(is_stamp, title.cells), None)
    series = [row for row in series if len(row.cells) == len(periods.cells)]
    if day is None or not series:
        return None
    body = [
        Row(f"period {text_of(period)}", [day, period, *(row.cells[place] for row in series)])
        for place, period in enumerate(periods.cells[1:], 1)
    ]
    return Table(OMIE, ["Date", "Period", *(text_of(row.cells[0]) for row in series)], body)
