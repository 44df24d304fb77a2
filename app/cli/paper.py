"""`vpp paper`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from app.cli.disk import check_writable
from app.cli.errors import CommandError
from app.cli.options import Threads
from app.cli.results import print_study
from app.cli.schedules import Scenarios
from app.cli.study import run_cases, save_study
from solver_core.schema.evaluation import FailedCase

Number = TypeVar("Number", int, float)


def register(cli: typer.Typer) -> None:
    cli.command("paper")(paper)


def paper(
    output: Annotated[
        Path, typer.Option("--output", "-o", help="For tables and plots; a rerun resumes there.")
    ] = Path("out/paper"),
    scenarios: Scenarios = 40,
    betas: Annotated[str, typer.Option(help="Weights of CVaR.")] = "0,0.4,1.6,6.4",
    counts: Annotated[str, typer.Option(help="Scenario counts to compare.")] = "10,50,200",
    fresh: Annotated[int, typer.Option(min=0, help="Scenarios to try those plans on.")] = 100,
    gap: Annotated[float, typer.Option(min=0, max=1, help="At which each solve stops.")] = 0.005,
    time_limit_s: Annotated[float, typer.Option(help="For each case.")] = 600,
    threads: Threads = None,
) -> None:
    """Rerun the paper's case study on the example, with per-unit reserve."""
    from solver_core.evaluation.studies.paper import PaperStudy

    study = PaperStudy(scenarios, _numbers("--betas", betas, float), gap, time_limit_s)
    parts = {
        "demand_response": study.demand_response(),
        "customer_reserve": study.customer_reserve(),
        "scenario_count": study.scenario_count(_numbers("--counts", counts, int), fresh),
    }
    check_writable(output / "demand_response.json")
    failed = 0
    for name, cases in parts.items():
        print(f"{name}: {len(cases)} cases", file=sys.stderr)
        result = run_cases(cases, output / "cases", threads)
        save_study(result, output, name)
        print_study(result, name)
        failed += sum(isinstance(item, FailedCase) for item in result.items)
    if failed:
        raise CommandError(f"{failed} of the cases found no plan. A rerun tries only those again.")


def _numbers(flag: str, text: str, kind: Callable[[str], Number]) -> list[Number]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        raise typer.BadParameter("expected numbers separated by commas", param_hint=flag) from None
