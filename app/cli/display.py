"""Text and tables on standard output. Nothing in them is read as markup."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo

from pydantic import BaseModel

from app.cli.errors import printable


def print_json(result: object, **more: object) -> None:
    """Indented, but with each list of plain values on one line."""
    plain = more | result.model_dump(mode="json") if isinstance(result, BaseModel) else result
    print(_json_text(plain, ""))


def _json_text(value: object, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{json.dumps(key)}: {_json_text(item, inner)}" for key, item in value.items())
        return f"{{\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        lines = (_json_text(item, inner) for item in value)
        return f"[\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}]"
    return json.dumps(value)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers align right. Lines are never wrapped or cut, so no digit is lost."""
    from rich.cells import cell_len

    rows = list(rows)
    numeric = [any(isinstance(row[at], int | float) for row in rows) for at in range(len(header))]
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    print(printable(title))
    for line in lines if any(header) else lines[1:]:
        pads = (" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True))
        cells = zip(line, pads, numeric, strict=True)
        print(
            "  "
            + "  ".join(pad + text if right else text + pad for text, pad, right in cells).rstrip()
        )
    print()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{round(value, 2) + 0:,.2f}"
    return "" if value is None else printable(str(value))


def megawatts(value: float) -> str:
    return f"{round(value, 3) + 0:7.3f}"


def clock(instant: datetime, zone: tzinfo) -> str:
    """With its offset, which tells the two autumn hours apart."""
    return instant.astimezone(zone).isoformat(" ", "minutes")
