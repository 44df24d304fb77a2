"""`vpp forecast`."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.disk import announce, check_writable, read_document, write_file
from app.cli.history_results import print_forecast
from app.cli.options import for_local_use
from app.cli.running import Running, with_running
from solver_core.schema.forecasting import Forecast


def register(cli: typer.Typer) -> None:
    cli.command("forecast")(forecast)


@with_running
def forecast(
    running: Running,
    file: Annotated[Path, typer.Argument(help="The history and its columns, as JSON or YAML.")],
    day: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The delivery day, in place of the file's."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A folder for the three files that a request includes."
        ),
    ] = None,
) -> None:
    """Forecast a day's energy and reserve prices, and their errors, from a history."""
    document = read_document(file)
    if day and isinstance(horizon := document.get("horizon", {}), dict):
        document["horizon"] = horizon | {"delivery_day": str(day.date())}
    if output:
        check_writable(output / "forecasts.json")
    running.result(
        here=lambda: _run(document, running.threads),
        submit=lambda client: client.submit_forecast(document),
        save=lambda result: _save(result, output) if output else None,
        show=print_forecast,
    )


def _run(document: dict[str, Any], threads: int | None) -> Forecast:
    from threadpoolctl import threadpool_limits

    from solver_core.forecasting import forecast as core

    with threadpool_limits(threads):
        return core.forecast(core.parse_forecast(for_local_use(document)))


def _save(result: Forecast, folder: Path) -> None:
    """A request includes each with `{"file": ...}`."""
    parts = {"forecasts.json": result.forecasts, "uncertainty.json": result.uncertainty}
    texts = {
        name: part.model_dump_json(exclude_defaults=True) if part else "{}"
        for name, part in parts.items()
    }
    texts["warnings.json"] = json.dumps(result.warnings)
    for name, text in texts.items():
        write_file(folder / name, text)
    announce(*(folder / name for name in texts))
