"""Sessions as a request lists them: their names, and which of them are one and the same car.

A car that is plugged in appears in the state, and as a rule also in the forecasts, where the
scenarios may differ on whether it has come yet. It must be planned once.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Protocol

from solver_core.base.timeline import Timeline

# A mean of equal times over scenarios is off by a rounding error.
SAME_TIME_S = 1e-3
_HANDED_ON = re.compile(r"(#\d+) of \d{4}-\d\d-\d\d")


class Stay(Protocol):
    """The fields of `schema.Session`. That module imports this one, to describe the kind."""

    @property
    def id(self) -> str | None: ...
    @property
    def arrive(self) -> datetime: ...
    @property
    def depart(self) -> datetime: ...
    @property
    def energy_mwh(self) -> float: ...
    @property
    def charge_mw(self) -> float: ...
    @property
    def discharge_mw(self) -> float: ...
    @property
    def spare_mwh(self) -> float: ...


class Fleet(Protocol):
    """As much of `schema.EvFleet` as laying out and grouping its sessions needs."""

    @property
    def id(self) -> str: ...
    @property
    def charge_efficiency(self) -> float: ...
    @property
    def discharge_efficiency(self) -> float: ...
    @property
    def reserve(self) -> object: ...


Named = Mapping[str, Stay]


def named(sessions: Sequence[Stay], mark: str = "#") -> dict[str, Stay]:
    """Each session by its id, or without one by its place in the list."""
    return {one.id or f"{mark}{number}": one for number, one in enumerate(sessions, 1)}


def overlaps(session: Stay, timeline: Timeline) -> bool:
    return session.arrive < timeline.end and session.depart > timeline.start


def lasting_name(name: str, arrive: datetime) -> str:
    """The id that a car is handed on with. Its place names another car in the next day's list."""
    return f"{name} of {arrive:%Y-%m-%d}" if re.fullmatch(r"#\d+", name) else name


def listed_name(name: str) -> str:
    """Undoes `lasting_name`."""
    return handed_on[1] if (handed_on := _HANDED_ON.fullmatch(name)) else name


def still_expected(
    scenarios: Sequence[Named], known: Sequence[Stay], now: datetime
) -> list[dict[str, Stay]]:
    """Each scenario's sessions that are yet to come, given the cars `known` to be there `now`.

    A car that is there comes in no scenario a second time. One that should be there by one
    scenario, but is not, is late: it comes as the first scenario has it that still expects it.
    """
    arrived = forecast_names(scenarios, known, now)
    coming: dict[str, Stay] = {}
    for sessions in reversed(scenarios):
        coming |= {name: one for name, one in sessions.items() if one.arrive >= now}
    return [
        {
            name: one if one.arrive >= now else coming[name]
            for name, one in sessions.items()
            if name in coming and name not in arrived and one.depart > now
        }
        for sessions in scenarios
    ]


def forecast_names(scenarios: Sequence[Named], known: Sequence[Stay], now: datetime) -> set[str]:
    """The names that the `known` cars have in the forecasts.

    An id names the same stay unless every scenario has it begin after the known one ends. A
    session with no id must have arrived in some scenario, and is then recognised by the name that
    it was handed on with, or else by its departure and its charger.
    """
    versions: dict[str, list[Stay]] = defaultdict(list)
    for sessions in scenarios:
        for name, one in sessions.items():
            versions[name].append(one)
    found: set[str] = set()
    strangers: list[Stay] = []
    for car in known:
        name = listed_name(car.id or "")
        before = max(now, car.depart) if name == car.id else now
        if any(one.arrive < before for one in versions.get(name, ())):
            found.add(name)
        else:
            strangers.append(car)
    return found | _lookalikes(strangers, versions, found, now)


def _lookalikes(
    cars: Sequence[Stay], versions: Mapping[str, Sequence[Stay]], taken: set[str], now: datetime
) -> set[str]:
    """For each car at most one session with no id, and with the car's departure and charger."""
    alike: dict[tuple[datetime, float], list[str]] = defaultdict(list)
    # Those that have arrived in every scenario are the likeliest, and are taken from the end.
    for name in sorted(versions, key=lambda name: max(one.arrive for one in versions[name]))[::-1]:
        for one in versions[name]:
            if one.id is None and one.arrive < now:
                alike[one.depart, one.charge_mw].append(name)
    found = set(taken)
    for car in cars:
        names = alike[car.depart, car.charge_mw]
        while names and names[-1] in found:
            names.pop()
        found.update(names[-1:])
    return found
