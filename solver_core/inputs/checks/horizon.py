"""Checks the horizon, and refuses sizes that no machine could work through."""

from datetime import date, datetime, time, timedelta
from difflib import get_close_matches
from functools import cache
from zoneinfo import available_timezones

from solver_core.base.review import Review
from solver_core.base.timeline import Horizon, Timeline
from solver_core.schema.request import ScheduleRequest

YEARS = range(1970, 2200)
MOST_STEPS = 10_000
MOST_DRAWS = 25_000_000
MOST_VALUES = 100_000_000


@cache
def _zones() -> set[str]:
    return available_timezones() - {"localtime"}  # That one differs from machine to machine.


def check_zone(review: Review, name: str) -> bool:
    if name not in _zones():
        close = get_close_matches(name[:128].title(), _zones(), 1)
        review.fault(
            f"'{name[:128]}' is an unknown time zone; give an IANA name such as "
            f"'{close[0] if close else 'Europe/Copenhagen'}'"
        )
    return name in _zones()


def check_clock(review: Review, horizon: Horizon) -> bool:
    """Whether the time zone and the step length are usable."""
    has_zone = check_zone(review.at("timezone"), horizon.timezone)
    return has_zone and isinstance(horizon.step_minutes, int)


def check_day(review: Review, horizon: Horizon, day: object) -> Timeline | None:
    """Returns the steps of `day`, or None after noting a fault. `check_clock` must have passed."""
    if not check_year(review, day):
        return None
    timeline = Timeline.of(horizon.model_copy(update={"delivery_day": day}))
    assert isinstance(day, date)
    midnight = datetime.combine(day + timedelta(1), time(), timeline.zone)
    if timeline.steps == 0 or timeline.end.timestamp() != midnight.timestamp():
        review.fault(
            f"{day} in {horizon.timezone} is no whole number of {horizon.step_minutes}-minute steps"
        )
        return None
    return timeline


def check_horizon(review: Review, horizon: Horizon) -> Timeline | None:
    has_clock = check_clock(review, horizon)
    given = [name for name in ("start", "steps") if getattr(horizon, name) is not None]
    if horizon.delivery_day is not None:
        for name in given:
            review.at(name).fault("give either delivery_day, or start with steps, but not both")
        if given or not has_clock:
            return None
        return check_day(review.at("delivery_day"), horizon, horizon.delivery_day)
    if not given:
        review.fault("needs either delivery_day, or start with steps")
    elif len(given) == 1:
        review.at("steps" if horizon.steps is None else "start").fault(
            f"is required with {given[0]}"
        )
    elif horizon.steps and horizon.steps > MOST_STEPS:
        review.at("steps").fault(f"must be at most {MOST_STEPS:,}")
    elif check_year(review.at("start"), horizon.start) and isinstance(horizon.steps, int):
        return Timeline.of(horizon) if has_clock else None
    return None


def check_size(review: Review, request: ScheduleRequest, timeline: Timeline) -> bool:
    """Whether the scenarios can be drawn and held in memory at all."""
    before, steps = len(review.faults), timeline.steps
    with_series = len(request.portfolio.assets) - len(request.portfolio.storages)
    series = with_series + 3 * len(request.market.reserve_products) + 3
    counts: list[tuple[Review, int]] = []
    if request.uncertainty:
        samples, scenarios = request.uncertainty.counts
        counts.append((review.at("uncertainty", "scenarios"), scenarios))
        if samples > MOST_DRAWS // steps:
            review.at("uncertainty", "samples").fault(
                f"must be at most {MOST_DRAWS // steps:,} with {steps} steps"
            )
    else:
        place = review.at("scenarios" if request.scenarios else "portfolio")
        counts.append((place, len(request.scenarios or [None])))
    if request.validation:
        counts.append((review.at("validation", "scenarios"), request.validation.scenarios))
    for place, count in counts:
        if count > MOST_VALUES // (steps * series):
            place.fault(
                f"is too large: {steps} steps of {series} series leave room for at most "
                f"{MOST_VALUES // (steps * series):,} scenarios"
            )
    return len(review.faults) == before


def check_year(review: Review, moment: object) -> bool:
    if isinstance(moment, date) and moment.year not in YEARS:
        review.fault(f"must lie in the years {YEARS[0]} to {YEARS[-1]}")
    return isinstance(moment, date) and moment.year in YEARS
