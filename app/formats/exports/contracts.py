"""The exchange's contracts that each step of a plan is sold in.

A step that is longer than the auction's contracts gives its curve to each of them. Volumes are in
MW, so they stay as they are.
"""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta

from app.formats.areas import same_area
from app.formats.errors import FormatError, listed, quoted
from app.formats.exports.auctions import Auction
from app.formats.exports.days import market_day
from app.formats.exports.schema import ExportOptions, Warn
from solver_core.schema.presets import AUCTION_ZONE
from solver_core.schema.results import Bid

_MINUTE, _QUARTER_HOUR = timedelta(minutes=1), timedelta(minutes=15)
# The first delivery day that the coupled day-ahead auction cleared in quarter hours.
_QUARTER_HOURS_SINCE = date(2025, 10, 1)
_PLACEHOLDER = re.compile(r"\{(?:(day)|n(?::0([1-9]))?)\}")


def contract_ids(
    bids: Sequence[Bid], options: ExportOptions, auction: Auction | None, warn: Warn
) -> list[list[str]]:
    """For each bid, the ids of the contracts that fill its step."""
    (area,), given = options.required("area"), options.contract_ids
    if given is None:
        assert auction is not None
        ids = _of_auction(bids, auction, area)
    else:
        doubts: list[str] = []
        ids = _given(bids, given, area, doubts.append)
        if auction is None or not _are_confirmed(bids, ids, auction, area, warn):
            for doubt in doubts:
                warn(doubt)
    counts = Counter(name for own in ids for name in own)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise FormatError(f"contract ids are repeated: {listed(repeated)}", "contract_ids")
    if (most := max(map(len, ids))) > 1:
        warn(
            f"The plan has steps of {_step(bids) // _MINUTE} minutes, so each step's curve is "
            f"written for {most} contracts. Each clears at its own price, which the plan did not "
            "weigh: plan with horizon.step_minutes 15 for a curve for each."
        )
    return ids


def _step(bids: Sequence[Bid]) -> timedelta:
    return bids[0].end - bids[0].start


def _contract_length(bids: Sequence[Bid], area: str) -> timedelta:
    """The length of the auction's usual contracts, for when its JSON is not at hand."""
    if bids[0].market == "intraday":
        return _QUARTER_HOUR
    # Britain's auctions are not coupled, and have hours or half hours.
    if market_day(bids[0].start) < _QUARTER_HOURS_SINCE or same_area(area, "GB"):
        return _step(bids)
    return _QUARTER_HOUR


def _given(bids: Sequence[Bid], text: str, area: str, warn: Warn) -> list[list[str]]:
    length = _contract_length(bids, area)
    for bid in bids:
        if _step(bids) % _QUARTER_HOUR or _since_midnight(bid.start) % length:
            raise FormatError(
                f"the step of {_step(bids) // _MINUTE} minutes from {bid.start:%Y-%m-%dT%H:%MZ} "
                "does not consist of whole contracts; plan with horizon.step_minutes 15, from "
                "the start of a quarter hour"
            )
    if "{" in text:
        return _of_pattern(bids, text, length, warn)
    return _of_list(bids, text, length, warn)


def _since_midnight(instant: datetime) -> timedelta:
    return instant - datetime.combine(market_day(instant), time(), AUCTION_ZONE).astimezone(UTC)


def _of_pattern(
    bids: Sequence[Bid], pattern: str, length: timedelta, warn: Warn
) -> list[list[str]]:
    if "{" in _PLACEHOLDER.sub("", pattern):
        detail = "a pattern of contract ids may hold {day}, {n}, {n:02} and {n:03}"
        raise FormatError(detail, "contract_ids")

    def filled(start: datetime) -> str:
        day, number = f"{market_day(start):%Y%m%d}", str(_since_midnight(start) // length + 1)
        return _PLACEHOLDER.sub(
            lambda found: day if found[1] else number.zfill(int(found[2] or 0)), pattern
        )

    warn(
        "The contract ids come from a pattern, not from the exchange: {n} counts contracts of "
        f"{length // _MINUTE} minutes from Central European midnight. A wrong id is refused, or "
        "trades at another time. Compare them with the auction's, or give the auction's JSON."
    )
    parts = range(_step(bids) // length)
    return [[filled(bid.start + part * length) for part in parts] for bid in bids]


def _of_list(bids: Sequence[Bid], text: str, length: timedelta, warn: Warn) -> list[list[str]]:
    ids = [part.strip() for part in re.split(r"[,\r\n]", text) if part.strip()]
    each, step_minutes = _step(bids) // length, _step(bids) // _MINUTE
    if len(ids) == each * len(bids):
        return [ids[first : first + each] for first in range(0, len(ids), each)]
    # The day-ahead auction also takes contracts of 30 and 60 minutes.
    takes_longer = each > 1 and bids[0].market == "day_ahead"
    if takes_longer and len(ids) == len(bids):
        warn(
            f"The {len(ids)} contract ids must be those of {step_minutes}-minute contracts. The "
            "auction's usual contracts are quarter hours, whose ids would put the curves at the "
            f"wrong times; for those, give all {each * len(bids)}, or the auction's JSON."
        )
        return [[name] for name in ids]
    longer = f", or {len(bids)} of {step_minutes}-minute contracts" if takes_longer else ""
    raise FormatError(
        f"expected {each * len(bids)} contract ids, one for each {length // _MINUTE} minutes"
        f"{longer}, but got {len(ids)}",
        "contract_ids",
    )


def _of_auction(bids: Sequence[Bid], auction: Auction, area: str) -> list[list[str]]:
    """The longest contracts that fill each step, since the plan has one price for a step."""
    ids = {(one.delivery_start, one.delivery_end): one.id for one in auction.contracts_in(area)}
    lengths = sorted({end - start for start, end in ids if end > start}, reverse=True)
    is_intraday = bids[0].market == "intraday"

    def filling(bid: Bid) -> list[str]:
        for length in [_QUARTER_HOUR] if is_intraday else lengths:
            count, rest = divmod(bid.end - bid.start, length)
            if rest or count > len(ids):
                continue
            starts = [bid.start + part * length for part in range(count)]
            if all((start, start + length) in ids for start in starts):
                return [ids[start, start + length] for start in starts]
        raise FormatError(
            f"the auction has no {'quarter-hour ' * is_intraday}contracts that fill "
            f"{bid.start:%Y-%m-%dT%H:%MZ} to {bid.end:%Y-%m-%dT%H:%MZ}; check that it is the "
            "plan's auction and day, and the plan's horizon.step_minutes, or set `delivery_day`"
        )

    return [filling(bid) for bid in bids]


def _are_confirmed(
    bids: Sequence[Bid], ids: Sequence[Sequence[str]], auction: Auction, area: str, warn: Warn
) -> bool:
    """Whether the auction's JSON has all the given ids. One for another time is refused."""
    spans = {one.id: (one.delivery_start, one.delivery_end) for one in auction.contracts_in(area)}
    advice = "leave `contract_ids` out, and the auction's JSON gives them"
    unknown = []
    for bid, own in zip(bids, ids, strict=True):
        length = (bid.end - bid.start) / len(own)
        for part, name in enumerate(own):
            start = bid.start + part * length
            if name not in spans:
                unknown.append(name)
            elif spans[name] != (start, start + length):
                raise FormatError(
                    f"{quoted(name)} is not the auction's contract from {start:%Y-%m-%dT%H:%MZ} "
                    f"to {start + length:%Y-%m-%dT%H:%MZ}; {advice}",
                    "contract_ids",
                )
    if unknown:
        warn(f"The auction lacks {len(unknown)} of the ids, first {quoted(unknown[0])}; {advice}.")
    return not unknown
