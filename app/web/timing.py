"""Reads a time that was typed into a form."""

from datetime import UTC, datetime

from app.problems import invalid
from solver_core.base.timeline import Timeline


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
