"""A plan's bids, offers and dispatch as flat tables, with UTC and local time."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
from pydantic import BaseModel

from app.formats.errors import FormatError, listed, quoted
from app.formats.exports.reserve_prices import block_hours
from app.formats.exports.schema import ExportOptions, TableName
from app.formats.exports.tables import WARNING_SHEET
from solver_core.dispatch.setpoints import setpoints
from solver_core.results.devices import device_rows
from solver_core.results.members import asset_dispatch
from solver_core.results.plan import Plan
from solver_core.results.statistics import over_scenarios
from solver_core.schema.results import Position, Setpoint
from solver_core.trading.positions import day_positions, positions

if TYPE_CHECKING:
    import xarray as xr

# Workbooks are far slower to write than CSV or Parquet.
MAX_SHEET_ROWS = 250_000
MAX_UNASKED_ROWS = 20_000
MAX_DEVICE_ROWS = 2_000_000
_OFFER_FIELDS = ["product", "direction", "start", "end", "volume_mw", "price", "break_even_price"]


def frame(plan: Plan, name: TableName, options: ExportOptions) -> pd.DataFrame:
    if name == "bids":
        table = _bids(plan)
    elif name == "reserves":
        table = _reserves(plan, options)
    elif name == "positions":
        table = _positions(plan)
    elif name == "setpoints":
        table = _records(setpoints(plan), Setpoint)
    elif name == "devices":
        table = _devices(plan, options)
    elif name == "dispatch":
        table = _dispatch(plan, _assets(plan, options.asset, options.scenario))
    else:
        table = _dispatch(plan, over_scenarios(plan, _assets(plan, options.asset, None)))
    return _with_times(table, plan)


def sheets(plan: Plan, options: ExportOptions) -> dict[str, pd.DataFrame]:
    """The table asked for, or all of them with a note in place of a long dispatch."""
    rows = _assets(plan, options.asset, options.scenario)["power_mw"].size
    advice = f"The dispatch has {rows:,} rows. Choose a scenario or an asset, or CSV or Parquet."
    if options.table == "dispatch" and rows > MAX_SHEET_ROWS:
        raise FormatError(f"a sheet may have {MAX_SHEET_ROWS:,} rows. {advice}", "scenario")
    if options.table:
        table = frame(plan, options.table, options)
        if len(table) > MAX_SHEET_ROWS:
            detail = f"a sheet may have {MAX_SHEET_ROWS:,} rows, and the table has {len(table):,}"
            raise FormatError(f"{detail}. Choose a scenario, or CSV or Parquet.", "scenario")
        return {options.table: table}
    names: list[TableName] = ["bids", "reserves", "expected_dispatch"]
    if day_positions(plan):
        names.append("positions")
    if setpoints(plan):
        names.append("setpoints")
    note = pd.DataFrame({"left out": [advice]})
    dispatch = frame(plan, "dispatch", options) if rows <= MAX_UNASKED_ROWS else note
    book: dict[str, pd.DataFrame] = {name: frame(plan, name, options) for name in names}
    book["dispatch"] = dispatch
    if warning := plan.summary.undeliverable_warning:
        book[WARNING_SHEET] = pd.DataFrame({"warning": [warning]})
    return book


def _bids(plan: Plan) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "start": bid.start,
            "end": bid.end,
            "point": number,
            "price": point.price,
            "volume_mw": point.volume_mw,
            "expected_volume_mw": bid.expected_volume_mw,
            "currency": plan.summary.currency,
            "market": bid.market,
        }
        for bid in plan.decisions.bids
        for number, point in enumerate(bid.points, 1)
    )


def _reserves(plan: Plan, options: ExportOptions) -> pd.DataFrame:
    """A row for each step of a ladder. The block's backing stands in its first row."""
    rows, backing, hours = [], [], []
    wanted = options.products_among([one.id for one in plan.request.market.reserve_products])
    for offer in (offer for offer in plan.decisions.reserves if offer.product in wanted):
        held = {f"backing_{one.asset}_{one.direction}_mw": one.volume_mw for one in offer.backing}
        for number, step in enumerate([step.model_dump() for step in offer.steps] or [{}], 1):
            rows.append(offer.model_dump() | step | {"step": number})
            hours.append(block_hours(plan.request, offer.product, offer.start))
            backing.append(held if number == 1 else {})
    table = pd.DataFrame(rows, columns=[*_OFFER_FIELDS, "step", "award_probability"])
    table = table.astype({"break_even_price": float, "award_probability": float})
    table.insert(len(_OFFER_FIELDS), "currency", plan.summary.currency)
    table = table.join(pd.DataFrame(backing).fillna(0.0))
    return _with_units(table, hours, ["price", "break_even_price"])


def _positions(plan: Plan) -> pd.DataFrame:
    """Of the whole day. A re-dispatch stored by release 1.1 keeps its file: the steps left."""
    elapsed = plan.request.elapsed
    held = positions(plan) if elapsed and elapsed.until is None else day_positions(plan)
    products = {one.id for one in plan.request.market.reserve_products}
    hours = [
        block_hours(plan.request, one.market, one.start) if one.market in products else None
        for one in held
    ]
    table = _records(held, Position).assign(currency=plan.summary.currency)
    return _with_units(table, hours, ["price"])


def _with_units(
    table: pd.DataFrame, hours: Sequence[float | None], prices: Sequence[str]
) -> pd.DataFrame:
    """Adds each capacity price under the names of both units. Energy has no block's `hours`."""
    block_h = pd.Series([math.nan if one is None else one for one in hours], dtype=float)
    columns = {"block_h": block_h}
    for name in prices:
        hourly = table[name].astype(float).where(block_h.notna())
        columns |= {f"{name}_per_mw_h": hourly, f"{name}_per_mw_block": (hourly * block_h).round(9)}
    return table.assign(**columns)


def _records(items: Sequence[BaseModel], model: type[BaseModel]) -> pd.DataFrame:
    return pd.DataFrame([item.model_dump() for item in items], columns=list(model.model_fields))


def _assets(plan: Plan, asset: str | None, scenario: str | None) -> "xr.Dataset":
    own = None if asset is None else asset_dispatch(plan, asset)
    assets = plan.dispatch.assets if own is None else own
    for option, wanted in (("asset", asset), ("scenario", scenario)):
        if wanted is None:
            continue
        if wanted not in (known := assets[option].values.tolist()):
            raise FormatError(f"no {option} is {quoted(wanted)}; choose {listed(known)}", option)
        assets = assets.sel({option: [wanted]})
    return assets


def _dispatch(plan: Plan, assets: "xr.Dataset") -> pd.DataFrame:
    dims = [dim for dim in ("scenario", "asset", "step") if dim in assets.dims]
    table = assets.to_dataframe(dims).reset_index()
    edges = pd.DatetimeIndex(plan.timeline.edges)
    table = table.assign(start=edges[table["step"]], end=edges[table["step"] + 1])
    labels = ["asset", "kind", "start", "end"]
    if "scenario" in dims:
        table["probability"] = table["scenario"].map(plan.scenarios["probability"].to_series())
        labels = ["scenario", "probability", *labels]
    return table[list(dict.fromkeys([*labels, "power_mw", *map(str, assets.data_vars)]))]


def _devices(plan: Plan, options: ExportOptions) -> pd.DataFrame:
    chosen = _assets(plan, options.asset, options.scenario)
    scenarios = plan.scenarios.get_index("scenario").get_indexer(chosen.get_index("scenario"))
    groups = list({part.group for part in plan.fleets.parts}) if plan.fleets else []
    parts, rows = [], 0
    for columns in device_rows(plan, scenarios.tolist()):
        part = pd.DataFrame(dict(columns))
        ids = chosen["asset"].values
        is_member = part["device"].isin(ids) & part["asset"].isin(groups)
        parts.append(part[part["asset"].isin(ids) | is_member])
        if (rows := rows + len(parts[-1])) > MAX_DEVICE_ROWS:
            detail = f"the devices have over {MAX_DEVICE_ROWS:,} rows"
            raise FormatError(f"{detail}; choose a scenario or an asset", "scenario")
    if not parts:
        raise FormatError("the plan has no assets that consist of devices, such as cars", "table")
    table = pd.concat(parts, ignore_index=True)
    edges, steps = pd.DatetimeIndex(plan.timeline.edges), table.pop("step").to_numpy(int)
    table.insert(3, "start", edges[steps])
    table.insert(4, "end", edges[steps + 1])
    return table


def _with_times(table: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Puts both edges, in UTC and in the horizon's zone, where `start` and `end` were."""
    place = list(table.columns).index("start")
    in_utc = {edge: pd.to_datetime(table[edge], utc=True) for edge in ("start", "end")}
    times = {f"{edge}_utc": column for edge, column in in_utc.items()} | {
        f"{edge}_local": column.dt.tz_convert(plan.timeline.zone) for edge, column in in_utc.items()
    }
    return pd.concat(
        [table.iloc[:, :place], pd.DataFrame(times), table.iloc[:, place + 2 :]], axis=1
    )
