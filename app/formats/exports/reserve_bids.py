"""Reserve offers as a ReserveBid_MarketDocument (IEC 62325-451-7)."""

import json
import math
import uuid
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from app.formats.errors import FormatError, listed, quoted
from app.formats.exports import cim
from app.formats.exports.days import auction_day, market_day, traded_span
from app.formats.exports.places import nordic_parties
from app.formats.exports.receivers import ReserveBid, check_receiver
from app.formats.exports.reserve_prices import market_named_by
from app.formats.exports.schema import ExportOptions, Warn
from solver_core.results.plan import Plan
from solver_core.schema.market import ReserveProduct
from solver_core.schema.results import ReserveOffer

MAX_BIDS = 20_000
# Warnings travel in an HTTP header, so they must stay short.
_MOST_NAMED = 3


class _Market(NamedTuple):
    document: cim.DocumentCodes
    business_type: str
    auction: str | None = None
    agreement_type: str | None = None
    max_bid_mw: float = math.inf
    states_minimum: bool = False


# A document of this type replaces all the bids that its sender has in that market for the day.
_COMPLETE_SET = "B40"
_FCR = cim.DocumentCodes("A24", "A52", "A46", "A04")
_MARKETS = {
    "fcr_n": _Market(_FCR, "C26", "FCR", "A13", max_bid_mw=5),
    "fcr_d": _Market(_FCR, "C27", "FCR", "A13", max_bid_mw=10),
    "fcr": _Market(_FCR, "A95"),
    "afrr": _Market(cim.DocumentCodes("B40", "A51", "A46", "A34"), "B74", states_minimum=True),
    "mfrr": _Market(cim.DocumentCodes("B40", "A47", "A46", "A34"), "B74", states_minimum=True),
}
_DIRECTIONS = {"up": "A01", "down": "A02", "symmetric": "A03"}
_FCR_D_TYPES = {"dynamic": "Z02", "static": "Z03", None: None}
_YES, _NO = "A01", "A02"
# Bid ids derive from this, so that a later export updates the bids of an earlier one.
_BID_IDS = uuid.UUID("6f0c1f0e-5d0b-4a57-9a55-3b1f6f7a2c41")


def reserve_bid_document(plan: Plan, options: ExportOptions, warn: Warn) -> bytes:
    parties = nordic_parties(options, plan.request.market.preset, warn)
    products = {product.id: product for product in _chosen_products(plan, options)}
    markets = _markets(list(products), options)
    offers = [offer for offer in plan.decisions.reserves if offer.product in products]
    offers = auction_day(offers, options)
    day = cim.interval(min(offer.start for offer in offers), max(offer.end for offer in offers))
    codes = _MARKETS[next(iter(markets.values()))].document
    nodes = cim.header(options, parties, codes, ("reserveBid_Period.timeInterval", day))
    bids: list[ReserveBid] = []
    for offer in offers:
        bids += _bids(offer, products[offer.product], markets[offer.product], options)
        if len(bids) > MAX_BIDS:
            raise FormatError(f"the document would hold over {MAX_BIDS:,} bids", "max_bid_mw")
    check_receiver(bids, parties, options, plan.request.market.currency)
    if (options.document_type or codes.document_type) == _COMPLETE_SET:
        if options.revision != 1:
            raise FormatError(
                "a complete set of bids (B40) always has revision 1; to change bids, send all of "
                "them in a new document with a new `document_id`",
                "revision",
            )
        if gaps := list(_left_out(plan, options, markets, offers, bids)):
            warn(
                "This document is a complete set of bids (B40): it replaces all that you sent "
                f"to this market for the day, and so withdraws earlier bids for {'; '.join(gaps)}."
            )
    if "fcr" in markets.values():
        warn(
            "Continental FCR is tendered on regelleistung.net per MW and block. This document is "
            "not its format, and has prices per MW and hour; the reserves table has both."
        )
    writer = _BidWriter(options, parties, plan.request.market.currency)
    nodes += [writer.node(bid, products[bid.offer.product]) for bid in bids]
    version = options.schema_version.replace(".", ":")
    namespace = f"urn:iec62325.351:tc57wg16:451-7:reservebiddocument:{version}"
    return cim.to_xml("ReserveBid_MarketDocument", namespace, nodes)


def _left_out(
    plan: Plan,
    options: ExportOptions,
    markets: dict[str, str],
    offers: Sequence[ReserveOffer],
    bids: Sequence[ReserveBid],
) -> Iterator[str]:
    """What the sender may have bid in the document's market, and the document lacks."""
    if not bids:
        yield "every hour, since it holds no bid"
    others = [
        product.id
        for product in plan.request.market.reserve_products
        # A product whose id names no market may belong to this one.
        if product.id not in markets and market_named_by(product.id) in (None, *markets.values())
    ]
    if others:
        more = f" and {len(others[_MOST_NAMED:])} more" if others[_MOST_NAMED:] else ""
        yield f"{listed(others[:_MOST_NAMED])}{more}, which it leaves out"
    start, end = min(offer.start for offer in offers), max(offer.end for offer in offers)
    if (start, end) != traded_span(market_day(start)):
        yield f"the hours outside {start:%Y-%m-%dT%H:%MZ} to {end:%Y-%m-%dT%H:%MZ}"
    if options.portfolio or options.resource:
        yield "any other portfolio or resource of the same sender"


def _chosen_products(plan: Plan, options: ExportOptions) -> list[ReserveProduct]:
    """Those asked for, among the products that are not awarded already."""
    awarded = plan.request.commitments.reserve_mw if plan.request.commitments else {}
    products = [each for each in plan.request.market.reserve_products if each.id not in awarded]
    if not products:
        raise FormatError("the plan has no reserve product that is still to be offered")
    ids = [product.id for product in products]
    if options.product is not None:
        wanted = options.products_among(ids)
        return [product for product in products if product.id in wanted]
    if options.reserve_market is None:
        return products
    named = {product.id: market_named_by(product.id) for product in products}
    if not any(named.values()):
        return products
    if found := [product for product in products if named[product.id] == options.reserve_market]:
        return found
    detail = f"the plan offers nothing in {options.reserve_market}; its products: {listed(ids)}"
    raise FormatError(detail, "reserve_market")


def _markets(product_ids: list[str], options: ExportOptions) -> dict[str, str]:
    names = {each: options.reserve_market or market_named_by(each) for each in product_ids}
    if unnamed := [each for each, name in names.items() if name is None]:
        raise FormatError(
            f"the market of {listed(unnamed)} is not known; set `reserve_market` to "
            f"{', '.join(_MARKETS)}, and choose its products with `product`",
            "reserve_market",
        )
    markets = {each: str(name) for each, name in names.items()}
    if len({_MARKETS[market].document for market in markets.values()}) > 1:
        detail = f"a document goes to one market; choose `reserve_market`: {listed(names.values())}"
        raise FormatError(detail, "reserve_market")
    return markets


def _bids(
    offer: ReserveOffer, product: ReserveProduct, market: str, options: ExportOptions
) -> list[ReserveBid]:
    """One for each step of the ladder, or several where a step is larger than a bid may be."""
    max_bid_mw = options.max_bid_mw or _MARKETS[market].max_bid_mw
    parts = [
        (volume_mw, step.price)
        for step in offer.steps
        for volume_mw in split_offer(step.volume_mw, product, max_bid_mw)
    ]
    if options.include_zero:
        parts += [(0.0, offer.price)] * (max(product.offer_steps or 0, 1) - len(parts))
    return [ReserveBid(offer, market, number, *part) for number, part in enumerate(parts)]


def split_offer(volume_mw: float, product: ReserveProduct, max_bid_mw: float) -> list[float]:
    """The fewest bids within the limit, as equal as whole lots allow."""
    if volume_mw <= max_bid_mw:
        return [volume_mw]
    lot_mw = product.step_mw or 1e-6
    lots, most_lots = round(volume_mw / lot_mw), math.floor(max_bid_mw / lot_mw + 1e-9)
    count = -(-lots // max(most_lots, 1))
    each, spare = divmod(lots, count)
    if not most_lots or each * lot_mw < product.min_mw - 1e-9 or count > MAX_BIDS:
        raise FormatError(
            f"{volume_mw:g} MW of {quoted(product.id)} cannot be split into bids of "
            f"{product.min_mw:g} to {max_bid_mw:g} MW in whole lots; raise `max_bid_mw`",
            "max_bid_mw",
        )
    return [(each + (part < spare)) * lot_mw for part in range(count)]


class _BidWriter:
    def __init__(self, options: ExportOptions, parties: cim.Parties, currency: str) -> None:
        self._options = options
        self._parties = parties
        self._currency = currency
        acquiring, resource = options.acquiring_domain, options.resource
        self._acquiring = cim.area(acquiring, "acquiring_domain") if acquiring else parties.domain
        self._resource = cim.checked_eic(resource, "resource") if resource else None

    def node(self, bid: ReserveBid, product: ReserveProduct) -> cim.Node:
        options, offer, market = self._options, bid.offer, _MARKETS[bid.market]
        # A longer block is a row of hours, so that its price stays one per MW and hour.
        length = offer.end - offer.start
        resolution = timedelta(minutes=math.gcd(length // timedelta(minutes=1), 60))
        count = length // resolution
        unit = "Measurement_Unit" if options.schema_version == "7.4" else "Measure_Unit"
        least = cim.decimal(min(product.min_mw, bid.volume_mw))
        has_minimum = options.divisible and market.states_minimum
        product_type = _FCR_D_TYPES[options.fcr_d_type] if bid.market == "fcr_d" else None
        point: list[cim.Node] = [
            ("quantity.quantity", cim.decimal(bid.volume_mw)),
            ("minimum_Quantity.quantity", least if has_minimum else None),
            ("price.amount", cim.decimal(bid.price)),
        ]
        return "Bid_TimeSeries", [
            ("mRID", self._bid_id(offer, bid.number)),
            ("auction.mRID", options.reserve_auction or market.auction),
            ("businessType", options.business_type or market.business_type),
            ("acquiring_Domain.mRID", self._acquiring),
            ("connecting_Domain.mRID", self._parties.area),
            (f"quantity_{unit}.name", "MAW"),
            ("currency_Unit.name", self._currency),
            (f"price_{unit}.name", "MAW"),
            ("divisible", _YES if options.divisible else _NO),
            ("blockBid", _YES if count > 1 else None),
            ("registeredResource.mRID", self._resource),
            ("flowDirection.direction", _DIRECTIONS[offer.direction]),
            ("marketAgreement.type", options.agreement_type or market.agreement_type),
            ("standard_MarketProduct.marketProductType", product_type),
            cim.period(offer.start, resolution, [point] * count),
        ]

    def _bid_id(self, offer: ReserveOffer, part: int) -> str:
        owner = [self._parties.sender, self._parties.area, self._resource, self._options.portfolio]
        name = json.dumps([*owner, offer.product, offer.start.timestamp(), part])
        return str(uuid.uuid5(_BID_IDS, name))
