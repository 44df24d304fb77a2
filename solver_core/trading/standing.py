"""Where a plan stands in each market of its day, and what is due there at a given time."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from solver_core.markets.gates import gates
from solver_core.results.plan import Plan
from solver_core.results.statistics import traded_mwh
from solver_core.results.totals import Total, expected_award_mw, held_total, offered_total
from solver_core.results.view import PlanView
from solver_core.schema.results import Position
from solver_core.trading.agenda import awaited_gates
from solver_core.trading.positions import day_positions

Due = Literal["send", "abstain", "results", "intraday", "settle"]


@dataclass(frozen=True)
class OpenBids:
    """What is expected to clear: MWh of energy, or MW·h of the reserve that is `offered`."""

    expected_sold: float
    expected_bought: float = 0
    offered: Total | None = None


@dataclass(frozen=True)
class Standing:
    """`name` is a product's id, `day_ahead`, an auction's, `continuous`, or else `intraday`."""

    kind: Literal["reserve", "day_ahead", "intraday"]
    name: str
    closes: datetime | None
    bids: OpenBids | None
    held: Total | None

    @property
    def offers_nothing(self) -> bool:
        return bool(self.bids and self.bids.offered and not self.bids.offered.sold)

    def has_closed(self, now: datetime) -> bool:
        return self.closes is not None and self.closes <= now


def standings(plan: Plan) -> list[Standing]:
    """In the order of the gates. Intraday trading that has no gate comes last, if there is any."""
    held, auction = day_positions(plan), plan.stage.intraday
    awaited = awaited_gates(plan.stage)

    def intraday(name: str, closes: datetime | None) -> Standing:
        trades = [one for one in held if one.market == "intraday"]
        own = [one for one in trades if (one.auction or "intraday") == name]
        bids = _curves(plan) if name == auction else None
        return Standing("intraday", name, closes, bids, _total(own))

    def gated() -> Iterator[Standing]:
        for gate in gates(plan.request):
            for name in gate.products:
                award = _total([one for one in held if one.market == name])
                bids = _offers(plan, name) if gate in awaited and not award else None
                yield Standing("reserve", name, gate.closes, bids, award)
            if gate.kind == "day_ahead":
                result = _total([one for one in held if one.market == "day_ahead"])
                bids = _curves(plan) if gate in awaited else None
                yield Standing("day_ahead", gate.name, gate.closes, bids, result)
            elif gate.kind == "intraday":
                yield intraday(gate.name, gate.closes)

    ungated = (intraday(name, None) for name in ("continuous", "intraday"))
    return [*gated(), *(one for one in ungated if one.bids or one.held)]


def next_gate(markets: list[Standing]) -> list[Standing]:
    """The markets of the first gate that has bids and no result."""
    waiting = [market for market in markets if market.bids]
    return [market for market in waiting if market.closes == waiting[0].closes]


def due(markets: list[Standing], day_end: datetime, now: datetime) -> Due:
    """The next step of a day that is not yet settled.

    Before a gate that is to send its orders, or to abstain if there are none. After it, its results
    are needed. With no gate left, the plant may trade intraday until the day can be settled.
    """
    gate, is_over = next_gate(markets), day_end <= now
    if not gate:
        return "settle" if is_over else "intraday"
    if is_over or gate[0].has_closed(now):
        return "results"
    return "abstain" if all(market.offers_nothing for market in gate) else "send"


def follow_up_as_of(plan: Plan, cleared: list[Standing], now: datetime) -> datetime | None:
    """When a follow-up is made: now, or for a day that is over, just after the `cleared` gates."""
    moments = [plan.request.as_of] if plan.request.as_of else []
    if now < plan.timeline.end:
        moments.append(now.replace(microsecond=0))
    else:
        moments += [market.closes + timedelta(minutes=1) for market in cleared if market.closes]
    return max(moments, default=None)


def follow_up_deadline(
    markets: list[Standing], cleared: list[Standing], now: datetime, *, opens_intraday: bool
) -> datetime | None:
    """When the next gate closes that a follow-up with the results of `cleared` can still bid at.

    `opens_intraday` says that the follow-up brings an intraday forecast.
    """
    done = [market for market in markets if market.held or market in cleared]
    left = [market for market in markets if market not in done]
    last = max((market.closes for market in done if market.closes), default=now)
    bids_intraday = opens_intraday or any(
        market.bids and market.kind == "intraday" and market not in cleared for market in markets
    )
    ahead = (
        market.closes
        for market in left
        if market.closes
        and market.closes > now
        and (market.kind != "intraday" or (bids_intraday and market.closes > last))
    )
    return next(ahead, None)


def _total(held: list[Position]) -> Total | None:
    return held_total(held) if held else None


def _offers(plan: Plan, product: str) -> OpenBids:
    offers = [offer for offer in plan.decisions.reserves if offer.product == product]
    expected_mw_h = plan.timeline.step_h * float(expected_award_mw(plan, product).sum())
    return OpenBids(expected_mw_h, offered=offered_total(offers))


def _curves(plan: Plan) -> OpenBids:
    view = PlanView.of(plan)
    return OpenBids(*traded_mwh(plan, view.bid_mw))
