"""CSV text as rows, whatever its separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

from app.formats.errors import FormatError
from app.formats.imports.cells import Allowance, Row, tidy
from app.formats.imports.stamps import is_stamp

if TYPE_CHECKING:
    from _csv import Reader

# A tie goes to the earlier: a comma may be a decimal mark, and the others cannot.
_SEPARATORS = ";\t|,"
_EXCEL_HINT = re.compile(r'"?sep=([;,|\t])"?[;,\t]*(?=[\r\n])', re.I)
_SWALLOWED_ROW = re.compile(r"[\r\n][^\r\n]{0,200}?\d[-./]\d\d?[-./]\d")


def read_rows(text: str, allowance: Allowance) -> tuple[list[Row], str]:
    """The rows that hold anything, and the separator."""
    if hint := _EXCEL_HINT.match(text):
        text, separator = text[hint.end() :], hint[1]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _fit(text[:50_000], mark))
    return allowance.take(_split(text, separator)), separator


def _reader(text: str, separator: str) -> "Reader":
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _fit(sample: str, separator: str) -> tuple[int, int]:
    """How many of the first rows this separator splits with a time in one cell, and at all."""
    rows = [cells for cells in islice(_reader(sample, separator), 60) if len(cells) > 1]
    return sum(any(is_stamp(tidy(cell)) for cell in cells) for cells in rows), len(rows)


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = _reader(text, separator)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(map(_SWALLOWED_ROW.search, cells)):
                raise FormatError(f"line {line}: a quotation mark is opened and not closed")
            yield Row(f"line {line}", [tidy(cell) for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise FormatError(f"line {line} is not valid CSV: {error}") from None
