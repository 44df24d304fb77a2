"""The market day, which runs from Central European midnight wherever the plant is."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import TypeVar

from app.formats.errors import FormatError
from solver_core.schema.presets import AUCTION_ZONE
from solver_core.schema.results import Bid, ReserveOffer

Period = TypeVar("Period", Bid, ReserveOffer)


def market_day(instant: datetime) -> date:
    return instant.astimezone(AUCTION_ZONE).date()


def within_one_day(periods: Sequence[Period], asked: date | None) -> list[Period]:
    """The bids or offers of the day asked for, or of the only day that they cover."""
    days = sorted({market_day(period.start) for period in periods})
    choices = " or ".join(map(str, days))
    if asked is None and len(days) > 1:
        raise FormatError(
            "an order or document covers one Central European day, and this plan reaches into "
            f"{len(days)}; set `delivery_day` to {choices}, or plan with a Central European "
            "horizon.timezone",
            "delivery_day",
        )
    day = asked or days[0]
    if day not in days:
        raise FormatError(f"the plan does not cover {day}; choose {choices}", "delivery_day")
    for period in periods:
        edges = {market_day(period.start), market_day(period.end - timedelta(seconds=1))}
        if day in edges and len(edges) > 1:
            raise FormatError(
                f"the block from {period.start:%Y-%m-%dT%H:%MZ} runs over Central European "
                "midnight; plan with a Central European horizon.timezone"
            )
    return [period for period in periods if market_day(period.start) == day]
