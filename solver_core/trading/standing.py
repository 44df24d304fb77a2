"""Where a plan stands in each market of its day: what it bids there, or what it holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from solver_core.markets.gates import gates
from solver_core.results.plan import Plan
from solver_core.results.statistics import traded_mwh
from solver_core.results.totals import Total, expected_award_mw, held_total, offered_total
from solver_core.results.view import PlanView
from solver_core.schema.results import Position
from solver_core.trading.positions import day_positions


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


def standings(plan: Plan) -> list[Standing]:
    """In the order of the gates. Intraday trading that has no gate comes last, if there is any."""
    held, auction = day_positions(plan), plan.stage.intraday

    def intraday(name: str, closes: datetime | None) -> Standing:
        trades = [one for one in held if one.market == "intraday"]
        own = [one for one in trades if (one.auction or "intraday") == name]
        bids = _curves(plan) if name == auction else None
        return Standing("intraday", name, closes, bids, _total(own))

    def gated() -> Iterator[Standing]:
        for gate in gates(plan.request):
            for name in gate.products:
                award = _total([one for one in held if one.market == name])
                bids = None if award else _offers(plan, name)
                yield Standing("reserve", name, gate.closes, bids, award)
            if gate.kind == "day_ahead":
                result = _total([one for one in held if one.market == "day_ahead"])
                bids = None if result else _curves(plan)
                yield Standing("day_ahead", gate.name, gate.closes, bids, result)
            elif gate.kind == "intraday":
                yield intraday(gate.name, gate.closes)

    ungated = (intraday(name, None) for name in ("continuous", "intraday"))
    return [*gated(), *(one for one in ungated if one.bids or one.held)]


def _total(held: list[Position]) -> Total | None:
    return held_total(held) if held else None


def _offers(plan: Plan, product: str) -> OpenBids:
    offers = [offer for offer in plan.decisions.reserves if offer.product == product]
    expected_mw_h = plan.timeline.step_h * float(expected_award_mw(plan, product).sum())
    return OpenBids(expected_mw_h, offered=offered_total(offers))


def _curves(plan: Plan) -> OpenBids:
    view = PlanView.of(plan)
    return OpenBids(*traded_mwh(plan, view.bid_mw))
