"""Portfolios by revision. A revision never changes."""

from typing import Any

import sqlalchemy as sa

from app.database.columns import utc_now
from app.database.engine import Database
from app.database.keyset import matching, take
from app.portfolios.schemas import PortfolioRevision, StoredPortfolio
from app.portfolios.tables import portfolios
from app.problems import Problem, not_found
from solver_core.schema.portfolio import Portfolio


def find_revision(
    connection: sa.Connection, tenant: str, portfolio_id: str, revision: int | None = None
) -> sa.Row[Any] | None:
    """The latest by default. Its content is None if the portfolio was deleted."""
    query = matching(portfolios, tenant=tenant, id=portfolio_id, revision=revision)
    return connection.execute(query.order_by(portfolios.c.revision.desc()).limit(1)).first()


def read_portfolio(
    database: Database, tenant: str, portfolio_id: str, revision: int | None
) -> StoredPortfolio:
    with database.read() as connection:
        row = find_revision(connection, tenant, portfolio_id, revision)
    if row is None or row.content is None:
        raise not_found("portfolio")
    return _stored(row)


def save_portfolio(
    database: Database, tenant: str, portfolio_id: str, portfolio: Portfolio, expected: int | None
) -> tuple[StoredPortfolio, bool]:
    """The latest revision, which is new if anything changed, and whether the id is new."""
    content = portfolio.model_dump(mode="json")
    with database.write(lock=f"portfolios {tenant}") as connection:
        latest = find_revision(connection, tenant, portfolio_id)
        revision, present = (latest.revision, latest.content) if latest else (0, None)
        if latest and present == content:
            return _stored(latest), False
        if present and expected not in (None, revision):
            detail = f"Revision {revision} is the latest, not {expected}."
            raise Problem(409, "stale_revision", f"{detail} Leave `revision` out to replace it.")
        insert = portfolios.insert().values(
            tenant=tenant,
            id=portfolio_id,
            revision=revision + 1,
            created_at=utc_now(),
            content=content,
        )
        return _stored(connection.execute(insert.returning(portfolios)).one()), not present


def delete_portfolio(database: Database, tenant: str, portfolio_id: str) -> None:
    named = (portfolios.c.tenant == tenant) & (portfolios.c.id == portfolio_id)
    with database.write(lock=f"portfolios {tenant}") as connection:
        latest = find_revision(connection, tenant, portfolio_id)
        if latest is None or latest.content is None:
            raise not_found("portfolio")
        connection.execute(
            portfolios.delete().where(named, portfolios.c.revision < latest.revision)
        )
        connection.execute(portfolios.update().where(named).values(content=None))


def list_portfolios(
    database: Database, tenant: str, cursor: str | None, limit: int
) -> tuple[list[PortfolioRevision], str | None]:
    """The latest revision of each, by id, and the cursor of the next page."""
    own = portfolios.c
    latest = (sa.func.max(column).label(column.name) for column in (own.revision, own.created_at))
    query = (
        sa.select(own.id, *latest)
        .where(own.tenant == tenant, own.content.is_not(None), own.id > (cursor or ""))
        .group_by(own.id)
        .order_by(own.id)
    )
    rows, more = take(database, query, limit)
    items = [PortfolioRevision(**row._asdict()) for row in rows]
    return items, items[-1].id if more else None


def _stored(row: sa.Row[Any]) -> StoredPortfolio:
    return StoredPortfolio(
        id=row.id, revision=row.revision, created_at=row.created_at, **row.content
    )
