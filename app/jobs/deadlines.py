"""A job with a deadline has a stored plan, or a failure, before that deadline."""

from datetime import datetime, timedelta

from app.database.columns import utc_now
from app.database.engine import Database
from app.jobs.lifecycle import end, lock_active
from app.jobs.reading import JobRow
from app.jobs.schemas import ACTIVE, JobError
from app.jobs.tables import jobs
from app.problems import invalid
from app.settings import Settings

_LEAST_MARGIN_S = 2.0


def stop_time(settings: Settings, deadline: datetime, storing_s: float) -> datetime:
    """When the search must end, leaving time to store the plan and for the caller to act."""
    left_s = (deadline - utc_now()).total_seconds()
    margin_s = max(_LEAST_MARGIN_S, min(settings.deadline_margin_s, left_s / 5)) + storing_s
    if left_s <= 0:
        raise invalid("#/deadline", f"passed {-left_s:.0f} s ago")
    if left_s <= margin_s:
        detail = f"is {left_s:.1f} s away, and {margin_s:.1f} s are needed just to store a plan"
        raise invalid("#/deadline", detail)
    return deadline - timedelta(seconds=margin_s)


def missed(job: JobRow, reason: str) -> JobError:
    detail = f"No plan can be stored by the deadline of {job.deadline:%FT%TZ}: {reason}."
    return JobError.of("deadline_missed", detail)


def fail_overdue(database: Database) -> None:
    """Fail the jobs that no worker is going to finish in time."""
    past_stop = jobs.select().where(jobs.c.status.in_(ACTIVE), jobs.c.stop_at < utc_now())
    with database.read() as connection:
        overdue = [job.id for job in connection.execute(past_stop) if _is_hopeless(job)]
    for job_id in overdue:
        with database.write() as connection:
            if (job := lock_active(connection, job_id)) and _is_hopeless(job):
                reason = "no worker was free" if job.status == "queued" else "its worker is late"
                end(connection, job, "failed", error=missed(job, reason))


def _is_hopeless(job: JobRow) -> bool:
    # A running job's worker gets half of the margin to begin storing its best plan.
    last_chance: datetime = job.stop_at + (job.deadline - job.stop_at) / 2
    return job.status == "queued" or utc_now() > last_chance
