"""The exports that a schedule's page offers. The API's `/export` takes more settings."""

from dataclasses import dataclass

from app.formats.exports.schema import ExportFormat, ExportOptions

TABLES = {
    "Bids (CSV)": "format=csv&table=bids",
    "Reserve offers (CSV)": "format=csv&table=reserves",
    "Dispatch (CSV)": "format=csv&table=dispatch",
    "Dispatch (Parquet)": "format=parquet",
    "All three (Excel)": "format=xlsx",
}


@dataclass(frozen=True)
class MarketForm:
    """A format that needs some of the user's ids. Its fields are named as in `ExportOptions`."""

    title: str
    format: ExportFormat
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @staticmethod
    def hint(field: str) -> str:
        """The field's description, less the name of its format."""
        text = (ExportOptions.model_fields[field].description or "").split(": ", 1)[-1]
        return text[:1].upper() + text[1:]


MARKET_FORMS = (
    MarketForm(
        "Nord Pool curve orders", "nordpool", ("auction_id", "portfolio", "area", "contract_ids")
    ),
    MarketForm(
        "Reserve bid document (IEC 62325)",
        "reserve_bid",
        ("sender", "receiver", "area"),
        ("product", "reserve_market", "resource"),
    ),
    MarketForm("Schedule document (IEC 62325)", "schedule", ("sender", "receiver", "area")),
)
