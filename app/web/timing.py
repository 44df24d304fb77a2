"""When a follow-up that is entered on the page is made, and when it is due."""

from datetime import UTC, datetime, timedelta

from app.problems import invalid
from solver_core.base.timeline import Timeline
from solver_core.trading.standing import Standing


def typed_instant(text: str, timeline: Timeline) -> datetime:
    """A browser's `datetime-local`, on the schedule's clock."""
    try:
        typed = datetime.fromisoformat(text.strip())
        readings = {
            (typed if typed.tzinfo else typed.replace(tzinfo=timeline.zone, fold=fold)).astimezone(
                UTC
            )
            for fold in (0, 1)
        }
    except (ValueError, OverflowError):
        raise invalid("#/as_of", "must be a date and a time, such as 2026-01-14T09:30") from None
    if len(readings) > 1:
        detail = "falls into the clock change; give as_of with its offset as JSON or YAML"
        raise invalid("#/as_of", detail)
    return readings.pop()


def default_as_of(
    now: datetime, earlier: datetime | None, timeline: Timeline, cleared: list[Standing]
) -> datetime | None:
    """Now; for a day that is over, just after the last gate that is `cleared`."""
    moments = [earlier] if earlier else []
    if now < timeline.end:
        moments.append(now.replace(microsecond=0))
    else:
        moments += [market.closes + timedelta(minutes=1) for market in cleared if market.closes]
    return max(moments, default=None)


def next_closing(
    now: datetime, markets: list[Standing], cleared: list[Standing], *, bids_intraday: bool
) -> datetime | None:
    """The gate that the new plan will bid at, unless that has passed."""
    last = max(
        (one.closes for one in markets if one.closes and (one.held or one in cleared)), default=now
    )
    ahead = (
        market.closes
        for market in markets
        if not (market.held or market in cleared)
        and market.closes
        and market.closes > now
        and (market.kind != "intraday" or (bids_intraday and market.closes > last))
    )
    return next(ahead, None)
