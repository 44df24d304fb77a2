"""`vpp bid`: from a file of prices to a plan, in one command."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.disk import read_document
from app.cli.errors import CommandError, naming_flags
from app.cli.options import Json, PlanFile, Threads, for_local_use, parse_flags, with_flags
from app.cli.schedules import solve_here
from app.formats.errors import FormatError
from app.formats.imports.schema import ImportOptions
from solver_core import parse_request
from solver_core.examples import small_plants
from solver_core.schema.presets import fill_timezone

_HALF_FULL = "The battery is taken to start half full. Give its true energy_mwh with --energy-mwh."


def register(cli: typer.Typer) -> None:
    cli.command("bid")(bid)


@with_flags(ImportOptions, without=("to_mw", "currency"))
def bid(
    prices: Annotated[Path, typer.Argument(help="The day-ahead prices that you expect.")],
    plant: Annotated[str, typer.Option(help="A request's file, or an example's name.")] = "battery",
    mw: Annotated[float | None, typer.Option(min=0, help="The example battery's power.")] = None,
    mwh: Annotated[float | None, typer.Option(min=0, help="Its capacity.")] = None,
    energy_mwh: Annotated[
        float | None, typer.Option(min=0, help="Its charge at midnight; half full by default.")
    ] = None,
    day: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="By default the file's last.")
    ] = None,
    day_timezone: Annotated[
        str | None,
        typer.Option(help="The zone whose midnights bound the day. --timezone is the file's."),
    ] = None,
    output: PlanFile = None,
    as_json: Json = False,
    threads: Threads = None,
    **flags: object,
) -> None:
    """Plan a day of a price file, for a battery or for your own request."""
    from app.cli.bid_day import DayChoice
    from app.formats.imports import read_coverage
    from app.formats.uploads import with_warnings

    options = parse_flags(ImportOptions, flags)
    is_example = plant in small_plants() and not Path(plant).is_file()
    if (mw, mwh) != (None, None) and not (is_example and plant == "battery"):
        raise typer.BadParameter("--mw and --mwh size the example battery, not another --plant")
    if energy_mwh is not None and not (is_example and plant == "battery"):
        raise typer.BadParameter("--energy-mwh is the example battery's; a --plant has its `state`")
    with naming_flags(prices):
        coverage = read_coverage(prices.read_bytes(), options)
    reference = options.model_dump(exclude_unset=True) | {"file": str(prices.absolute())}
    notes = [f"Whatever no flag sets is as in `vpp example {plant}`."] if is_example else []

    def with_prices(request: dict[str, Any]) -> dict[str, Any]:
        if is_example and plant == "battery":
            _size_battery(request, mw, mwh)
            if energy_mwh is None:
                notes.append(_HALF_FULL)
            else:
                request["state"]["battery"]["energy_mwh"] = energy_mwh
        given = _part(fill_timezone({"horizon": {}} | request), "horizon")
        choice = DayChoice(coverage, notes.append)
        zone = choice.zone(day_timezone, given.get("timezone"), is_example=is_example)
        planned = day.date() if day else choice.last_whole_day(zone)
        if day_timezone is None:
            choice.explain(planned, zone, is_flagged=options.timezone is not None)
        horizon = choice.horizon(given, zone, planned)
        forecasts = _part(request, "forecasts") | {"day_ahead_price": reference}
        return with_warnings(request | {"horizon": horizon, "forecasts": forecasts}, notes)

    path = small_plants()[plant] if is_example else Path(plant)
    with naming_flags(prices), _blaming_prices(prices):
        document = read_document(path, with_prices)
    solve_here(parse_request(for_local_use(document)), output, as_json=as_json, threads=threads)


@contextmanager
def _blaming_prices(prices: Path) -> Iterator[None]:
    """The prices' settings were given as flags, so their place in the request means nothing."""
    try:
        yield
    except CommandError as error:
        for fault in getattr(error.__cause__, "faults", []):
            _, found, option = fault.pointer.partition("#/forecasts/day_ahead_price")
            if found:
                detail = fault.detail.removeprefix(f"{prices.absolute()}: ")
                raise FormatError(detail, option[1:] or None) from None
        raise


def _part(request: dict[str, Any], name: str) -> dict[str, Any]:
    part = request.get(name, {})
    if not isinstance(part, dict) or "file" in part:
        raise CommandError(f"--plant: `{name}` must be written out, for the prices to join it.")
    return part


def _size_battery(request: dict[str, Any], mw: float | None, mwh: float | None) -> None:
    portfolio = request["portfolio"]
    if mw is not None:
        portfolio["grid"] |= {"import_limit_mw": mw, "export_limit_mw": mw}
        portfolio["storages"][0] |= {"charge_mw": mw, "discharge_mw": mw}
    if mwh is not None:
        portfolio["storages"][0]["capacity_mwh"] = mwh
        request["state"]["battery"]["energy_mwh"] = mwh / 2
