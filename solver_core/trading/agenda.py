"""What comes next in a trading day. The loop, the day's page and the command line all ask here."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

from solver_core.inputs.layers import DAY_AHEAD, INTRADAY, Key
from solver_core.markets.gates import Gate, gates
from solver_core.markets.stage import Stage


@dataclass(frozen=True)
class Closing:
    """Gates that are bid with one plan, because no result is published between them."""

    gates: tuple[Gate, ...]

    @property
    def closes(self) -> datetime:
        """When the orders are due."""
        return self.gates[0].closes

    @property
    def products(self) -> list[str]:
        """The ids of the reserve products that are offered."""
        return [name for gate in self.gates for name in gate.products]

    @property
    def is_intraday(self) -> bool:
        return any(gate.kind == "intraday" for gate in self.gates)

    @property
    def prices(self) -> list[Key]:
        """The prices that its auctions publish."""
        energy = {"day_ahead": DAY_AHEAD, "intraday": INTRADAY}
        return [
            *(Key("capacity_price", name) for name in self.products),
            *(energy[gate.kind] for gate in self.gates if gate.kind in energy),
        ]


def awaited_gates(stage: Stage, auction: str | None = None) -> list[Gate]:
    """The gates at which a request bids and has no result yet, in the order of closing.

    `auction` adds an intraday auction that will be bid once the day-ahead result is known.
    """
    energy = {stage.gate.name if stage.gate else None}
    if stage.intraday is None and not stage.request.intraday_held:
        energy.add(auction)

    def is_awaited(gate: Gate) -> bool:
        if gate.kind == "reserve":
            return any(name not in stage.held.reserve_mw for name in gate.products)
        return gate.name in energy

    return [*filter(is_awaited, gates(stage.request))]


def closings(in_order: Iterable[Gate]) -> list[Closing]:
    """The gates, grouped by the moment at which they close."""
    return [Closing((*same,)) for _, same in groupby(in_order, lambda gate: gate.closes)]
