"""The exports that a schedule's page offers. The API's `/export` takes more settings."""

from dataclasses import dataclass, field

from app.formats.exports.schema import ExportFormat

TABLES = {
    "Bids (CSV)": "format=csv&table=bids",
    "Reserve offers (CSV)": "format=csv&table=reserves",
    "Positions (CSV)": "format=csv&table=positions",
    "Dispatch (CSV)": "format=csv&table=dispatch",
    "Dispatch (Parquet)": "format=parquet",
    "All tables (Excel)": "format=xlsx",
}


@dataclass(frozen=True)
class MarketForm:
    """A format that needs the user's ids: a hint for each field of `ExportOptions` to ask for."""

    title: str
    format: ExportFormat
    required: dict[str, str]
    optional: dict[str, str] = field(default_factory=dict)


_PARTIES = {
    "sender": "Your EIC",
    "receiver": "The system operator's EIC",
    "area": "A Nordic bidding zone, such as DK1; this format does not fit Germany",
}
_DAY = {"delivery_day": "As 2026-01-15, if the plan covers several Central European days"}

MARKET_FORMS = (
    MarketForm(
        "Nord Pool curve orders",
        "nordpool",
        {
            "auction_id": "As Nord Pool names the auction, such as CWE_QH_DA_1-20270114",
            "portfolio": "Your portfolio at the exchange",
            "area": "The bidding zone, such as DK1; in Germany 50Hz, AMP, TBW or TTG",
            "contract_ids": "The auction's, one for each quarter hour, with commas; or a pattern "
            "such as CWE_QH_DA_1-{day}-{n:02}",
        },
        {
            "currency": "The portfolio's, to check the plan against",
            "max_buy_mw": "The portfolio's limit, to check the plan against",
            "max_sell_mw": "Its limit on sales",
            **_DAY,
        },
    ),
    MarketForm(
        "Reserve bid document (IEC 62325)",
        "reserve_bid",
        _PARTIES,
        {
            "product": "Product ids, with commas; all if empty",
            "reserve_market": "fcr, fcr_n, fcr_d, afrr or mfrr, if the product's id does not say",
            "resource": "The EIC of the registered resource",
            "fcr_d_type": "dynamic or static; Fingrid needs it for FCR-D",
            **_DAY,
        },
    ),
    MarketForm("Schedule document (IEC 62325)", "schedule", _PARTIES, _DAY),
)
