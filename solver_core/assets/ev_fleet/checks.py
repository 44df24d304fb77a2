"""EV fleets: checks the times and names of sessions, and warns of those that the horizon cuts."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from solver_core.assets.checks import Checks, standby_warnings
from solver_core.assets.ev_fleet.listed import forecast_names, named, overlaps
from solver_core.assets.ev_fleet.schema import EvFleet, FleetState, Session
from solver_core.assets.setting import Setting
from solver_core.base.review import Review, check_unique, listing
from solver_core.base.series import instant_text


def _sessions(review: Review, fleet: EvFleet, sessions: Sequence[Session]) -> None:
    names = (one.id or f"#{number}" for number, one in enumerate(sessions, 1))
    check_unique((review.at(index, "id"), name) for index, name in enumerate(names))
    for index, one in enumerate(sessions):
        readable = isinstance(one.arrive, datetime) and isinstance(one.depart, datetime)
        if readable and one.depart <= one.arrive:
            review.at(index, "depart").fault(f"must be after arrive ({instant_text(one.arrive)})")


def _state(review: Review, fleet: EvFleet, state: FleetState) -> None:
    _sessions(review.at("sessions"), fleet, state.sessions or [])
    now = review.measured_at or (review.timeline and review.timeline.start)
    for index, one in enumerate(state.sessions or []):
        if now and isinstance(one.arrive, datetime) and one.arrive >= now:
            review.at("sessions", index, "arrive").fault(
                f"must be before {'as_of' if review.measured_at else 'the horizon starts'} "
                f"({instant_text(now)}); later cars belong under forecasts.sessions"
            )


def _not_recognised(
    lists: Sequence[Sequence[Session]], known: Sequence[Session], now: datetime
) -> set[str]:
    """Sessions with no id that may be cars of the state which match no forecast."""
    scenarios = [named(own) for own in lists if known]
    recognised = forecast_names(scenarios, known, now)
    if len(recognised) >= len(known):
        return set()
    unnamed = [(name, one) for own in scenarios for name, one in own.items() if one.id is None]
    arrived = {name for name, one in unnamed if one.arrive < now < one.depart}
    return (arrived & {name for name, one in unnamed if one.arrive >= now}) - recognised


def _warnings(setting: Setting) -> Iterator[str]:
    timeline, grid = setting.timeline, setting.plant.grid
    for fleet in setting.plant.units(EvFleet):
        known = setting.states[fleet.id].sessions
        lists = [one.sessions.get(fleet.id, []) for one in (setting.forecasts, *setting.scenarios)]
        listed = [pair for each in lists for pair in named(each).items()]
        listed += named(known or [], "state #").items()
        inside = [(name, one) for name, one in listed if overlaps(one, timeline)]
        inside = [(name, one) for name, one in inside if one.depart > setting.now]
        if listed and not inside:
            yield f"No session of '{fleet.id}' lies within the horizon."
        if known is None and (early := {n for n, one in inside if one.arrive < setting.now}):
            yield (
                f"Sessions {listing(early)} of '{fleet.id}' arrive before the plan starts, and are "
                f"taken to need all their energy still. state.{fleet.id}.sessions says otherwise."
            )
        if unclear := _not_recognised(lists, known or [], setting.now):
            yield (
                f"The scenarios differ on whether sessions {listing(unclear)} of '{fleet.id}' have "
                f"arrived. They have no id, and are taken to be other cars than those in "
                f"state.{fleet.id}.sessions. Give the sessions ids if they are the same."
            )
        if late := {name for name, one in inside if one.depart > timeline.end}:
            yield (
                f"Sessions {listing(late)} of '{fleet.id}' depart after the horizon. The plan "
                "need give them only what their chargers and the connection could not give after "
                "its end, with the site's other demand as it was a day earlier."
            )
        widest_mw = max(grid.import_limit_mw, grid.export_limit_mw)
        if large := {name for name, one in inside if one.charge_mw > widest_mw > 0}:
            yield (
                f"Sessions {listing(large)} of '{fleet.id}' have a charge_mw above the grid's "
                "limits. Check that it is in MW, not kW."
            )
    yield from standby_warnings(setting.plant.units(EvFleet))


CHECKS = Checks(state=_state, records=_sessions, warnings=_warnings)
