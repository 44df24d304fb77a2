"""`vpp submit`, `vpp status` and `vpp cancel`: jobs on a service."""

import itertools
from datetime import UTC
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from app.cli.disk import read_document
from app.cli.display import clock, print_json, print_schedule, print_table
from app.cli.errors import printable
from app.cli.options import IdempotencyKey, Json, Key, Url, Wait, connected
from app.cli.progress import describe_progress, follow
from app.cli.schedules import RequestFile

if TYPE_CHECKING:
    from app.client import Client
    from app.jobs.schemas import Job


def register(cli: typer.Typer) -> None:
    cli.command("submit")(submit)
    cli.command("status")(status)
    cli.command("cancel")(cancel)


def submit(
    request: RequestFile,
    wait: Wait = True,
    as_json: Json = False,
    idempotency_key: IdempotencyKey = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Send a request to a service, wait, and print the schedule."""
    document = read_document(request)
    with connected(url, key) as client:
        job = client.submit(document, idempotency_key=idempotency_key)
        if not finished(client, job, wait=wait, as_json=as_json):
            return
        if as_json:
            print_json(client.summary(job.id), id=job.id)
        else:
            print_remote_schedule(client, job.id)


def status(
    job_id: Annotated[str | None, typer.Argument(metavar="[JOB]")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Until it ends; fail if it does.")] = False,
    limit: Annotated[int, typer.Option(min=1, help="Jobs to list.")] = 20,
    as_json: Json = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Show one job, or list the newest."""
    if wait and job_id is None:
        raise typer.BadParameter("--wait needs a JOB.")
    with connected(url, key) as client:
        if job_id is not None:
            if wait:
                follow(client, job_id)
            _print_job(client.job(job_id), as_json)
            return
        jobs = list(itertools.islice(client.jobs(), limit))
    if as_json:
        print_json([job.model_dump(mode="json") for job in jobs])
    else:
        _print_jobs(jobs)


def cancel(
    job_id: Annotated[str, typer.Argument(metavar="JOB")],
    as_json: Json = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Stop a queued or running job."""
    with connected(url, key) as client:
        _print_job(client.cancel(job_id), as_json)


def finished(client: "Client", job: "Job", *, wait: bool, as_json: bool) -> bool:
    """Follows a new job to its success or, without `wait`, only prints its id."""
    if wait:
        follow(client, job.id)
    elif as_json:
        print_json(job)
    else:
        print(printable(job.id))
    return wait


def print_remote_schedule(client: "Client", schedule_id: str) -> None:
    zone = client.request(schedule_id).horizon.timezone
    print_schedule(client.summary(schedule_id), *client.decisions(schedule_id), ZoneInfo(zone))


def _print_job(job: "Job", as_json: bool) -> None:
    if as_json:
        print_json(job)
        return
    _print_jobs([job])
    if job.error:
        print(printable(job.error.detail))


def _print_jobs(jobs: list["Job"]) -> None:
    print_table(
        "Jobs",
        ["id", "kind", "status", "created", "progress"],
        [
            [
                job.id,
                job.kind,
                job.status,
                clock(job.created_at, UTC),
                describe_progress(job.progress),
            ]
            for job in jobs
        ],
    )
