"""Requests that continue an earlier schedule, saved in a file or kept by a service."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import solver_core
from app.cli.disk import read_document, read_plan
from app.cli.errors import CommandError
from app.cli.options import for_local_use, on_service
from solver_core.results.plan import Plan
from solver_core.schema.request import ScheduleRequest

if TYPE_CHECKING:
    from app.client import Client

Follows = Annotated[
    str | None,
    typer.Option(help="The plan's file (solve) or id (submit) to continue, in place of `follows`."),
]


def local_request(path: Path, follows: str | None) -> ScheduleRequest:
    """In the file, `follows` counts from the file's folder, as every other path does."""
    earlier: list[Plan] = []

    def request_of(name: str) -> ScheduleRequest:
        file = Path(name) if follows else path.parent / name
        if not file.exists():
            hint = "use vpp submit for a job's id" if on_service(name, None) else "see vpp solve -o"
            raise CommandError(f"follows: there is no plan in {file}; {hint}.")
        earlier.append(read_plan(file))
        return earlier[0].request

    document = for_local_use(_read(path, follows, request_of))
    if not earlier:
        return solver_core.parse_request(document)
    from solver_core.trading.following import follow

    return follow(earlier[0], document)


def service_request(path: Path, follows: str | None, client: "Client") -> dict[str, Any]:
    def request_of(name: str) -> ScheduleRequest:
        if Path(name).is_file() or (path.parent / name).is_file():
            raise CommandError(f"follows: {name} is a file; use vpp solve, or give a job's id.")
        return client.request(name)

    return _read(path, follows, request_of)


def _read(
    path: Path, follows: str | None, request_of: Callable[[str], ScheduleRequest]
) -> dict[str, Any]:
    """The files of a follow-up must fit the horizon and currency that it inherits."""
    lent: dict[str, Any] = {}

    def placed(document: dict[str, Any]) -> dict[str, Any]:
        document = document | ({"follows": follows} if follows else {})
        if not isinstance(name := document.get("follows"), str):
            return document
        earlier, market = request_of(name), document.get("market")
        if document.get("horizon") is None:
            lent["horizon"] = earlier.horizon.model_dump(mode="json")
        if market is None or (isinstance(market, dict) and "file" not in market):
            document["market"] = {"currency": earlier.market.currency} | (market or {})
        return document | lent

    return {name: part for name, part in read_document(path, placed).items() if name not in lent}
