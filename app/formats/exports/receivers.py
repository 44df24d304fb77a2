"""What a system operator is known to check in reserve bids. It refuses a document whole."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from app.formats.areas import EIC_OF_ZONE
from app.formats.errors import FormatError, quoted
from app.formats.exports.cim import Parties
from app.formats.exports.places import NORDIC_AREAS
from app.formats.exports.schema import ExportOptions
from solver_core.schema.results import ReserveOffer

FINGRID = "10X1001A1001A264"
_FINGRID_SIZES_MW = {"fcr_n": (0.1, 5), "fcr_d": (1, 10)}
_NORDIC_MIN_MW = 1
_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.I)
_AGAIN = "in the request and solve again"


class ReserveBid(NamedTuple):
    """One bid of a block's offer. A volume of 0 cancels the bid that had this `number`."""

    offer: ReserveOffer
    market: str
    number: int
    volume_mw: float
    price: float

    def __str__(self) -> str:
        return (
            f"the bid of {self.volume_mw:g} MW at {self.price:.10g} for "
            f"{quoted(self.offer.product)} from {self.offer.start:%Y-%m-%dT%H:%MZ}"
        )


class _Breach(NamedTuple):
    rule: str
    cause: str
    option: str | None = None


def check_receiver(
    bids: Sequence[ReserveBid], parties: Parties, options: ExportOptions, currency: str
) -> None:
    """Raises FormatError, naming every rule that is broken and the first bid that breaks it."""
    is_finnish = parties.receiver.code == FINGRID or parties.area.code == EIC_OF_ZONE["FI"]
    if is_finnish and (fcr := [bid for bid in bids if bid.market in _FINGRID_SIZES_MW]):
        each = (breach for bid in fcr for breach in _fingrid_bid(bid, options))
        _refuse("Fingrid's", [*_fingrid_document(options, currency), *each])
    if parties.area.code in NORDIC_AREAS:
        small = [
            _Breach(f"at least {_NORDIC_MIN_MW} MW", f"{bid} is smaller; set its min_mw {_AGAIN}")
            for bid in bids
            if bid.market in ("afrr", "mfrr") and 0 < round(bid.volume_mw, 6) < _NORDIC_MIN_MW
        ]
        _refuse("the Nordic capacity market's", small)


def _refuse(whose: str, breaches: list[_Breach]) -> None:
    firsts: dict[str, _Breach] = {}
    for breach in breaches:
        firsts.setdefault(breach.rule, breach)
    if firsts:
        told = (f'{whose} rule "{rule}": {breach.cause}' for rule, breach in firsts.items())
        raise FormatError(". ".join(told), breaches[0].option)


def _fingrid_document(options: ExportOptions, currency: str) -> Iterator[_Breach]:
    if currency != "EUR":
        yield _Breach("currency EUR", f"the plan is in {currency}; plan in EUR")
    if not options.divisible:
        yield _Breach("always divisible", "leave `divisible` on", "divisible")
    if options.revision != 1:
        yield _Breach("revision 1", "update bids by sending them in a new document", "revision")
    if options.document_id and not _UUID.fullmatch(options.document_id):
        yield _Breach("UUID ids", "give a UUID as `document_id`, or leave it out", "document_id")


def _fingrid_bid(bid: ReserveBid, options: ExportOptions) -> Iterator[_Breach]:
    offer, (least_mw, most_mw) = bid.offer, _FINGRID_SIZES_MW[bid.market]
    if bid.market == "fcr_d" and options.fcr_d_type is None:
        yield _Breach("FCR-D is dynamic or static", "set `fcr_d_type`", "fcr_d_type")
    if (offer.direction == "symmetric") != (bid.market == "fcr_n"):
        rule = "FCR-N is symmetric, FCR-D up or down"
        yield _Breach(rule, f"{bid} is {offer.direction}", "reserve_market")
    if offer.end - offer.start != timedelta(hours=1) or offer.start.minute:
        yield _Breach("one hour per bid", f"{bid} is not; set its block_h to 1 {_AGAIN}")
    if abs(bid.volume_mw - round(bid.volume_mw, 1)) > 1e-7:
        yield _Breach("one decimal in MW", f"{bid} has more; set its step_mw to 0.1 {_AGAIN}")
    if abs(bid.price - round(bid.price, 2)) > 1e-7:
        cause = f"{bid} has more; round its offer_price, or set market.price_step, {_AGAIN}"
        yield _Breach("two decimals in price", cause)
    if 0 < round(bid.volume_mw, 6) < least_mw:
        yield _Breach(f"at least {least_mw} MW", f"{bid} is smaller; set its min_mw {_AGAIN}")
    if round(bid.volume_mw, 6) > most_mw:
        yield _Breach(f"at most {most_mw} MW", f"{bid} is larger; lower `max_bid_mw`", "max_bid_mw")
