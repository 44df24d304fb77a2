"""`vpp import`, `vpp export` and `vpp report`."""

import zipfile
from datetime import UTC
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from app.cli.disk import announce, read_bytes, read_document, read_plan, warn, write_file
from app.cli.display import clock, print_json, print_table
from app.cli.errors import CommandError, naming_flags, printable
from app.cli.options import Json, Key, Schedule, Url, connected, on_service, parse_flags, with_flags
from app.formats.exports.schema import ExportOptions
from app.formats.imports.schema import ImportOptions

Output = Annotated[Path | None, typer.Option("--output", "-o", help="- for standard output.")]


def register(cli: typer.Typer) -> None:
    cli.command("import")(import_series)
    cli.command("export")(export)
    cli.command("report")(report)


@with_flags(ImportOptions)
def import_series(
    file: Annotated[Path, typer.Argument(help="A publisher's download, a CSV or a workbook.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save it as JSON.")] = None,
    as_json: Json = False,
    url: Url = None,
    key: Key = None,
    **flags: object,
) -> None:
    """Read a time series from a file."""
    options, data = parse_flags(ImportOptions, flags), read_bytes(file)
    if url:
        with connected(url, key) as client:
            series = client.import_series(data, **options.model_dump(exclude_unset=True))
    else:
        from app.formats.imports import read_series

        with naming_flags(file):
            series = read_series(data, options)
    if output:
        write_file(output, series.model_dump_json(indent=2))
        announce(output)
    if as_json:
        print_json(series)
    elif not output:
        print_table(
            f"{series.series} ({series.format}), {len(series.items)} values",
            ["start", "end", series.unit or "value"],
            [[clock(at.start, UTC), clock(at.end, UTC), f"{at.value:.10g}"] for at in series.items],
        )
    for warning in series.warnings:
        warn(warning)


@with_flags(ExportOptions)
def export(
    schedule: Schedule,
    output: Output = None,
    auction: Annotated[
        Path | None,
        typer.Option(help="nordpool: the auction's JSON, the sure source of its contract ids."),
    ] = None,
    url: Url = None,
    key: Key = None,
    **flags: object,
) -> None:
    """Write a schedule's bids, offers or dispatch in a market's format."""
    options = parse_flags(ExportOptions, flags)
    details = read_bytes(auction) if auction else None
    if on_service(schedule, url):
        with connected(url, key) as client:
            given = options.model_dump(mode="json", exclude_unset=True)
            file = client.export(schedule, auction=details, **given)
    else:
        from app.formats import exports

        with naming_flags(schedule):
            file = exports.export(read_plan(Path(schedule)), options, details)
    for warning in file.warnings:
        warn(warning)
    _deliver(output or Path(file.filename), file.content)


def report(
    source: Annotated[
        str,
        typer.Argument(help="A saved plan, study.json or backtest.json, or an id with --url."),
    ],
    output: Output = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Write the HTML report of a schedule, study or backtest."""
    if on_service(source, url):
        with connected(url, key) as client:
            page = client.report(source)
    else:
        page = _local_report(Path(source))
    _deliver(output or Path("report.html"), page)


def _local_report(path: Path) -> str:
    from app.report import backtest_report, schedule_report, study_report
    from solver_core.schema.backtest import Backtest
    from solver_core.schema.evaluation import Study

    if not path.exists() or zipfile.is_zipfile(path):
        return schedule_report(read_plan(path), reference=path.name)
    document = read_document(path)
    try:
        if "items" in document:
            return study_report(Study.model_validate(document), reference=path.name)
        return backtest_report(Backtest.model_validate(document), reference=path.name)
    except ValidationError:
        raise CommandError(
            f"{path} is not the result of a solve, study or backtest. Each saves one with -o."
        ) from None


def _deliver(path: Path, content: bytes | str) -> None:
    write_file(path, content)
    if str(path) != "-":
        print(printable(str(path)))
