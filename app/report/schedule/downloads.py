"""The tables that the report carries inside itself, so that they can be saved offline."""

import base64
from dataclasses import dataclass

from app.formats.exports import ExportOptions, export
from app.formats.exports.schema import TableName
from solver_core.results.plan import Plan
from solver_core.trading.standing import Standing

MOST_BYTES = 300_000
# The offers' table has a column for each holder.
MOST_HOLDERS = 200
TITLES: dict[TableName, str] = {
    "bids": "Bids",
    "reserves": "Reserve offers",
    "positions": "Positions",
}


@dataclass(frozen=True)
class Download:
    """`address` holds the whole file; it is None for one that is too large."""

    title: str
    table: TableName
    filename: str = ""
    address: str | None = None


def tables_of(standings: list[Standing]) -> list[TableName]:
    """Only bids that can still be sent: those of a cleared auction must not go out again."""
    is_reserve = {one.kind == "reserve" for one in standings if one.bids}
    present: dict[TableName, bool] = {
        "bids": False in is_reserve,
        "reserves": True in is_reserve,
        "positions": any(one.held for one in standings),
    }
    return [table for table, is_present in present.items() if is_present]


def downloads(plan: Plan, standings: list[Standing]) -> list[Download]:
    found, room = [], MOST_BYTES
    for table in tables_of(standings):
        found.append(Download(TITLES[table], table))
        if table == "reserves" and len(plan.request.portfolio.holders) > MOST_HOLDERS:
            continue
        file = export(plan, ExportOptions(table=table))
        if len(file.content) <= room:
            room -= len(file.content)
            address = f"data:text/csv;base64,{base64.b64encode(file.content).decode()}"
            found[-1] = Download(TITLES[table], table, file.filename, address)
    return found
