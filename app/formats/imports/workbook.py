"""The sheets of an Excel workbook as rows."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from app.formats.errors import FormatError, TooLarge
from app.formats.imports.cells import Allowance, Cell, Row, tidy

_DAY_ZERO = datetime.fromisoformat("1899-12-31")


def is_workbook(parts: dict[str, bytes]) -> bool:
    return "[Content_Types].xml" in parts


def read_sheets(parts: dict[str, bytes], *, hidden: bool) -> dict[str, list[Row]]:
    """The rows of each sheet. A formula gives the value that Excel last stored for it."""
    import openpyxl

    allowance = Allowance()
    repacked = _repack(parts)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                repacked, read_only=True, data_only=True, keep_links=False
            )
            return {
                sheet.title: allowance.take(_rows(sheet))
                for sheet in book.worksheets
                if hidden or sheet.sheet_state == "visible"
            }
    except TooLarge:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part gives rise to.
        raise FormatError(f"the workbook cannot be read as .xlsx: {error!r}") from None


def _repack(parts: dict[str, bytes]) -> io.BytesIO:
    """An archive of the parts already measured, so that openpyxl cannot unpack more."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            if b"<!DOCTYPE" in content.replace(b"\0", b""):
                raise FormatError("the workbook holds a DOCTYPE; XML entities are not read")
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield Row(f"row {number}", [_cell(value) for value in values])


def _cell(value: object) -> Cell:
    if isinstance(value, datetime) and value.year <= 1900:
        value = value - _DAY_ZERO
    if isinstance(value, timedelta):
        minutes = round(value / timedelta(minutes=1))
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))
