"""What a long-running process checks before it uses its database."""

import sqlite3
import time

import structlog

from app.database.engine import Database

log = structlog.get_logger(__name__)

_ASK_EVERY_S = 0.5


def await_server(database: Database, wait_s: float) -> None:
    """Waits up to `wait_s` for a PostgreSQL server that is down or still starting.

    A server that refuses the password or the name is up, so a wrong setting is reported at once.
    """
    if database.is_sqlite:
        return
    from psycopg.conninfo import make_conninfo
    from psycopg.pq import PGconn, Ping

    _, options = database.engine.dialect.create_connect_args(database.engine.url)
    address = make_conninfo(**{name: one for name, one in options.items() if name != "context"})

    def is_down() -> bool:
        return PGconn.ping(address.encode()) in (Ping.NO_RESPONSE, Ping.REJECT)

    give_up_at = time.monotonic() + wait_s
    if wait_s and is_down():
        log.warning("waiting for the database", wait_s=wait_s)
        while time.monotonic() < give_up_at and is_down():
            time.sleep(_ASK_EVERY_S)


def has_wal_reset_bug(version: tuple[int, int, int]) -> bool:
    """Whether this SQLite can lose a commit that meets another connection's checkpoint."""
    first_fixed = {(3, 44): (3, 44, 6), (3, 50): (3, 50, 7)}.get(version[:2], (3, 51, 3))
    return (3, 7, 0) <= version < first_fixed


def warn_of_faulty_sqlite(database: Database) -> None:
    if database.is_sqlite and has_wal_reset_bug(sqlite3.sqlite_version_info):
        log.warning(
            "this SQLite has the WAL-reset bug, which on rare occasions corrupts a database",
            version=sqlite3.sqlite_version,
            remedy="Use SQLite 3.51.3 or later (or 3.44.6 or 3.50.7), or PostgreSQL; keep backups.",
            see="https://sqlite.org/wal.html#walresetbug",
        )
