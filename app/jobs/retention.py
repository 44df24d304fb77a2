"""Removes old jobs and their results."""

from datetime import datetime

import sqlalchemy as sa

from app.database.engine import Database
from app.jobs.lifecycle import erase
from app.jobs.tables import jobs


def prune(database: Database, *, before: datetime, tenant: str | None, dry_run: bool) -> int:
    """Delete the jobs that ended before an instant, and count them."""
    old = sa.select(jobs.c.id).where(jobs.c.finished_at < before)
    if tenant is not None:
        old = old.where(jobs.c.tenant == tenant)
    with database.read() as connection:
        ids = connection.scalars(old).all()
    if not dry_run:
        for job_id in ids:
            # A transaction each, so that the service is never kept waiting for long.
            erase(database, job_id)
    return len(ids)
