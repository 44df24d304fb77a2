"""Nord Pool's description of an auction: its contracts, price limits and portfolios."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError
from pydantic.alias_generators import to_camel

from app.formats.documents import load_document
from app.formats.errors import FormatError, listed, quoted

_InUtc = Annotated[datetime, AfterValidator(lambda at: at if at.tzinfo else at.replace(tzinfo=UTC))]


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False)


class _Contract(_Part):
    id: str
    delivery_start: _InUtc
    delivery_end: _InUtc


class _AreaContracts(_Part):
    area_code: str
    contracts: list[_Contract]


class _Currency(_Part):
    currency_code: str
    min_price: float
    max_price: float


class _PortfolioArea(_Part):
    code: str | None = None
    curve_min_volume_limit: float | None = None
    curve_max_volume_limit: float | None = None


class _Portfolio(_Part):
    name: str | None = None
    currency: str | None = None
    areas: list[_PortfolioArea] | None = None

    def limits_mw(self, area: str | None) -> tuple[float | None, float | None]:
        """The most that it may sell and buy. The exchange counts buying as positive."""
        own = next((each for each in self.areas or () if each.code == area), _PortfolioArea())
        lowest = own.curve_min_volume_limit
        return lowest and abs(lowest), own.curve_max_volume_limit


class Auction(_Part):
    """What we use of the answer to `GET /api/v1/auctions/{auctionId}`."""

    id: str
    contracts: list[_AreaContracts]
    currencies: list[_Currency]
    portfolios: list[_Portfolio] | None = None

    def portfolio(self, name: str | None) -> _Portfolio | None:
        return next((each for each in self.portfolios or () if each.name == name), None)

    def contracts_in(self, area: str) -> list[_Contract]:
        groups = (group for group in self.contracts if group.area_code == area)
        if not (contracts := [contract for group in groups for contract in group.contracts]):
            areas = listed(group.area_code for group in self.contracts)
            raise FormatError(f"the auction has no area {quoted(area)}; choose {areas}", "area")
        return contracts

    def limits(self, currency: str) -> dict[str, float]:
        for offered in self.currencies:
            if offered.currency_code == currency:
                return {"price_min": offered.min_price, "price_max": offered.max_price}
        codes = listed(offered.currency_code for offered in self.currencies)
        raise FormatError(f"the plan is in {currency}, but the auction takes {codes}")


def read_auction(data: bytes) -> Auction:
    try:
        return Auction.model_validate(load_document(data))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the document"
        raise FormatError(f"the auction's JSON: {place}: {fault['msg']}") from None
