"""Running a service: `vpp serve`, `worker`, `migrate`, `backup`, `restore`, `prune` and `keys`."""

import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, timedelta
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from app.cli.display import clock, print_json, print_table
from app.cli.errors import CommandError
from app.cli.options import Json

if TYPE_CHECKING:
    from app.database.engine import Database
    from app.settings import Settings


class Scope(StrEnum):
    read = "read"
    write = "write"


def register(cli: typer.Typer) -> None:
    for command in (serve, worker, migrate, backup, restore, prune):
        cli.command(command.__name__)(command)
    keys = typer.Typer(no_args_is_help=True, help="Create, list and revoke API keys.")
    keys.command("create")(create_key)
    keys.command("list")(list_keys)
    keys.command("revoke")(revoke_key)
    cli.add_typer(keys, name="keys")


def serve(
    host: Annotated[str, typer.Option(help="Any but loopback needs an API key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    with_worker: Annotated[
        bool, typer.Option("--worker/--no-worker", help="Run jobs in this process too.")
    ] = True,
) -> None:
    """Migrate the database, then serve the API and the front page, and run jobs."""
    from app.auth.keys import any_keys
    from app.auth.origins import is_loopback
    from app.processes import run_api

    with _opened(lasting=True) as (settings, database):
        if not is_loopback(host) and not any_keys(database):
            raise CommandError(
                f"With no API key the service listens only on loopback, not on {host}. "
                "Run `vpp keys create` first."
            )
        with _listen(host, port) as listener:
            run_api(settings, database, listener, with_worker=with_worker)


def worker(
    check: Annotated[
        bool, typer.Option("--check", help="Only ask whether one on this host takes jobs.")
    ] = False,
) -> None:
    """Run jobs from the database in VPP_DATABASE_URL, one at a time."""
    from app.worker.presence import ready_workers

    with _opened(migrated=not check, lasting=not check) as (settings, database):
        if not check:
            from app.processes import run_worker

            run_worker(settings, database)
            return
        with database.read() as connection:
            if not ready_workers(connection, settings, socket.gethostname()):
                raise CommandError("No worker on this host is taking jobs.")


def migrate() -> None:
    """Create or upgrade the database's tables."""
    with _opened():
        print("The database is up to date.")


def backup(file: Annotated[Path, typer.Argument(help="It must not exist yet.")]) -> None:
    """Copy the whole database to one file. The service may be running."""
    from app.database.backup import back_up

    with _opened(migrated=False) as (_, database):
        back_up(database, file)
    print(f"Wrote {file}. It holds every tenant's bids.")


def restore(file: Annotated[Path, typer.Argument(help="From `vpp backup`.")]) -> None:
    """Fill a new, empty database from a backup, and upgrade it. Start the service afterwards."""
    from app.database import backup

    with _opened(migrated=False) as (_, database):
        backup.restore(database, file)
    migrate()


def prune(
    older_than_days: Annotated[float, typer.Option(min=0, max=36_500, help="Since a job ended.")],
    tenant: Annotated[str | None, typer.Option(help="Only this tenant's.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count them.")] = False,
) -> None:
    """Delete old jobs and their results. Portfolios and keys stay."""
    from app.database.columns import utc_now
    from app.jobs import retention

    if not older_than_days >= 0:
        raise typer.BadParameter("--older-than-days must be a number.")
    with _opened() as (_, database):
        before = utc_now() - timedelta(days=older_than_days)
        count = retention.prune(database, before=before, tenant=tenant, dry_run=dry_run)
    print(f"{'Would delete' if dry_run else 'Deleted'} {count} job{'s' * (count != 1)}.")


def create_key(
    tenant: Annotated[
        str, typer.Option(help="Whose data it opens. What was made with no key is default's.")
    ] = "default",
    scope: Annotated[Scope, typer.Option(help="A write key may also read.")] = Scope.write,
    name: Annotated[str, typer.Option(help="A note on who holds it.")] = "",
    as_json: Json = False,
) -> None:
    """Print a new key. From the first key on, every caller needs one."""
    from app.auth import keys

    if not tenant.strip() or len(tenant) > 128 or not (tenant + name).isprintable():
        raise typer.BadParameter("--tenant takes 1 to 128 characters; it and --name are printable.")
    with _opened() as (_, database):
        key, secret = keys.create_key(database, tenant=tenant, scope=scope.value, name=name)
    if as_json:
        print_json(to_jsonable_python(key) | {"key": secret})
    else:
        print(secret)
        print(f"Key {key.id} may {scope} for {tenant}. It is not shown again.", file=sys.stderr)


def list_keys(as_json: Json = False) -> None:
    """List the keys, without their secrets."""
    from app.auth import keys

    with _opened() as (_, database):
        found = keys.list_keys(database)
    if as_json:
        print_json(to_jsonable_python(found))
        return
    rows = [
        [key.id, key.tenant, key.scope, key.name]
        + [clock(at, UTC) if at else "" for at in (key.created_at, key.revoked_at)]
        for key in found
    ]
    print_table("Keys", ["id", "tenant", "scope", "name", "created", "revoked"], rows)


def revoke_key(key: Annotated[str, typer.Argument(help="Its id, or the key itself.")]) -> None:
    """Refuse a key from now on."""
    from app.auth import keys

    with _opened() as (_, database):
        if not (key.isascii() and keys.revoke_key(database, key)):
            raise CommandError("There is no such key. `vpp keys list` shows their ids.")
    print("Revoked.")


@contextmanager
def _opened(
    *, migrated: bool = True, lasting: bool = False
) -> Iterator[tuple["Settings", "Database"]]:
    """A `lasting` process may be started together with its database, and so waits for it."""
    from sqlalchemy.exc import DBAPIError

    from app.database.backup import BackupFailed
    from app.database.engine import Database, Unusable
    from app.database.startup import await_server, warn_of_faulty_sqlite
    from app.logs import configure_logging

    settings = _settings()
    configure_logging(settings.log_level)
    database = Database(settings.database_url.get_secret_value())
    try:
        if lasting:
            warn_of_faulty_sqlite(database)
            await_server(database, settings.database_wait_s)
        if migrated:
            from app.database.migrate import migrate

            migrate(database)
        yield settings, database
    except BackupFailed as error:
        raise CommandError(str(error)) from None
    except (Unusable, DBAPIError) as error:
        cause = getattr(error, "orig", error)
        raise CommandError(f"The database in VPP_DATABASE_URL cannot be used: {cause}") from None
    finally:
        database.engine.dispose()


def _settings() -> "Settings":
    from app.settings import Settings

    try:
        return Settings()
    except ValidationError as error:
        faults = (
            "".join(f"VPP_{str(name).upper()}: " for name in fault["loc"][:1])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        )
        raise CommandError("; ".join(faults)) from None


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        bound = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise CommandError(f"Cannot listen on {host}, port {port}: {error.strerror}") from None
    # asyncio turns Nagle's algorithm off only where the protocol is named.
    return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, bound.detach())
