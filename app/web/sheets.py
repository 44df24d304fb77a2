"""What the forms ask for: to plan again after a gate, and to settle."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby, islice

from app.report.wording import market_name, words
from app.web.entries import Entry, Group, Sheet
from solver_core.inputs.kinds import owned_series
from solver_core.inputs.layers import (
    BY_PRODUCT,
    DAY_AHEAD,
    INTRADAY,
    SHORTAGE,
    SURPLUS,
    Key,
    flatten,
)
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import day_timeline
from solver_core.trading.standing import Standing

MOST_ASSETS = 12
_OTHER_ASSETS = f"Only the first {MOST_ASSETS} assets are listed; give others as JSON or YAML."


def first_sheet(request: ScheduleRequest) -> Sheet:
    """`request` need not be whole, and lists every product that might be offered."""

    def entries(*keys: Key) -> list[Entry]:
        return [_entry(request, ("forecasts",), key) for key in keys]

    assets, note = _uncertain_series(request)
    groups = [
        Group("Forecasts", entries(DAY_AHEAD, *assets), note),
        _charge_group(request, is_open=True),
    ]
    offered = "It is offered if you forecast its price."
    for product in request.market.reserve_products if request.portfolio.holders else ():
        keys = (Key(quantity, product.id) for quantity in BY_PRODUCT)
        groups.append(Group(f"Offer {product.id}", entries(*keys), offered, is_open=False))
    return _sheet(request, groups)


def _sheet(request: ScheduleRequest, groups: list[Group]) -> Sheet:
    groups = [group for group in groups if group.entries]
    return Sheet(groups, day_timeline(request), request.market.currency)


def follow_up_sheet(request: ScheduleRequest, markets: list[Standing], now: datetime) -> Sheet:
    timeline, groups = day_timeline(request), []
    waiting = (market for market in markets if market.bids)
    for place, (_, same_gate) in enumerate(groupby(waiting, lambda market: market.closes)):
        gate = list(same_gate)
        # A day that is over may be gone through gate by gate.
        is_due = gate[0].has_closed(now) and (now < timeline.end or place == 0)
        entries = [one for market in gate for one in result_entries(request, market, is_due)]
        title = f"Result of {', '.join(map(market_name, gate))}"
        groups.append(Group(title, entries, is_open=place == 0 or is_due))
    before_day_ahead = [one for one in markets if one.bids and one.kind == "reserve"]
    opens = "With the day-ahead result, this opens the next intraday market. Each needs its own."
    intraday = _entry(request, ("forecasts",), INTRADAY)
    groups.append(Group("Bid intraday", [intraday], opens, is_open=not before_day_ahead))
    prices = [
        DAY_AHEAD if market.kind == "day_ahead" else Key("capacity_price", market.name)
        for market in markets
        if market.bids and market.kind != "intraday"
    ]
    keys, note = _uncertain_series(request)
    entries = [_entry(request, ("forecasts",), key) for key in (*prices, *keys)]
    groups.append(Group("Newer forecasts", entries, note, is_open=False))
    groups.append(_charge_group(request, is_open=timeline.start <= now < timeline.end))
    return _sheet(request, groups)


def result_entries(request: ScheduleRequest, market: Standing, is_due: bool) -> Iterator[Entry]:
    path: tuple[str, ...]
    price, volume = "clearing price", "net sale"
    if market.kind == "reserve":
        key, path = Key("capacity_price", market.name), ("reserve_mw", market.name)
        price, volume = "highest accepted price", "awarded"
    elif market.kind == "day_ahead":
        key, path = DAY_AHEAD, ("energy_mw",)
    else:
        key, path = INTRADAY, ("intraday_mw",)
    name = market_name(market)
    yield _entry(request, ("clearing_prices",), key, f"{name}: {price}")
    yield Entry(
        ("commitments", *path),
        f"{name}: {volume} (MW)",
        path[0],
        "Left empty, it is worked out from the price and your bids. 0 if nothing was traded.",
        _block_h(request, key),
        prefilled="0" if is_due and market.offers_nothing else "",
    )


def settlement_sheet(request: ScheduleRequest, markets: list[Standing]) -> Sheet:
    known = flatten(request.clearing_prices or Forecasts())
    is_intraday_open = any(market.bids for market in markets if market.kind == "intraday")
    energy = [DAY_AHEAD, *[INTRADAY] * is_intraday_open, SHORTAGE, SURPLUS]
    products = [product.id for product in request.market.reserve_products]
    reserve = [Key(quantity, product) for product in products for quantity in BY_PRODUCT]
    assets, note = _uncertain_series(request)
    groups = [
        Group(title, [_entry(request, ("actuals",), key) for key in keys if key not in known], text)
        for title, keys, text in (
            ("Energy prices", energy, ""),
            ("Reserve", reserve, ""),
            ("What was available, and what was needed", assets, note),
        )
    ]
    groups.append(_meter_group(request))
    return _sheet(request, groups)


def _uncertain_series(request: ScheduleRequest) -> tuple[list[Key], str]:
    owned = owned_series(request.portfolio).items()
    keys = [key for key, (series, _) in owned if series.error in ("weather", "demand")]
    return keys[:MOST_ASSETS], _OTHER_ASSETS if keys[MOST_ASSETS:] else ""


def _meter_group(request: ScheduleRequest) -> Group:
    forecast = owned_series(request.portfolio)
    keys = [Key("power_mw", asset.id) for asset in request.portfolio.electric_assets]
    keys = [key for key in keys if key not in forecast]
    entries = [_entry(request, ("actuals",), key) for key in keys[:MOST_ASSETS]]
    note = "Only to settle by the meters. Injection is positive."
    note += f" {_OTHER_ASSETS}" if keys[MOST_ASSETS:] else ""
    return Group("Meters of the other assets", entries, note, is_open=False)


def _charge_group(request: ScheduleRequest, is_open: bool) -> Group:
    ids = [unit.id for kind, units in request.portfolio.by_kind if kind.store for unit in units]
    entries = [
        Entry(("state", one, "energy_mwh"), f"{one}: charge (MWh)", "energy_mwh", is_series=False)
        for one in islice(ids, MOST_ASSETS)
    ]
    note = "At the day's start; when planning again during the day, as it is now."
    return Group(
        "Stored energy", entries, f"{note} {_OTHER_ASSETS * (len(ids) > MOST_ASSETS)}", is_open
    )


def _entry(request: ScheduleRequest, under: tuple[str, ...], key: Key, label: str = "") -> Entry:
    currency, block_h = request.market.currency, _block_h(request, key)
    what, unit = words(key.quantity), f"{currency}/MWh"
    if key.quantity == "capacity_price":
        unit = f"{currency}/MW/h"
    elif key.quantity == "call_share":
        unit = "share of 1"
    elif key.quantity.endswith("_mw"):
        what, unit = words(key.quantity.removesuffix("_mw")), "MW"
    label = label or (f"{key.owner}: {what.lower()}" if key.owner else what)
    label += " forecast" * (under == ("forecasts",))
    blocks = day_timeline(request).blocks(block_h)
    hint = f"One number, or {len(blocks)} for the blocks." if block_h and blocks[1:] else ""
    return Entry((*under, *key.path), f"{label} ({unit})", key.quantity, hint, block_h)


def _block_h(request: ScheduleRequest, key: Key) -> float | None:
    own = (product for product in request.market.reserve_products if product.id == key.owner)
    return next(own).block_h if key.quantity == "capacity_price" else None
