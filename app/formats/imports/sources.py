"""From a file's bytes to its one table, by content alone."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from app.formats.errors import FormatError, TooLarge, listed, quoted
from app.formats.imports import archives, delimited, workbook
from app.formats.imports.cells import MAX_UNPACKED_BYTES, Allowance, Row, text_of
from app.formats.imports.entsoe_xml import read_document
from app.formats.imports.layouts import Layout
from app.formats.imports.omie import read_omie
from app.formats.imports.records import record_rows
from app.formats.imports.schema import ImportOptions
from app.formats.imports.table import NoTable, Table, find_table
from app.formats.imports.web_table import table_rows
from app.formats.names import best_matches
from app.formats.text import Warn, decode

_OLE_MARK = b"\xd0\xcf\x11\xe0"


def load_table(data: bytes, options: ImportOptions, warn: Warn) -> Table:
    if len(data) > MAX_UNPACKED_BYTES:
        raise TooLarge(f"the file is larger than {MAX_UNPACKED_BYTES // 1_000_000} MB")
    if data.startswith(b"\x1f\x8b"):
        data = archives.gunzip(data)
    if data.startswith(_OLE_MARK):
        raise FormatError("this is an .xls or password-protected workbook; save it as plain .xlsx")
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _from_text(data, options, Allowance(), warn)
    files = archives.unzip(data)
    if "mimetype" in files:
        raise FormatError("this is an OpenDocument file; save it as .xlsx or CSV")
    if workbook.is_workbook(files):
        return _from_workbook(files, options)
    return _from_archive(files, options, warn)


def _from_text(data: bytes, options: ImportOptions, allowance: Allowance, warn: Warn) -> Table:
    declared = re.match(rb"""<\?xml[^>]{0,50}encoding=["']((?!utf)[\w-]+)""", data, re.I)
    text = decode(data, options.encoding or (declared[1].decode() if declared else None), warn)
    if not text.strip():
        raise NoTable("the file is empty")
    if re.match(r"\s*<", text):
        if re.search(r"<(html|table)[\s>]", text[:5000], re.I):
            return _from_rows(allowance.take(table_rows(text)), "html")
        return read_document(text, allowance)
    if re.match(r"\s*(\{|\[\s*\{)", text):
        return find_table(allowance.take(record_rows(text, warn)), Layout("json", decimal="point"))
    rows, separator = delimited.read_rows(text, allowance)
    return _from_rows(rows, "csv", separator)


def _from_rows(rows: list[Row], kind: str, separator: str | None = None) -> Table:
    if rows and all(len(row.cells) == 1 for row in rows):
        # Excel, opening a CSV file with another separator than its own, keeps each line in a cell.
        lines = "\n".join(text_of(row.cells[0]) for row in rows)
        rows, separator = delimited.read_rows(lines, Allowance())
    return read_omie(rows) or replace(find_table(rows, Layout(kind)), separator=separator)


def _from_workbook(parts: dict[str, bytes], options: ImportOptions) -> Table:
    sheets = workbook.read_sheets(parts, hidden=options.sheet is not None)
    readers = {name: partial(_from_rows, rows, "xlsx") for name, rows in sheets.items()}
    tables = _tables(readers, options.sheet)
    if len(tables) > 1:
        raise FormatError(f"several sheets hold times; choose `sheet`: {listed(tables)}", "sheet")
    name, table = next(iter(tables.items()))
    return table if table.layout.is_published else replace(table, title=f"{name} {table.title}")


def _from_archive(files: dict[str, bytes], options: ImportOptions, warn: Warn) -> Table:
    """Files with the same header are one table, as in a month of daily downloads."""
    allowance = Allowance()
    readers = {
        name: partial(_from_text, files[name], options, allowance, warn) for name in sorted(files)
    }
    tables = _tables(readers, options.sheet)
    first = next(iter(tables.values()))
    if any(table.names != first.names for table in tables.values()):
        raise FormatError(f"the archive's files differ; choose `sheet`: {listed(tables)}", "sheet")
    rows = [
        Row(f"{quoted(name)} {row.place}", row.cells, row.fault and f"{quoted(name)} {row.fault}")
        for name, table in tables.items()
        for row in table.rows
    ]
    return replace(first, rows=rows, notes=[note for t in tables.values() for note in t.notes])


def _tables(readers: Mapping[str, Callable[[], Table]], wanted: str | None) -> dict[str, Table]:
    """The tables of the sheets or files asked for. Those without one are passed over."""
    names = list(readers)
    chosen = names if wanted is None else [names[place] for place in best_matches(wanted, names)]
    if wanted is not None and not chosen:
        raise FormatError(f"there is no {quoted(wanted)}; choose `sheet`: {listed(names)}", "sheet")
    tables = {}
    for name in chosen:
        try:
            tables[name] = readers[name]()
        except FormatError as error:
            if not isinstance(error, NoTable) or len(chosen) == 1:
                raise type(error)(f"{quoted(name)}: {error}", error.option) from None
    if not tables:
        raise NoTable(f"no sheet or file has a row with both a date and a number: {listed(names)}")
    return tables
