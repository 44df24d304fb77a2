"""Energy bids as the body of a Nord Pool curve order.

The exchange interpolates between points, counts buying as positive, and wants a point at each
price limit. Nothing is rounded here: the order must clear as the plan assumed.
"""

import json
from collections.abc import Sequence
from datetime import date, time
from itertools import pairwise
from typing import NamedTuple

from app.formats.errors import FormatError
from app.formats.exports.auctions import Auction, read_auction
from app.formats.exports.contracts import contract_ids
from app.formats.exports.days import auction_day, market_day
from app.formats.exports.places import check_exchange_area
from app.formats.exports.portfolio_limits import check_portfolio
from app.formats.exports.schema import ExportOptions, Warn
from solver_core.results.plan import Plan
from solver_core.schema.market import Market
from solver_core.schema.presets import auction_rules
from solver_core.schema.results import Bid

Point = tuple[float, float]


class CurveRules(NamedTuple):
    price_min: float
    price_max: float
    price_step: float
    volume_step_mw: float
    max_curve_points: int


def curve_order(
    plan: Plan, options: ExportOptions, auction_json: bytes | None, warn: Warn
) -> bytes:
    auction = read_auction(auction_json) if auction_json else None
    if auction is None:
        auction_id, portfolio, area, _ = options.required(
            "auction_id", "portfolio", "area", "contract_ids"
        )
        check_exchange_area(area)
    else:
        portfolio, area = options.required("portfolio", "area")
        auction_id = options.auction_id or auction.id
    bids, market = _open_bids(plan, options), plan.stage.rules
    is_intraday = bids[0].market == "intraday"
    rules = _rules(market, auction, market_day(bids[0].start), is_intraday)
    check_portfolio(bids, market.currency, options, auction)
    curves = []
    for bid, contracts in zip(bids, contract_ids(bids, options, auction, warn), strict=True):
        curve = exchange_curve(bid, market, rules)
        points = [{"price": price, "volume": volume} for price, volume in curve]
        curves += [{"contractId": contract, "curvePoints": points} for contract in contracts]
    order = {"auctionId": auction_id, "portfolio": portfolio, "areaCode": area}
    comment = {"comment": options.comment} if options.comment else {}
    return json.dumps(order | comment | {"curves": curves}, indent=2).encode() + b"\n"


def _open_bids(plan: Plan, options: ExportOptions) -> list[Bid]:
    """The curves of the auction that the plan bids in."""
    request, intraday = plan.request, plan.stage.intraday
    if intraday == "continuous":
        raise FormatError(
            "this plan trades in the continuous market, which takes no curve orders; export the "
            "bids table",
            "format",
        )
    tradable = dict(zip(plan.timeline.starts, plan.stage.open_steps, strict=True))
    if not (bids := [bid for bid in plan.decisions.bids if tradable[bid.start]]):
        raise FormatError(
            "this plan's energy is already awarded (commitments.energy_mw), so an order would "
            "trade it a second time; an intraday_price would open the next intraday auction"
        )
    opens = request.market.intraday.ida3_from if intraday == "ida3" else "00:00"
    return auction_day(bids, options, time.fromisoformat(opens))


def _rules(market: Market, auction: Auction | None, day: date, is_intraday: bool) -> CurveRules:
    """The auction's own limits, else the plan's market's, else the day-ahead auction's."""
    stated = market.model_dump(exclude_none=True)
    if auction:
        stated |= auction.limits(market.currency)
    if (is_intraday or market.currency != "EUR") and not {"price_min", "price_max"} <= set(stated):
        whose, at = ("intraday", "market.intraday") if is_intraday else (market.currency, "market")
        raise FormatError(
            f"the {whose} price limits are not known; set {at}.price_min and {at}.price_max in "
            "the request, or give the auction's JSON"
        )
    rules = auction_rules(day) | stated
    return CurveRules(*(rules[name] for name in CurveRules._fields))


def exchange_curve(bid: Bid, market: Market, rules: CurveRules) -> list[Point]:
    """Prices and volumes that clear as the bid does, at every price on the ticks."""
    points = [(point.price, point.volume_mw) for point in bid.points]
    if market.curve == "step":
        points = _as_ramps(points, rules.price_step)
    # Adding zero turns -0.0 into 0.0.
    points = [(round(price, 9) + 0.0, round(-sale_mw, 9) + 0.0) for price, sale_mw in points]
    bends = _bends(points)
    lowest, highest = (rules.price_min, points[0][1]), (rules.price_max, points[-1][1])
    # A step at the lowest price starts its ramp below it, where no auction clears.
    if market.curve == "step" and bends[1:] and bends[1][0] == rules.price_min:
        lowest, bends = bends[1], bends[1:]
    curve = list(dict.fromkeys([lowest, *bends, highest]))
    _check(curve, bid, rules)
    return curve


def _as_ramps(steps: Sequence[Point], tick: float) -> list[Point]:
    """Each step holds its volume until one tick below the next."""
    held = [(following - tick, volume) for (_, volume), (following, _) in pairwise(steps)]
    return [*(point for pair in zip(steps, held, strict=False) for point in pair), steps[-1]]


def _bends(points: Sequence[Point]) -> list[Point]:
    """The points at either end of a change in volume; the others add nothing."""
    changes = [pair for pair in pairwise(points) if pair[0][1] != pair[1][1]]
    return list(dict.fromkeys(point for pair in changes for point in pair))


def _check(curve: Sequence[Point], bid: Bid, rules: CurveRules) -> None:
    def refuse(cause: str, settings: str) -> FormatError:
        return FormatError(
            f"the bid for {bid.start:%Y-%m-%dT%H:%MZ} {cause}; set {settings} in the request and "
            "solve again, since a changed bid would not earn the planned profit"
        )

    for price, volume in curve:
        if not rules.price_min <= price <= rules.price_max:
            cause = f"has a price of {price:g}, outside {rules.price_min:g} to {rules.price_max:g}"
            raise refuse(cause, "market.price_min and market.price_max")
        if not (_on_ticks(price, rules.price_step) and _on_ticks(volume, rules.volume_step_mw)):
            raise refuse(
                f"has {-volume + 0.0:.10g} MW at {price:.10g}, off the exchange's ticks of "
                f"{rules.volume_step_mw:g} MW and {rules.price_step:g}",
                "market.preset, or market.volume_step_mw and market.price_step,",
            )
    if len(curve) > rules.max_curve_points:
        cause = f"needs {len(curve)} points, and the exchange takes {rules.max_curve_points}"
        raise refuse(cause, "fewer market.bid_points")


def _on_ticks(value: float, tick: float) -> bool:
    return abs(value - round(value / tick) * tick) < 1e-8
