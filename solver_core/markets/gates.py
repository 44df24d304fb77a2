"""When each market of a delivery day closes."""

from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from solver_core.schema.market import Market, ReserveProduct
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import day_timeline


@dataclass(frozen=True)
class Gate:
    """`name` is `day_ahead`, an intraday auction's, or the ids of the `products` sold at it."""

    name: str
    kind: Literal["reserve", "day_ahead", "intraday"]
    closes: datetime
    products: tuple[str, ...] = ()

    def is_closed(self, as_of: datetime | None) -> bool:
        return as_of is not None and self.closes < as_of


def gates(request: ScheduleRequest) -> list[Gate]:
    """The gates of the horizon's first delivery day, in order."""
    market = request.market
    by_time: dict[str, list[str]] = {}
    for product in market.reserve_products:
        by_time.setdefault(product.gate or market.day_ahead_gate, []).append(product.id)
    found = [
        *(
            Gate(", ".join(ids), "reserve", instant_of(request, at), (*ids,))
            for at, ids in by_time.items()
        ),
        Gate("day_ahead", "day_ahead", instant_of(request, market.day_ahead_gate)),
        Gate("ida1", "intraday", instant_of(request, market.intraday.ida1_gate)),
        Gate("ida2", "intraday", instant_of(request, market.intraday.ida2_gate)),
        Gate("ida3", "intraday", instant_of(request, market.intraday.ida3_gate, days_before=0)),
    ]
    return sorted(found, key=lambda gate: gate.closes)


def clears_before_day_ahead(product: ReserveProduct, market: Market) -> bool:
    """Whether its award is known when the day-ahead curves are made."""
    return product.gate is not None and product.gate < market.day_ahead_gate


def instant_of(request: ScheduleRequest, clock: str, days_before: int = 1) -> datetime:
    """A time on the gates' clock, so many days before delivery."""
    timeline = day_timeline(request)
    zone = ZoneInfo(request.market.gate_timezone or request.horizon.timezone)
    day = timeline.day_in(zone) - timedelta(days=days_before)
    return datetime.combine(day, time.fromisoformat(clock), zone).astimezone(UTC)
