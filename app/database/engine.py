"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from itertools import chain, islice
from typing import Any

import sqlalchemy as sa

from app.database.columns import Instant, utc_now

# What is raised when the database is out of reach, as opposed to refusing a statement.
UNREACHABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)

_ROWS_PER_STATEMENT = 500


class Unusable(Exception):
    """The database cannot be opened, or is not this release's."""


class Database:
    def __init__(self, url: str) -> None:
        self.url = url
        self.is_sqlite = url.startswith("sqlite")
        self.engine = sa.create_engine(
            url,
            connect_args={"timeout": 60} if self.is_sqlite else {"connect_timeout": 5},
            pool_pre_ping=not self.is_sqlite,
            max_overflow=15,
            hide_parameters=True,  # Errors are logged, and bids must not be.
        )
        if self.is_sqlite:
            sa.event.listen(self.engine, "connect", _enforce_foreign_keys)

    def read(self) -> AbstractContextManager[sa.Connection]:
        """A connection that never waits for a writer."""
        return self.engine.connect()

    @contextmanager
    def write(self, lock: str | None = None) -> Iterator[sa.Connection]:
        """One transaction. Those that name the same lock run one after another."""
        with self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif lock is not None:
                number = sa.literal(zlib.crc32(lock.encode()), sa.BigInteger)
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(number)))
            yield connection

    def answers(self) -> bool:
        try:
            with self.read() as connection:
                connection.execute(sa.select(1))
        except UNREACHABLE:
            return False
        return True


def _enforce_foreign_keys(connection: Any, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")


def database_time(connection: sa.Connection) -> datetime:
    """The one clock that all workers share. With SQLite they are on one machine."""
    if connection.dialect.name == "sqlite":
        return utc_now()
    return connection.execute(sa.select(sa.func.clock_timestamp(type_=Instant()))).scalar_one()


def stored_instants(connection: sa.Connection, instants: Sequence[datetime]) -> list[str]:
    """UTC instants as the text that `bulk_insert` needs, so each is converted only once."""
    offset = "" if connection.dialect.name == "sqlite" else "+00"
    return [f"{instant:%F %T.%f}{offset}" for instant in instants]


def bulk_insert(
    connection: sa.Connection, table: sa.Table, names: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Insert plain values through the driver's fastest path, within the open transaction."""
    target = f"{table.name} ({', '.join(table.c[name].name for name in names)})"
    cursor: Any = connection.connection.cursor()
    try:
        if connection.dialect.name == "sqlite":
            # Many rows a statement: each statement has to win the interpreter's lock back.
            marks, remaining = f"({', '.join('?' * len(names))})", iter(rows)
            while batch := list(islice(remaining, _ROWS_PER_STATEMENT)):
                statement = f"INSERT INTO {target} VALUES {', '.join([marks] * len(batch))}"
                cursor.execute(statement, list(chain.from_iterable(batch)))
        else:
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
    finally:
        cursor.close()
