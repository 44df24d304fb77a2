"""What an export takes and gives."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from app.formats.errors import FormatError

ExportFormat = Literal["csv", "xlsx", "parquet", "nordpool", "reserve_bid", "schedule"]
TableName = Literal["bids", "reserves", "dispatch"]
Text = Annotated[str, Field(min_length=1, max_length=255, pattern=r"^[^\x00-\x1f\ufffe\uffff]+$")]
Code = Annotated[str, Field(pattern=r"^[A-Z][0-9A-Z]{2}$")]


class ExportOptions(BaseModel):
    """Each format reads the settings that name it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: ExportFormat = "csv"
    table: TableName | None = Field(
        None, description="By default bids for csv, dispatch for parquet and all three for xlsx."
    )
    scenario: str | None = Field(None, description="Dispatch: only this scenario.")
    asset: str | None = Field(None, description="Dispatch: only this asset.")

    auction_id: Text | None = Field(None, description="nordpool: the auction's id.")
    portfolio: Text | None = Field(None, description="nordpool: your portfolio at the exchange.")
    area: Text | None = Field(
        None, description="The bidding zone, such as DK1; in a CIM document also its EIC."
    )
    contract_ids: str | None = Field(
        None,
        description="nordpool: one id per step, separated by commas, or a pattern such as "
        "DK1-{day}-{n:03}.",
    )
    comment: Text | None = Field(None, description="nordpool: the order's comment.")

    sender: Text | None = Field(None, description="CIM: your EIC.")
    receiver: Text | None = Field(None, description="CIM: the system operator's EIC.")
    domain: Text | None = Field(None, description="CIM: the document's domain; the area if unset.")
    document_id: Text | None = Field(None, description="CIM: the mRID; a UUID if unset.")
    revision: int = Field(1, ge=1, le=999, description="CIM: the revision number.")
    created_at: AwareDatetime | None = Field(None, description="CIM: now if unset.")
    document_type: Code | None = Field(None, description="CIM: replaces the usual code.")
    process_type: Code | None = Field(None, description="CIM: replaces the usual code.")
    business_type: Code | None = Field(None, description="CIM: replaces the usual code.")
    sender_role: Code | None = Field(None, description="CIM: replaces the usual code.")
    receiver_role: Code | None = Field(None, description="CIM: replaces the usual code.")

    product: str | None = Field(
        None, description="reserve_bid: product ids, separated by commas; all if unset."
    )
    reserve_market: Literal["fcr_n", "fcr_d", "afrr", "mfrr"] | None = Field(
        None, description="reserve_bid: whose codes to use, where a product's id does not say."
    )
    schema_version: Literal["7.4", "7.2"] = Field("7.4", description="reserve_bid: the version.")
    reserve_auction: Text | None = Field(None, description="reserve_bid: the auction.mRID.")
    agreement_type: Code | None = Field(None, description="reserve_bid: marketAgreement.type.")
    acquiring_domain: Text | None = Field(None, description="reserve_bid: the domain if unset.")
    resource: Text | None = Field(None, description="reserve_bid: the registered resource's EIC.")
    divisible: bool = Field(True, description="reserve_bid: whether part of a bid may be taken.")
    max_bid_mw: float | None = Field(
        None, ge=0.1, le=1e6, description="reserve_bid: larger offers become several bids."
    )
    include_zero: bool = Field(
        False, description="reserve_bid: write 0 MW bids too, to cancel ones sent before."
    )

    def required(self, *names: str) -> list[str]:
        """The values of settings that the format cannot do without."""
        if missing := [name for name in names if getattr(self, name) is None]:
            raise FormatError(f"the {self.format} format needs {', '.join(missing)}", missing[0])
        return [getattr(self, name) for name in names]


@dataclass(frozen=True)
class ExportedFile:
    content: bytes
    media_type: str
    filename: str
