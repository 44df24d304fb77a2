"""What an export takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from app.formats.errors import FormatError, listed

ExportFormat = Literal["csv", "xlsx", "parquet", "nordpool", "reserve_bid", "schedule"]
TableName = Literal[
    "bids", "reserves", "dispatch", "expected_dispatch", "devices", "positions", "setpoints"
]
Text = Annotated[str, Field(min_length=1, max_length=255, pattern=r"^[^\x00-\x1f\ufffe\uffff]+$")]
Mrid = Annotated[Text, Field(max_length=60)]
Created = Annotated[
    AwareDatetime, Field(ge=datetime(2000, 1, 1, tzinfo=UTC), lt=datetime(2200, 1, 1, tzinfo=UTC))
]
Code = Annotated[str, Field(pattern=r"^[A-Z][0-9A-Z]{2}$")]
Limit = Annotated[float, Field(ge=0, le=1e9)]
Warn = Callable[[str], None]
# Over HTTP, this header holds a file's warnings as a JSON list of sentences.
WARNINGS_HEADER = "Export-Warnings"


class ExportOptions(BaseModel):
    """Each format reads the settings that name it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: ExportFormat = "csv"
    table: TableName | None = Field(
        None, description="By default bids for csv, dispatch for parquet and all for xlsx."
    )
    scenario: str | None = Field(None, description="Dispatch, devices and schedule: only this one.")
    asset: str | None = Field(None, description="Dispatch and devices: only this asset.")
    delivery_day: date | None = Field(
        None, description="nordpool and CIM: the Central European day, if the plan has several."
    )
    partial: bool = Field(
        False, description="nordpool and CIM: write it though the plan covers only part of the day."
    )

    auction_id: Text | None = Field(
        None, description="nordpool: the auction's id, such as CWE_QH_DA_1-20270114."
    )
    portfolio: Text | None = Field(
        None, description="nordpool: your portfolio; reserve_bid: keeps two plants' bids apart."
    )
    area: Text | None = Field(
        None,
        description="The bidding zone, such as DK1. nordpool: in Germany the control area, 50Hz, "
        "AMP, TBW or TTG. CIM: also the zone's EIC; not Germany.",
    )
    contract_ids: str | None = Field(
        None,
        description="nordpool, without the auction's JSON: one id per quarter hour, separated by "
        "commas, or a pattern such as CWE_QH_DA_1-{day}-{n:02}, which gives a warning.",
    )
    comment: Text | None = Field(None, description="nordpool: the order's comment.")
    currency: str | None = Field(
        None, pattern=r"^[A-Z]{3}$", description="nordpool: the portfolio's currency, to check."
    )
    max_buy_mw: Limit | None = Field(None, description="nordpool: the portfolio's limit, to check.")
    max_sell_mw: Limit | None = Field(None, description="nordpool: its limit on sales, to check.")

    sender: Text | None = Field(None, description="CIM: your EIC.")
    receiver: Text | None = Field(None, description="CIM: the system operator's EIC.")
    domain: Text | None = Field(None, description="CIM: the document's domain; the area if unset.")
    document_id: Mrid | None = Field(None, description="CIM: the mRID; a UUID if unset.")
    revision: int = Field(
        1, ge=1, le=999, description="CIM: the revision number; always 1 for aFRR and mFRR."
    )
    created_at: Created | None = Field(None, description="CIM: now if unset.")
    document_type: Code | None = Field(None, description="CIM: replaces the usual code.")
    process_type: Code | None = Field(None, description="CIM: replaces the usual code.")
    business_type: Code | None = Field(None, description="CIM: replaces the usual code.")
    sender_role: Code | None = Field(None, description="CIM: replaces the usual code.")
    receiver_role: Code | None = Field(None, description="CIM: replaces the usual code.")
    counterparty: Text | None = Field(
        None, description="schedule: an EIC, to state a trade with that party."
    )

    product: str | None = Field(
        None, description="reserves, reserve_bid: product ids, separated by commas; all if unset."
    )
    reserve_market: Literal["fcr_n", "fcr_d", "fcr", "afrr", "mfrr"] | None = Field(
        None, description="reserve_bid: the market, if product ids name none or several."
    )
    schema_version: Literal["7.4", "7.2"] = Field("7.4", description="reserve_bid: the version.")
    reserve_auction: Mrid | None = Field(None, description="reserve_bid: the auction.mRID.")
    agreement_type: Code | None = Field(None, description="reserve_bid: marketAgreement.type.")
    acquiring_domain: Text | None = Field(None, description="reserve_bid: the domain if unset.")
    resource: Text | None = Field(None, description="reserve_bid: the registered resource's EIC.")
    fcr_d_type: Literal["dynamic", "static"] | None = Field(
        None, description="reserve_bid: which FCR-D it is; Fingrid needs it."
    )
    divisible: bool = Field(True, description="reserve_bid: whether part of a bid may be taken.")
    max_bid_mw: float | None = Field(
        None, ge=0.1, le=1e6, description="reserve_bid: larger offers become several bids."
    )
    include_zero: bool = Field(
        False, description="reserve_bid: write 0 MW bids too, to cancel ones sent before."
    )

    def products_among(self, ids: list[str]) -> list[str]:
        """Those that `product` names. An id may itself hold a comma."""
        if self.product is None:
            return ids
        names = [self.product] if self.product in ids else self.product.split(",")
        wanted = [name.strip() if name not in ids else name for name in names]
        if unknown := [name for name in wanted if name not in ids]:
            detail = f"the plan offers no product {listed(unknown)}; choose {listed(ids)}"
            raise FormatError(detail, "product")
        return wanted

    def required(self, *names: str) -> list[str]:
        """The values of settings that the format cannot do without."""
        if missing := [name for name in names if getattr(self, name) is None]:
            raise FormatError(f"the {self.format} format needs {', '.join(missing)}", missing[0])
        return [getattr(self, name) for name in names]


@dataclass(frozen=True)
class ExportedFile:
    """A file, and the `warnings` to read before sending it, the gravest first."""

    content: bytes
    media_type: str
    filename: str
    warnings: tuple[str, ...] = ()
