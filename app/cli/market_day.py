"""A schedule's bids, offers, positions, set points and gates as text."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from app.cli.display import clock, megawatts, print_table
from app.formats.exports.reserve_prices import block_hours, is_tendered_per_block
from solver_core.markets.stage import Stage
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Bid, Position, ReserveOffer, Setpoint
from solver_core.trading.agenda import awaited_gates


class MarketDay(NamedTuple):
    request: ScheduleRequest
    bids: Sequence[Bid]
    offers: Sequence[ReserveOffer]
    positions: Sequence[Position]
    setpoints: Sequence[Setpoint]


def print_market_day(day: MarketDay) -> None:
    """What is held, then what is still to be sent, and by when."""
    request, stage = day.request, Stage(day.request)
    timeline, currency = stage.timeline, request.market.currency
    _print_positions(day.positions, currency, timeline.zone)
    _print_setpoints(day.setpoints, timeline.zone)
    tradable = dict(zip(timeline.starts, stage.open_steps, strict=True))
    if bids := [bid for bid in day.bids if tradable[bid.start]]:
        auction = stage.intraday
        title = f"Bids for {auction} (change in MW" if auction else "Bids (MW"
        print_table(
            f"{title}, sale positive, at prices in {currency}/MWh)",
            ["from", "expected", "curve"],
            [
                [clock(bid.start, timeline.zone), megawatts(bid.expected_volume_mw), _curve(bid)]
                for bid in bids
            ],
        )
    awarded = stage.held.reserve_mw
    offers = [offer for offer in day.offers if offer.product not in awarded]
    if any(offer.volume_mw for offer in offers):
        _print_offers(offers, currency, timeline.zone)
        _print_block_prices(request, offers, timeline.zone)
    elif offers:
        print("No reserve is offered.\n")
    _print_gates(stage, bool(bids), timeline.zone)


def _curve(bid: Bid) -> str:
    if len({point.volume_mw for point in bid.points}) == 1:
        return f"{megawatts(bid.points[0].volume_mw)} at any price"
    return ",".join(f"{megawatts(point.volume_mw)} at {point.price:.2f}" for point in bid.points)


def _print_positions(positions: Sequence[Position], currency: str, zone: tzinfo) -> None:
    cells: dict[str, dict[datetime, str]] = {}
    for held in positions:
        column = cells.setdefault(held.auction or held.market, {})
        text = megawatts(held.volume_mw) + (f" at {held.price:.2f}" if held.volume_mw else "")
        column[held.start] = f"{column[held.start]},{text}" if held.start in column else text
    if cells:
        _print_blocks(
            f"Held (MW, sale positive, at {currency}/MWh or per MW and hour)", cells, zone
        )


def _print_setpoints(setpoints: Sequence[Setpoint], zone: tzinfo) -> None:
    cells: dict[str, dict[datetime, str]] = {}
    for point in setpoints:
        cells.setdefault(point.asset, {})[point.start] = megawatts(point.power_mw)
    if cells:
        _print_blocks("Set points (MW, injection positive)", cells, zone)


def _print_offers(offers: Sequence[ReserveOffer], currency: str, zone: tzinfo) -> None:
    steps = [step for offer in offers for step in offer.steps]
    is_priced = any(step.price or step.award_probability < 1 for step in steps)
    cells: dict[str, dict[datetime, str]] = {}
    for offer in offers:
        cells.setdefault(offer.product, {})[offer.start] = _offer(offer, is_priced)
    if is_priced:
        legend = f"MW at the price asked in {currency}/MW/h, and the chance of an award"
    else:
        legend = f"MW, and in brackets the break-even price in {currency}/MW/h"
    _print_blocks(f"Reserve offers ({legend})", cells, zone)


def _print_block_prices(
    request: ScheduleRequest, offers: Sequence[ReserveOffer], zone: tzinfo
) -> None:
    """The offers of products that are tendered per block, with their prices in both units."""
    rows = []
    for offer in (offer for offer in offers if is_tendered_per_block(offer.product)):
        hours = block_hours(request, offer.product, offer.start)
        block = [offer.product, clock(offer.start, zone), f"{hours:g}"]
        even = None if offer.break_even_price is None else offer.break_even_price * hours
        rows += [
            [*block, megawatts(step.volume_mw), step.price, step.price * hours, even]
            for step in offer.steps
        ]
    if rows:
        hourly, whole = (f"{request.market.currency}/MW/{span}" for span in ("h", "block"))
        print_table(
            f"FCR is tendered per MW and block: enter the price in {whole}",
            ["product", "from", "hours", "     MW", hourly, whole, f"break-even {whole}"],
            rows,
        )


def _offer(offer: ReserveOffer, is_priced: bool) -> str:
    if is_priced and offer.steps:
        return ",".join(
            f"{megawatts(step.volume_mw)} at {step.price:.2f} {step.award_probability:4.0%}"
            for step in offer.steps
        )
    price = offer.break_even_price
    return megawatts(offer.volume_mw) + ("" if price is None else f" ({price:.2f})")


def _print_blocks(title: str, cells: dict[str, dict[datetime, str]], zone: tzinfo) -> None:
    """A column for each market or asset, and a row wherever one of its blocks begins."""
    current: dict[str, str] = {}
    rows = []
    for start in sorted({start for column in cells.values() for start in column}):
        current |= {name: column[start] for name, column in cells.items() if start in column}
        rows.append([clock(start, zone), *(current.get(name, "") for name in cells)])
    print_table(title, ["from", *cells], rows)


def _print_gates(stage: Stage, has_bids: bool, zone: tzinfo) -> None:
    """Only for a request that works through the gates, by its products' own or by `as_of`."""
    request = stage.request
    if request.as_of is None and not any(each.gate for each in request.market.reserve_products):
        return
    rows = [
        [clock(gate.closes, zone), gate.name]
        for gate in awaited_gates(stage)
        if has_bids or gate.kind == "reserve"
    ]
    if rows:
        more = "; send for the first, then plan again with its result" if rows[1:] else ""
        print_table(f"Gates{more}", ["closes", "market"], rows)
