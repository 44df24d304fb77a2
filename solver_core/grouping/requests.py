"""Decides which devices to group, and rewrites a request with the groups in their place."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Any

from solver_core.assets.asset import Asset
from solver_core.assets.ev_fleet.extent import group_count
from solver_core.assets.ev_fleet.schema import RelaxedFleet
from solver_core.assets.setting import Setting
from solver_core.assets.storage.group import StorageGroup
from solver_core.grouping.batteries import Group
from solver_core.grouping.storages import group_storages
from solver_core.grouping.sums import (
    Sum,
    classes_of,
    sum_of,
    with_scenarios_summed,
    with_series_summed,
)
from solver_core.results.fleets import Fleets, Part
from solver_core.schema.request import AssetState, ScheduleRequest
from solver_core.schema.setting import setting_of

if TYPE_CHECKING:
    import xarray as xr

FEWEST_STORAGES, MOST_STORAGE_GROUPS = 24, 36
# The most storages² × steps × scenarios to plan ungrouped. Time grows with the storages squared.
_MOST_WORK_ONE_BY_ONE = 2e6
# With fewer storages for each generator, grouping saves less time than solving its bound takes.
_STORAGES_PER_GENERATOR = 3
FEWEST_SUMMED = 500
# Groups × √(steps × scenarios), which keeps a solve to a minute or two.
_STORAGE_EFFORT = 600


@dataclass(frozen=True)
class Grouping:
    """A request as it was `given`, and the grouped requests that are solved in its place.

    The plan comes from `planned`. Where grouping restricts the devices, the bound comes from
    `bounding`. `parts` says which device is in which group, and `sums` lists the renewables and
    loads that were added up.
    """

    given: ScheduleRequest
    planned: ScheduleRequest
    bounding: ScheduleRequest | None = None
    uncounted_profit: float = 0
    """The most that the devices can earn in a scenario beyond `bounding`; it adds to the bound."""
    parts: Sequence[Part] = ()
    sums: Sequence[Sum] = ()

    @property
    def fleets(self) -> Fleets | None:
        return None if self.planned is self.given else Fleets(self.planned, self.parts)

    def scenarios(self, scenarios: "xr.Dataset") -> "xr.Dataset":
        """Add up the members' series in `scenarios`. Those of `planned` come back unchanged."""
        return with_scenarios_summed(scenarios, self.sums, self.planned.portfolio)


def has_groups(request: ScheduleRequest) -> bool:
    storages = (isinstance(unit, StorageGroup) for unit in request.portfolio.storages)
    return any(storages) or bool(request.options.session_groups)


def scenario_count(request: ScheduleRequest) -> int:
    if request.scenarios:
        return len(request.scenarios)
    return request.uncertainty.counts[1] if request.uncertainty else 1


def grouped(
    request: ScheduleRequest, scenarios: int | None = None, *, sessions: bool = True
) -> Grouping:
    """Groups the devices of a prepared request, where it has enough of them to need that.

    The number of groups depends on that of the `scenarios`, which is the request's own by default.
    Turn `sessions` off where cars become known one by one, since they cannot be grouped then.
    """
    setting, scenarios = setting_of(request), scenarios or scenario_count(request)
    sums = _sums(request, setting)
    most_groups = _storage_groups(request, setting.timeline.steps * scenarios)
    storages = group_storages(setting, most_groups, _ids(request, "storage"))
    session_groups = group_count(setting, scenarios) if sessions else 0
    if not (sums or storages.parts or session_groups or request.options.session_groups):
        return Grouping(request, request)
    parts = [Part(unit.id, each.unit.id, 1) for each in sums for unit in each.members]
    parts += storages.parts
    options = {"storage_groups": 0, "session_groups": session_groups}
    summed = with_series_summed(request, sums) if sums else request
    summed = summed.model_copy(update={"options": request.options.model_copy(update=options)})
    planned = _with_groups(summed, parts, sums, storages.planned)
    is_exact = not (storages.parts or session_groups)
    bounding = None if is_exact else _with_groups(summed, parts, sums, storages.bounding)
    if bounding and session_groups:
        fleets = [RelaxedFleet(**dict(fleet)) for fleet in request.portfolio.ev_fleets]
        portfolio = bounding.portfolio.model_copy(update={"ev_fleets": fleets})
        bounding = bounding.model_copy(update={"portfolio": portfolio})
    return Grouping(request, planned, bounding, storages.uncounted_profit, parts, sums)


def _storage_groups(request: ScheduleRequest, cells: int) -> int:
    """How many storage groups fit a model of `cells` steps × scenarios; 0 means no grouping."""
    if request.options.storage_groups is not None:
        return request.options.storage_groups
    units = len(request.portfolio.storages)
    if units < FEWEST_STORAGES or units**2 * cells <= _MOST_WORK_ONE_BY_ONE:
        return 0
    if units < _STORAGES_PER_GENERATOR * len(request.portfolio.generators):
        return 0
    # A storage has four columns in a step, and two more for each direction of a reserve product.
    # Many products also bind more tightly, so they count twice.
    directions = sum(len(product.directions) for product in request.market.reserve_products)
    effort = _STORAGE_EFFORT * min(1, 8 / (4 + 2 * directions)) ** 2
    return min(max(round(effort / math.sqrt(cells)), 4), MOST_STORAGE_GROUPS)


def _sums(request: ScheduleRequest, setting: Setting) -> list[Sum]:
    """The renewables and loads to add up.

    The choice depends on the request alone, so that a settlement has the same sums as its plan.
    """
    portfolio, options = request.portfolio, request.options
    units = len(portfolio.renewables) + len(portfolio.loads)
    most_groups = _storage_groups(request, setting.timeline.steps * scenario_count(request))
    with_storages = 0 < most_groups < len(portfolio.storages)
    if options.storage_groups == 0 or not (with_storages or units >= FEWEST_SUMMED):
        return []
    ids = {kind: _ids(request, kind) for kind in ("renewable", "load")}
    fewest = min(FEWEST_STORAGES, (options.storage_groups or FEWEST_STORAGES) + 1)
    return [
        sum_of(setting, members, ids[type(members[0]).__name__.lower()])
        for members in classes_of(request, setting)
        if len(members) >= fewest
    ]


def _ids(request: ScheduleRequest, kind: str) -> Iterator[str]:
    """Yields ids for new groups, skipping any that the portfolio already uses."""
    entries: list[Any] = request.portfolio.units(object)
    taken = {entry.id.split(".")[0] for entry in entries}
    return (name for number in count(1) if (name := f"{kind}_group_{number}") not in taken)


def _with_groups(
    request: ScheduleRequest, parts: Sequence[Part], sums: Sequence[Sum], storages: Sequence[Group]
) -> ScheduleRequest:
    """Returns the request with the groups and their states in place of their members."""
    members, portfolio = {part.member for part in parts}, request.portfolio
    groups: dict[str, list[Asset]] = {
        "storages": [unit for unit, _ in storages],
        "renewables": [each.unit for each in sums if hasattr(each.unit, "capacity_mw")],
        "loads": [each.unit for each in sums if not hasattr(each.unit, "capacity_mw")],
    }
    lists = {
        name: [unit for unit in getattr(portfolio, name) if unit.id not in members] + own
        for name, own in groups.items()
    }
    state = {name: own for name, own in request.state.items() if name not in members}
    state |= {unit.id: own for unit, own in storages} | {
        each.unit.id: AssetState() for each in sums
    }
    return request.model_copy(
        update={"portfolio": portfolio.model_copy(update=lists), "state": state}
    )
