"""JSON lists of records, as Energinet's and Nord Pool's data services and `vpp import` give."""

from collections.abc import Iterator
from typing import Any

from app.formats.documents import parse_json
from app.formats.errors import FormatError
from app.formats.imports.cells import Cell, Row, tidy

_LIST_KEYS = ("records", "multiAreaEntries", "items")


def record_rows(text: str) -> Iterator[Row]:
    """A header of the first record's keys, then a row for each record."""
    records = _records(parse_json(text))
    names = list(records[0])
    yield Row("the keys", [tidy(name) for name in names])
    for number, record in enumerate(records, 1):
        yield Row(f"record {number}", [_cell(record.get(name)) for name in names])


def _records(document: Any) -> list[dict[str, Any]]:
    records = document
    if isinstance(document, dict):
        records = next(filter(None, map(document.get, _LIST_KEYS)), None)
    if not (records and isinstance(records, list) and all(isinstance(r, dict) for r in records)):
        raise FormatError("the JSON file is neither a list of records nor holds one as `records`")
    about = document if isinstance(document, dict) else {}
    currency = about.get("currency", "")
    for record in records:
        if about.get("unit") and "value" in record:
            record[f"value [{about['unit']}]"] = record.pop("value")
        if isinstance(prices := record.get("entryPerArea"), dict):
            del record["entryPerArea"]
            record |= {f"{area} Price [{currency}/MWh]": price for area, price in prices.items()}
    return records


def _cell(value: object) -> Cell:
    if type(value) in (int, float):
        return float(str(value))
    return "" if value is None else tidy(str(value))
