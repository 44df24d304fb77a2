"""Replaces a request's `portfolio_id` by the portfolio that it names."""

from typing import Any

from app.database.engine import Database
from app.parsing import split_off
from app.portfolios.schemas import PortfolioChoice
from app.portfolios.store import find_revision
from app.problems import Faults, as_object, invalid


def with_portfolio(
    database: Database, tenant: str, request: object, under: str = "#"
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The request as the core takes it, and the id and revision that it named."""
    faults = Faults()
    choice, document = split_off(PortfolioChoice, as_object(request, under), faults, under)
    faults.refuse_if_any()
    if choice.portfolio_id is None:
        if choice.portfolio_revision is not None:
            raise invalid(f"{under}/portfolio_revision", "needs `portfolio_id`")
        return document, {}
    if document.get("portfolio") is not None:
        raise invalid(f"{under}/portfolio_id", "give `portfolio` or `portfolio_id`, not both")
    with database.read() as connection:
        row = find_revision(connection, tenant, choice.portfolio_id, choice.portfolio_revision)
    if row is None or row.content is None:
        which = f" with revision {choice.portfolio_revision}" if choice.portfolio_revision else ""
        detail = f"no portfolio {choice.portfolio_id!r}{which} is stored"
        raise invalid(f"{under}/portfolio_id", detail)
    links = {"portfolio_id": row.id, "portfolio_revision": row.revision}
    return document | {"portfolio": row.content}, links
