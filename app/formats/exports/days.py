"""The market day, which runs from Central European midnight wherever the plant is."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeVar

from app.formats.errors import FormatError
from app.formats.exports.schema import ExportOptions
from solver_core.schema.presets import AUCTION_ZONE
from solver_core.schema.results import Bid, ReserveOffer

Period = TypeVar("Period", Bid, ReserveOffer)
_HOUR = timedelta(hours=1)
_MIDNIGHT = time()


def market_day(instant: datetime) -> date:
    return instant.astimezone(AUCTION_ZONE).date()


def traded_span(day: date, opens: time = _MIDNIGHT) -> tuple[datetime, datetime]:
    """The start and the end, in UTC, of what an auction trades for `day`."""
    first, last = (
        datetime.combine(*at, AUCTION_ZONE).astimezone(UTC)
        for at in ((day, opens), (day + timedelta(days=1), _MIDNIGHT))
    )
    return first, last


def auction_day(
    periods: Sequence[Period], options: ExportOptions, opens: time = _MIDNIGHT
) -> list[Period]:
    """The bids or offers of one day, which must fill it from the time that its auction `opens`."""
    periods = _within_one_day(periods, options.delivery_day)
    start, end = min(each.start for each in periods), max(each.end for each in periods)
    day = market_day(start)
    first, last = traded_span(day, opens)
    if (start > first or end < last) and not options.partial:
        raise FormatError(
            f"the plan covers {(end - start) / _HOUR:g} of the {(last - first) / _HOUR:g} hours "
            f"that are traded for {day}, a Central European day; plan with a Central European "
            "horizon.timezone and a delivery_day, or set `partial` to send this part alone",
            "partial",
        )
    return periods


def _within_one_day(periods: Sequence[Period], asked: date | None) -> list[Period]:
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
