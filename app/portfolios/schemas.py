"""A stored portfolio on the wire."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from solver_core.base.fields import Id, InputWarnings, Schema
from solver_core.schema.portfolio import Portfolio

Revision = Annotated[int, Field(ge=1, lt=2**31)]


class PortfolioRevision(Schema):
    id: str
    revision: int
    created_at: datetime = Field(description="When this revision was stored.")


class StoredPortfolio(Portfolio, PortfolioRevision):
    input_warnings: InputWarnings = Field(
        default_factory=list, description="From reading the body of this PUT; not stored."
    )


class PortfolioStamp(Schema):
    """What GET adds to a portfolio, so that its answer can be edited and sent back."""

    id: Id | None = Field(
        None, description="The portfolio's id. If given, it must be the one in the path."
    )
    revision: Revision | None = Field(
        None, description="If given, the change is refused unless this is still the latest."
    )
    created_at: datetime | None = Field(
        None, description="Internal. The service sets it, and ignores what is sent."
    )
    input_warnings: InputWarnings = Field(default_factory=list)


class PortfolioBody(Portfolio, PortfolioStamp):
    pass


class PortfolioChoice(Schema):
    portfolio_id: Id | None = Field(
        None, description="Over HTTP: the id of a stored portfolio, in place of `portfolio`."
    )
    portfolio_revision: Revision | None = Field(
        None, description="The revision of `portfolio_id` to use. By default its latest."
    )
