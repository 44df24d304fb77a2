"""Finds out whether the database takes writes, by making one.

A database that is read-only or full still answers queries, and a heartbeat, which changes one row
in place, may succeed long after there is no room for a job.
"""

import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa
import structlog

from app.database.columns import Instant, utc_now
from app.database.engine import Database

log = structlog.get_logger(__name__)

# Any table would do. This one is small, and no other refers to it.
_WORKERS = sa.table(
    "workers", *map(sa.column, ("id", "host", "pid", "ready")), sa.column("seen_at", Instant)
)
# About what a small job takes. Random, since PostgreSQL would compress anything else.
_PROBE_BYTES = 64 * 2**10
# On a full disk SQLite goes on writing into its log file for a while, so the disk is asked too.
_LEAST_FREE_BYTES = 2**20
_LOCK_WAIT_MS = 500
# `/readyz` needs no key, and its callers must not be able to keep SQLite's one writer busy.
_PAUSE_S = 0.1


class WriteProbe:
    """Commits a row that it has deleted again, so that nobody ever sees it."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._refusal: str | None = None
        self._next_at = 0.0

    def succeeds(self) -> bool:
        """While another writer holds the lock, the last finding stands."""
        time.sleep(max(0, self._next_at - time.monotonic()))
        try:
            self._write()
            refusal = None
        except (sa.exc.SQLAlchemyError, OSError) as error:
            cause = getattr(error, "orig", error)
            refusal = self._refusal if _is_locked(cause) else str(cause)
        if refusal is not None and self._refusal is None:
            log.warning("the database takes no writes", error=refusal)
        self._refusal, self._next_at = refusal, time.monotonic() + _PAUSE_S
        return refusal is None

    def _write(self) -> None:
        if self._database.is_sqlite:
            free_bytes = shutil.disk_usage(self._database.file).free
            if free_bytes < _LEAST_FREE_BYTES:
                raise OSError(f"its disk has only {free_bytes:,} bytes free")
        name, padding = secrets.token_hex(16), secrets.token_hex(_PROBE_BYTES // 2)
        row = {"id": name, "host": padding, "pid": 0, "ready": False, "seen_at": utc_now()}
        with self._impatient_transaction() as connection:
            connection.execute(_WORKERS.insert().values(row))
            connection.execute(_WORKERS.delete().where(_WORKERS.c.id == name))

    @contextmanager
    def _impatient_transaction(self) -> Iterator[sa.Connection]:
        with self._database.engine.begin() as connection:
            if self._database.is_sqlite:
                usual_ms = connection.exec_driver_sql("PRAGMA busy_timeout").scalar_one()
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {_LOCK_WAIT_MS}")
                try:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                finally:
                    if not connection.invalidated:
                        connection.exec_driver_sql(f"PRAGMA busy_timeout = {usual_ms}")
            else:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = {_LOCK_WAIT_MS}")
            yield connection


def _is_locked(cause: object) -> bool:
    on_sqlite = getattr(cause, "sqlite_errorname", "").startswith("SQLITE_BUSY")
    return on_sqlite or getattr(cause, "sqlstate", None) == "55P03"  # lock_not_available
