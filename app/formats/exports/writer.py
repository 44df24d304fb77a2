"""Chooses the writer of a format."""

from app.formats.errors import FormatError
from app.formats.exports.curve_orders import curve_order
from app.formats.exports.reserve_bids import reserve_bid_document
from app.formats.exports.schedules import schedule_document
from app.formats.exports.schema import ExportedFile, ExportOptions
from solver_core.results.plan import Plan

_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
    "json": "application/json",
    "xml": "application/xml",
}
_NARROWS = {
    "delivery_day": (),
    "scenario": (
        "dispatch",
        "devices",
    ),
    "asset": ("dispatch", "devices", "expected_dispatch"),
}


def export(plan: Plan, options: ExportOptions, auction: bytes | None = None) -> ExportedFile:
    """The plan as one file. `auction` is Nord Pool's JSON description of the auction."""
    if auction and options.format != "nordpool":
        raise FormatError("only the nordpool format takes an auction's JSON", "format")
    undeliverable = plan.summary.undeliverable_warning
    warnings = [undeliverable] if undeliverable else []
    match options.format:
        case "nordpool":
            name, ending = "curve-order", "json"
            content = curve_order(plan, options, auction, warnings.append)
        case "reserve_bid":
            name, ending = "reserve-bid", "xml"
            content = reserve_bid_document(plan, options, warnings.append)
        case "schedule":
            name, ending = "schedule", "xml"
            content = schedule_document(plan, options, warnings.append)
        case ending:
            name, content = _table_file(plan, options)
    day = options.delivery_day or plan.timeline.local_starts[0].date()
    return ExportedFile(content, _MEDIA_TYPES[ending], f"{name}-{day}.{ending}", tuple(warnings))


def _table_file(plan: Plan, options: ExportOptions) -> tuple[str, bytes]:
    # Importing pandas takes most of a second, which the other formats need not pay.
    from app.formats.exports import frames, tables

    name = options.table or ("bids" if options.format == "csv" else "dispatch")
    for option, narrowed in _NARROWS.items():
        if getattr(options, option) is not None and name not in narrowed:
            raise FormatError(f"the {name} table is not narrowed by `{option}`", option)
    if options.format == "xlsx":
        return options.table or "plan", tables.xlsx_bytes(frames.sheets(plan, options))
    write = tables.csv_bytes if options.format == "csv" else tables.parquet_bytes
    return name, write(frames.frame(plan, name, options))
