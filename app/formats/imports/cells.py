"""Rows of cells, as every kind of file is first read, and the limits on their size."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from app.formats.errors import TooLarge

MAX_UNPACKED_BYTES = 50_000_000
MAX_FILES = 1000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 3_000_000
MAX_SERIES_ROWS = 200_000
MAX_IMPLIED_ROWS = 50_000
MAX_CELL_LENGTH = 300

# A float is a number that the file stores as one, so its decimal mark is not in doubt.
Cell = str | float

_MISSING = {"", "-", "--", "n/e", "n/a", "na", "n.a.", "#n/a", "#nv", "nan", "null", "none"}
_MARKS = str.maketrans("\u2212\u2013\u2014\u2019", "---'", "\u200b\u200e\u200f\ufeff")


class Row(NamedTuple):
    """`fault` says why the row's values cannot be trusted, where its very shape is wrong."""

    place: str
    cells: list[Cell]
    fault: str | None = None

    def at(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def tidy(text: str) -> str:
    """A cell with plain digits, dashes and spaces. Only a title or note is long enough to cut."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_MARKS)
    text = text.strip()
    if "  " in text or not text.isprintable():
        text = re.sub(r"\s+", " ", text)
    return text if len(text) <= MAX_CELL_LENGTH else text[:MAX_CELL_LENGTH] + "..."


class Allowance:
    """Counts the rows and cells of one upload across its sheets and files."""

    def __init__(self) -> None:
        self._rows = 0
        self._cells = 0
        self._implied = 0

    def take_implied(self, rows: int) -> None:
        """Counts rows that a file leaves out and means to be repeated."""
        self._implied += max(rows, 0)
        if self._implied > MAX_IMPLIED_ROWS:
            raise TooLarge(f"the file's periods leave out more than {MAX_IMPLIED_ROWS:,} positions")

    def take(self, rows: Iterable[Row]) -> list[Row]:
        """The rows that hold anything, without their empty cells at the end."""
        kept = []
        widest = 0
        for row in rows:
            width = len(row.cells)
            while row.cells and row.cells[-1] == "":
                row.cells.pop()
            widest = max(widest, len(row.cells))
            # Short rows are padded later, so each counts as the widest so far.
            self._rows += 1
            self._cells += max(width, widest if row.cells else 0)
            if self._rows > MAX_ROWS or self._cells > MAX_CELLS or widest > MAX_COLUMNS:
                raise TooLarge(
                    f"the file has more than {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
                    f"{MAX_CELLS:,} cells"
                )
            if row.cells:
                kept.append(row)
        return kept
