"""The numbers of a column."""

import math
from collections import Counter

from app.formats.errors import FormatError, quoted
from app.formats.imports.cells import Cell, is_missing, text_of
from app.formats.imports.numbers import groups_thousands, parse_written, proven_marks
from app.formats.imports.schema import DecimalMark
from app.formats.imports.selection import Selection
from app.formats.text import Warn


def read_values(
    selection: Selection, place: int, asked: DecimalMark | None, warn: Warn
) -> tuple[list[float | None], dict[int, FormatError]]:
    """Each row's number, which is None for an empty or faulty cell, and the faults by row."""
    table = selection.table
    cells = ["" if row.fault else row.cells[place] for row in table.rows]
    mark, doubt = (asked, None) if asked else _decimal_mark(selection, place, cells, warn)
    values = {
        cell: None if doubt and _is_ambiguous(cell) else _value(cell, mark) for cell in set(cells)
    }
    faults = {}
    for index, (row, cell) in enumerate(zip(table.rows, cells, strict=True)):
        if values[cell] is None and not is_missing(cell):
            written = parse_written(text_of(cell))
            where = f"{row.place}, column {quoted(table.names[place])}"
            hint = f" with a decimal {mark}" if written else ""
            fault = FormatError(f"{where}: {quoted(cell)} is not a number{hint}")
            faults[index] = doubt if doubt and written else fault
    return [values[cell] for cell in cells], faults


def _value(cell: Cell, mark: DecimalMark) -> float | None:
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    written = parse_written(cell)
    return written.read(mark) if written else None


def _decimal_mark(
    selection: Selection, place: int, cells: list[Cell], warn: Warn
) -> tuple[DecimalMark, FormatError | None]:
    """What the column's own numbers prove, else the other columns', else the publisher's habit.

    Where that leaves a doubt, it is the fault of every cell that the mark would decide.
    """
    table = selection.table
    proofs = proven_marks(cells)
    if len(proofs) == 2:
        both = " and ".join(map(quoted, proofs.values()))
        votes = Counter(mark for cell in cells for mark in proven_marks([cell]))
        mixed = FormatError(f"column {quoted(table.names[place])} mixes decimal marks: {both}")
        return votes.most_common(1)[0][0], mixed
    if proofs:
        return next(iter(proofs)), None
    doubtful = next(filter(_is_ambiguous, dict.fromkeys(cells)), None)
    if doubtful is None:
        return "point", None
    others = [other for other in selection.numeric if other != place]
    proofs = proven_marks(cell for other in others for cell in table.sample(other))
    if len(proofs) == 1:
        return next(iter(proofs)), None
    if table.layout.decimal:
        return table.layout.decimal, None
    # Nobody separates cells with commas and thousands with points.
    if table.separator == "," and not any("," in text_of(cell) for cell in cells):
        return "point", None
    if groups_thousands(cells):
        mark: DecimalMark = "point" if "," in text_of(doubtful) else "comma"
        warn(
            f"{quoted(doubtful)} was read as {_value(doubtful, mark):g}; `decimal` overrides that."
        )
        return mark, None
    return "point", FormatError(
        f"{quoted(doubtful)} in column {quoted(table.names[place])} is ambiguous: "
        f"{_value(doubtful, 'point'):g} with a decimal point or {_value(doubtful, 'comma'):g} with "
        "a decimal comma; set `decimal` to point or comma",
        "decimal",
    )


def _is_ambiguous(cell: Cell) -> bool:
    written = parse_written(cell) if isinstance(cell, str) else None
    return written is not None and written.is_ambiguous
