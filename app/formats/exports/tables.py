"""Tables as CSV, Excel and Parquet. A spreadsheet never takes a user's text for a formula."""

import io
import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

# A workbook opens on this sheet. It comes last, since programs read the first.
WARNING_SHEET = "warning"
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8, with ISO 8601 times. Text that opens like a formula gets an apostrophe before it."""
    table = table.copy()
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            table[name] = _map_distinct(column, _iso_text)
        elif pd.api.types.is_float_dtype(column):
            table[name] = column + 0.0  # -0.0 becomes 0.0.
        elif not pd.api.types.is_numeric_dtype(column):
            table[name] = column.map(_defused)
    table = table.rename(columns=_defused)
    return table.to_csv(index=False, lineterminator="\n", float_format="%.12g").encode()


def parquet_bytes(table: pd.DataFrame) -> bytes:
    return table.to_parquet(index=False, compression="zstd")


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Excel's dates have no zone, so a local time is text with its offset."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        columns = [_excel_values(str(name), column) for name, column in table.items()]
        for place, (name, values) in enumerate(zip(table.columns, columns, strict=True), 1):
            shown = [name, *(value for value in values[:100] if not isinstance(value, float))]
            width = max(10, *(len(str(value)) for value in shown))
            sheet.column_dimensions[get_column_letter(place)].width = min(width + 2, 90)
        sheet.append([_excel_cell(sheet, name) for name in table.columns])
        for row in zip(*columns, strict=True):
            sheet.append([_excel_cell(sheet, value) for value in row])
    if WARNING_SHEET in sheets:
        book.active = list(sheets).index(WARNING_SHEET)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _map_distinct(column: "pd.Series[Any]", convert: Callable[[Any], str]) -> "pd.Series[Any]":
    return column.map({value: convert(value) for value in column.unique()})


def _iso_text(instant: pd.Timestamp) -> str:
    text = instant.isoformat()
    return text.replace("+00:00", "Z") if str(instant.tz) == "UTC" else text


def _defused(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA_START.match(value) else value


def _excel_values(name: str, column: "pd.Series[Any]") -> list[Any]:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        in_utc = name.endswith("_utc")
        return (
            column.dt.tz_localize(None) if in_utc else _map_distinct(column, _iso_text)
        ).tolist()
    return column.astype(object).where(column.notna(), None).tolist()


def _excel_cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    from openpyxl.cell import WriteOnlyCell

    # Excel would decode an id's own "_x2024_" as a character.
    value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value)
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
    # openpyxl would store "=A1" as a formula and "#N/A" as an error.
    cell.data_type = "s"
    return cell
