"""`vpp solve` and `vpp example`: a schedule with no server."""

import os
from pathlib import Path
from typing import Annotated

import typer

import solver_core
from app.cli.disk import announce, check_writable, warn, write_file
from app.cli.display import print_json
from app.cli.following import Follows, local_request
from app.cli.market_day import MarketDay
from app.cli.options import Json, PlanFile, Threads
from app.cli.progress import local_progress
from app.cli.results import print_schedule
from solver_core.examples import paper_plant, small_plants
from solver_core.examples.homes import homes
from solver_core.planning.inspection import FEEDER_LEFT_OUT
from solver_core.results.plan import Plan

_MEMORY = "VPP_SOLVER_MEMORY_MB"
_EXAMPLES = ", ".join([*small_plants(), "homes"])

RequestFile = Annotated[
    Path, typer.Argument(metavar="REQUEST", help="JSON or YAML; - for standard input.")
]
Scenarios = Annotated[int, typer.Option(min=1, max=10_000, help="How many to plan on.")]


def register(cli: typer.Typer) -> None:
    cli.command("solve")(solve)
    cli.command("example")(example)


def solve(
    request: RequestFile,
    output: PlanFile = None,
    as_json: Json = False,
    threads: Threads = None,
    follows: Follows = None,
    write_model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Before solving, write the model as .lp or .mps."),
    ] = None,
) -> None:
    """Solve a request here, with no server."""
    parsed = local_request(request, follows)
    solve_here(parsed, output, as_json=as_json, threads=threads, model_path=write_model)


def solve_here(
    parsed: solver_core.ScheduleRequest,
    output: Path | None,
    *,
    as_json: bool,
    threads: int | None,
    model_path: Path | None = None,
) -> None:
    if str(output) == "-":
        raise typer.BadParameter("a plan is saved to a file, not printed", param_hint="--output")
    if output:
        check_writable(output)
    _require_memory(parsed)
    if model_path:
        _write_model(parsed, model_path)
    with local_progress() as show:
        plan = solver_core.solve(parsed, threads=threads, on_progress=show)
    if output:
        from solver_core.results.archive import plan_to_bytes

        write_file(output, plan_to_bytes(plan))
        announce(output)
    print_plan(plan, as_json=as_json)


def _require_memory(request: solver_core.ScheduleRequest) -> None:
    import psutil

    from solver_core.grouping.size import size_of

    most_mb, source = psutil.virtual_memory().total / 2**20, "this machine's"
    if (given := os.environ.get(_MEMORY, "")).isdecimal():
        most_mb, source = int(given), _MEMORY
    elif given:
        raise typer.BadParameter("must be a whole number of MB", param_hint=_MEMORY)
    size_of(request).require_within(most_mb, source)


def _write_model(request: solver_core.ScheduleRequest, path: Path) -> None:
    from solver_core.algebra.model_file import SUFFIXES, model_file

    if path.suffix.lower() not in SUFFIXES:
        raise typer.BadParameter(f"must end in {' or '.join(SUFFIXES)}", param_hint="--write-model")
    check_writable(path)
    write_file(path, model_file(solver_core.linopy_model(request), path.suffix.lower()))
    announce(path)
    if request.portfolio.network:
        warn(f"{path}: {FEEDER_LEFT_OUT}")


def print_plan(plan: Plan, *, as_json: bool) -> None:
    if as_json:
        print_json(plan.summary)
    else:
        from solver_core.dispatch.setpoints import setpoints
        from solver_core.trading.positions import positions

        bids, offers = plan.decisions.bids, plan.decisions.reserves
        day = MarketDay(plan.request, bids, offers, positions(plan), setpoints(plan))
        print_schedule(plan.summary, day)


def example(
    name: Annotated[str | None, typer.Argument(help=f"One of {_EXAMPLES}.")] = None,
    scenarios: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, help="For the paper's plant (200) or homes (50)."),
    ] = None,
) -> None:
    """Print a small request to start from or, with no name, the paper's 15-bus plant."""
    if name is None:
        print_json(paper_plant(scenarios=scenarios or 200))
    elif name == "homes":
        print_json(homes(scenarios=scenarios or 50))
    elif name not in small_plants():
        raise typer.BadParameter(f"choose from {_EXAMPLES}", param_hint="NAME")
    elif scenarios:
        raise typer.BadParameter("edit `uncertainty` in the request", param_hint="--scenarios")
    else:
        print(small_plants()[name].read_text(encoding="utf-8"), end="")
