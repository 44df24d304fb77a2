"""`vpp study`."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from app.cli.disk import announce, check_writable, fingerprint, read_document, warn, write_file
from app.cli.errors import CommandError
from app.cli.options import for_local_use
from app.cli.progress import Show, local_progress
from app.cli.results import print_study
from app.cli.running import Running, with_running
from solver_core.schema.evaluation import FailedCase, Settings, SolvedCase, Study, StudyItem
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Progress

# Decimals that people type and JSON refuses, such as .5 and 1.
_LOOSE_DECIMAL = re.compile(r"[+-]?(\d+\.\d*|\.\d+)")


def register(cli: typer.Typer) -> None:
    cli.command("study")(study)


@with_running
def study(
    running: Running,
    file: Annotated[Path, typer.Argument(help="A study, or a request to use with --vary.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="SETTING=A,B", help="Such as risk.beta=0,1,5. May be repeated."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder for table and plots; a rerun resumes there."),
    ] = None,
) -> None:
    """Solve a request for every combination of some settings."""
    document = _study_document(read_document(file), vary or [])
    if output:
        check_writable(output / "study.json")
    result = running.result(
        here=lambda: _run(document, output and output / "cases", running.threads),
        submit=lambda client: client.submit_study(document),
        save=lambda result: save_study(result, output, "study") if output else None,
        show=print_study,
    )
    if result and all(isinstance(item, FailedCase) for item in result.items):
        raise CommandError("No case has a plan.")


def _run(document: dict[str, Any], folder: Path | None, threads: int | None) -> Study:
    from solver_core.evaluation import parse_study, study_cases

    cases = study_cases(parse_study(for_local_use(document)), admit=for_local_use)
    return run_cases(cases, folder, threads)


def _study_document(document: dict[str, Any], flags: list[str]) -> dict[str, Any]:
    if "request" not in document and "vary" not in document:
        if not flags:
            raise CommandError("Say what to vary, such as --vary risk.beta=0,1,5.")
        document = {"request": document}
    vary = document.get("vary", {})
    if not flags or not isinstance(vary, dict):
        return document
    given = dict(map(_parse_vary, flags))
    if len(given) < len(flags):
        raise CommandError("--vary names a setting twice; list its values once, with commas.")
    return document | {"vary": vary | given}


def _parse_vary(flag: str) -> tuple[str, list[Any]]:
    """Values are JSON, and a bare word is text."""
    setting, _, values = flag.partition("=")
    if not setting or not values:
        raise CommandError(f"--vary {flag}: expected SETTING=A,B, such as risk.beta=0,1,5.")
    try:
        return setting.strip(), json.loads(f"[{values}]")
    except ValueError:
        return setting.strip(), [_parse_value(value.strip()) for value in values.split(",")]


def _parse_value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return float(text) if _LOOSE_DECIMAL.fullmatch(text) else text


def run_cases(
    cases: Sequence[tuple[Settings, ScheduleRequest]], folder: Path | None, threads: int | None
) -> Study:
    """Solves here. `folder` keeps each solved case under its request's hash, for a rerun."""
    from solver_core import solve
    from solver_core.evaluation import run_case

    items: list[StudyItem] = []
    with local_progress() as show:
        for done, (settings, case) in enumerate(cases):
            path = folder and folder / f"{fingerprint(case)[:20]}.json"
            item: StudyItem | None = _saved_case(path, settings)
            if item is None:
                counted = _counted(show, done, len(cases))
                item = run_case(settings, case, solve=solve, threads=threads, on_progress=counted)
                if path and isinstance(item, SolvedCase):
                    write_file(path, item.model_dump_json())
            items.append(item)
    return Study(items=items)


def _saved_case(path: Path | None, settings: Settings) -> SolvedCase | None:
    if path is None or not path.exists():
        return None
    try:
        saved = SolvedCase.model_validate_json(path.read_bytes())
    except ValidationError:
        warn(f"{path} is damaged, so its case is solved again.")
        return None
    return saved.model_copy(update={"settings": settings})


def _counted(show: Show, done: int, total: int) -> Show:
    def show_case(progress: Progress) -> None:
        show(progress.model_copy(update={"done": done, "total": total}))

    return show_case


def save_study(result: Study, folder: Path, name: str) -> None:
    from app.formats.exports.tables import csv_bytes
    from app.report import study_report
    from solver_core.evaluation import study_table

    write_file(folder / f"{name}.json", result.model_dump_json())
    write_file(folder / f"{name}.csv", csv_bytes(study_table(result.items)))
    write_file(folder / f"{name}.html", study_report(result, reference=name))
    announce(*(folder / f"{name}.{ending}" for ending in ("csv", "html")))
