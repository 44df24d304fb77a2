"""`vpp demo`: the example through a service that lives only as long as the command."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from app.cli.disk import check_writable, write_file
from app.cli.errors import CommandError, printable
from app.cli.jobs import print_result
from app.cli.options import connected
from app.cli.progress import progress_bar
from app.cli.schedules import Scenarios

_START_S = 180
_STOP_S = 10


def register(cli: typer.Typer) -> None:
    cli.command("demo")(demo)


def demo(
    scenarios: Scenarios = 200,
    output: Annotated[Path, typer.Option("--output", "-o", help="The report's folder.")] = Path(
        "out"
    ),
) -> None:
    """Start a service, plan the paper's 15-bus plant on it, and write the report."""
    from solver_core.examples import paper_plant

    report = output / "report.html"
    check_writable(report)
    print("starting the service", file=sys.stderr)
    with _scratch_service() as url, connected(url, None) as client:
        print(f"POST {url}/v1/schedules with {scenarios} scenarios", file=sys.stderr)
        job = client.submit(paper_plant(scenarios=scenarios))
        with progress_bar() as show:
            client.wait(job.id, on_update=lambda update: show(update.progress))
        print_result(client, job, as_json=False)
        write_file(report, client.report(job.id))
    print(f"Report           {printable(str(report.resolve()))}")


@contextmanager
def _scratch_service() -> Iterator[str]:
    """`vpp serve` on a free port and an empty database, whatever the environment sets."""
    with tempfile.TemporaryDirectory(prefix="vpp-demo-") as folder:
        log = Path(folder, "service.log")
        environment = {name: value for name, value in os.environ.items() if name[:4] != "VPP_"}
        environment["VPP_DATABASE_URL"] = f"sqlite:///{Path(folder, 'vpp.sqlite')}"
        command = [sys.executable, "-m", "app.cli", "serve", "--port", "0"]
        with log.open("wb") as file:
            service = subprocess.Popen(
                command, cwd=folder, env=environment, stdout=file, stderr=subprocess.STDOUT
            )
        # Ending the demo must end its service too.
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            yield _announced_url(service, log)
        finally:
            _stop(service)
            signal.signal(signal.SIGTERM, previous)


def _announced_url(service: subprocess.Popen[bytes], log: Path) -> str:
    """The service logs its address once it listens."""
    deadline = time.monotonic() + _START_S
    while service.poll() is None and time.monotonic() < deadline:
        for line in log.read_bytes().splitlines():
            with suppress(ValueError):
                if line.startswith(b"{") and (entry := json.loads(line))["event"] == "serving":
                    return str(entry["url"])
        time.sleep(0.1)
    ending = log.read_text(encoding="utf-8", errors="replace")[-2000:]
    raise CommandError(f"The service did not start. Its log ends:\n{ending}")


def _stop(service: subprocess.Popen[bytes]) -> None:
    service.terminate()
    try:
        service.wait(_STOP_S)
    except subprocess.TimeoutExpired:
        service.kill()
        service.wait()
