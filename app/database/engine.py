"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import threading
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.database.columns import Instant, utc_now

# What is raised when the database is out of reach, read-only or full, whatever the statement.
UNREACHABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)

_ROWS_PER_STATEMENT = 500
_RECONNECT_S = 0.5

# Left to their defaults, both ends wait two hours for a machine that is gone, and the server keeps
# its locks all that time.
_CLIENT_PATIENCE = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 4,
    "tcp_user_timeout": 30_000,
}
SERVER_PATIENCE = {
    "idle_in_transaction_session_timeout": "60s",
    "tcp_keepalives_idle": "10s",
    "tcp_keepalives_interval": "5s",
    "tcp_keepalives_count": "4",
}


class Unusable(Exception):
    """The database cannot be opened, or is not this release's."""


class Database:
    def __init__(self, url: str) -> None:
        self.is_sqlite = url.startswith("sqlite")
        self.url = url if self.is_sqlite else _with_client_patience(url)
        self.connect_args = {"timeout": 60} if self.is_sqlite else {}
        self.engine = self._new_engine(max_overflow=15)

    def _new_engine(self, **pool: Any) -> sa.Engine:
        engine = sa.create_engine(
            self.url,
            connect_args=self.connect_args,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,  # Errors are logged, and bids must not be.
            **pool,
        )
        sa.event.listen(engine, "connect", _prepare_sqlite if self.is_sqlite else _limit_patience)
        sa.event.listen(engine, "handle_error", _read_only_is_an_outage)
        return engine

    def waiting_engine(self, size: int, stop: threading.Event) -> sa.Engine:
        """An engine whose users wait through an outage, and go on the moment that it ends."""
        engine = self._new_engine(pool_size=size, max_overflow=0, pool_timeout=None)

        @sa.event.listens_for(engine, "do_connect")
        def connect(dialect: Any, _record: object, args: Any, options: Any) -> Any:
            while True:
                try:
                    return dialect.connect(*args, **options)
                except dialect.loaded_dbapi.OperationalError:
                    if stop.wait(_RECONNECT_S):
                        raise

        return engine

    @property
    def file(self) -> Path:
        """Of a SQLite database."""
        return Path(self.engine.url.database or "")

    def require_answer(self) -> None:
        """Raises Unusable with the cause, within the time that one connection may take."""
        try:
            self.engine.connect().close()
        except sa.exc.OperationalError as error:
            url, cause = self.engine.url, " ".join(str(error.orig).split())
            if "timeout expired" in cause:
                where = f"{url.host or 'its host'}, port {url.port or 5432},"
                cause = f"{where} did not answer within {url.query['connect_timeout']} s"
            elif f'database "{url.database}" does not exist' in cause:
                cause = (
                    f"the server has no database {url.database!r}. Check the name, or create it "
                    "with `createdb`"
                )
            raise Unusable(cause) from None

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


def _with_client_patience(url: str) -> str:
    """In the URL, so that every library and program that is handed it is as impatient."""
    parsed = sa.make_url(url)
    unset = {name: str(n) for name, n in _CLIENT_PATIENCE.items() if name not in parsed.query}
    return parsed.update_query_dict(unset).render_as_string(hide_password=False)


def _prepare_sqlite(connection: Any, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    # Its own knows no letter beyond ASCII.
    connection.create_function("lower", 1, lambda text: text and text.lower(), deterministic=True)


def _limit_patience(connection: Any, _record: object) -> None:
    # Not as start-up options, which connection poolers refuse.
    for setting in SERVER_PATIENCE.items():
        connection.execute("SELECT set_config(%s, %s, false)", setting)
    connection.commit()


def _read_only_is_an_outage(context: sa.engine.ExceptionContext) -> None:
    """Drops the connections, which may stay read-only after a failover or a change of rights."""
    cause = context.original_exception
    on_sqlite = getattr(cause, "sqlite_errorname", "").startswith("SQLITE_READONLY")
    if on_sqlite or getattr(cause, "sqlstate", None) == "25006":  # read_only_sql_transaction
        context.is_disconnect = True
        raise sa.exc.OperationalError(context.statement, None, cause, connection_invalidated=True)


def database_time(connection: sa.Connection) -> datetime:
    """The one clock that all workers share. With SQLite they are on one machine."""
    if connection.dialect.name == "sqlite":
        return utc_now()
    return connection.execute(sa.select(sa.func.clock_timestamp(type_=Instant()))).scalar_one()


def stored_instants(connection: sa.Connection, instants: Sequence[datetime]) -> list[str]:
    """UTC instants as the text that `bulk_insert` needs, so each is converted only once."""
    offset = "" if connection.dialect.name == "sqlite" else "+00"
    return [f"{instant:%F %T.%f}{offset}" for instant in instants]


def stored_numbers(connection: sa.Connection, numbers: np.ndarray, kind: type) -> list[Any]:
    """Floats as the values of `kind` that `bulk_insert` needs, with NaN for NULL."""
    if connection.dialect.name == "sqlite":
        # It stores NaN as NULL and 1.0 as true, and binds a float far faster than None or a bool.
        return list(numbers.astype(float).tolist())
    objects = numbers.astype(kind).astype(object)
    objects[np.isnan(numbers)] = None
    return list(objects.tolist())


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
