"""Lets a long list of like objects be written as a table: one list for each field."""

from pydantic import BeforeValidator


def _as_rows(given: object) -> object:
    """Turns a table into a list of objects, and leaves anything else as it is.

    A single value in place of a column holds for every row. A null cell leaves its field out.
    """
    if not isinstance(given, dict):
        return given
    lengths = {name: len(column) for name, column in given.items() if isinstance(column, list)}
    if not lengths:
        raise ValueError("must be a list, or a table: an object with a list for each field")
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"the columns of a table must be equally long, but {found}")
    rows = (
        {name: column[row] if name in lengths else column for name, column in given.items()}
        for row in range(max(lengths.values()))
    )
    return [{name: cell for name, cell in row.items() if cell is not None} for row in rows]


OR_TABLE = BeforeValidator(_as_rows)
