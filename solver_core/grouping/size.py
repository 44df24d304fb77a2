"""Estimates the memory that a solve will take, so that too large a request is refused at once."""

from collections import Counter
from dataclasses import dataclass

from solver_core.assets.ev_fleet.extent import extent_of
from solver_core.base.errors import Fault, InvalidRequest
from solver_core.grouping.requests import grouped, scenario_count
from solver_core.markets.stage import Stage
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import setting_of

_LOADED_MB = 300
_MB_PER_VARIABLE = 8e-4
# Each asset as it was given, with its series.
_MB_PER_ASSET_AND_STEP = 2e-4
_MB_PER_SAMPLE_AND_STEP = 1.2e-4
# Groups shrink the model, but each car's own steps are still worked out, a scenario at a time.
_MB_PER_PLUGGED_STEP = 4.5e-4
_MB_PER_LISTED_SESSION = 2e-3
_MB_PER_CAR_AND_SCENARIO = 3e-4


@dataclass(frozen=True)
class Size:
    """A request's size after grouping. `assets` also counts programmes, lines and products."""

    steps: int
    scenarios: int
    assets: int
    each_scenario_mb: dict[str, float]
    """What every scenario takes, by what it is for."""
    once_mb: dict[str, float]
    """What does not grow with the scenarios, by what it is for."""

    @property
    def memory_mb(self) -> float:
        scenarios_mb = self.scenarios * sum(self.each_scenario_mb.values())
        return _LOADED_MB + sum(self.once_mb.values()) + scenarios_mb

    def require_within(self, most_mb: float, source: str) -> None:
        """Raises InvalidRequest, with what to reduce, if the solve needs more than `most_mb`.

        `source` names the setting that the limit comes from.
        """
        if self.memory_mb <= most_mb:
            return
        spare_mb = most_mb - _LOADED_MB - sum(self.once_mb.values())
        fitting = int(spare_mb / sum(self.each_scenario_mb.values()))
        parts_mb = Counter(
            {name: self.scenarios * mb for name, mb in self.each_scenario_mb.items()}
        )
        parts_mb.update(self.once_mb)
        [(largest, _)] = parts_mb.most_common(1)
        remedies = [f"at most {fitting:,} scenarios"] * (fitting > 0)
        remedies += ["fewer or longer steps", f"fewer {largest}, which take most of it"]
        detail = (
            f"needs about {self.memory_mb:,.0f} MB of memory for {self.steps:,} steps, "
            f"{self.scenarios:,} scenarios and {self.assets:,} assets after grouping, and "
            f"{source} is {most_mb:,.0f} MB. Use {', or '.join(remedies)}"
        )
        raise InvalidRequest([Fault("#", detail)])


def size_of(request: ScheduleRequest) -> Size:
    """Estimates the size of a prepared request. A re-dispatch with no bids has one scenario."""
    is_dispatch = Stage(request).is_dispatch
    scenarios = 1 if is_dispatch else scenario_count(request)
    planned, setting = grouped(request, scenarios).planned, setting_of(request)
    portfolio, products, steps = (
        planned.portfolio,
        planned.market.reserve_products,
        setting.timeline.steps,
    )
    for_reserve = 2 * sum(len(product.directions) for product in products)
    lines = len(portfolio.network.lines) if portfolio.network else 0
    variables = {"lines": 2 * lines * steps, "reserve products": (4 + for_reserve) * steps}
    for kind, units in portfolio.by_kind:
        holders = sum(bool(getattr(unit, "reserve", None)) for unit in units)
        each_step = len(units) * (1 + len(kind.published)) + holders * for_reserve
        variables[f"{kind.noun}s"] = each_step * steps
    extent = extent_of(setting)
    if extent.sessions:
        share = min(1, (planned.options.session_groups or extent.sessions) / extent.sessions)
        holds = any(fleet.reserve for fleet in portfolio.ev_fleets)
        variables["sessions"] = round(share * extent.plugged_steps * (5 + holds * for_reserve))
    each_scenario_mb = {name: _MB_PER_VARIABLE * count for name, count in variables.items()}
    if extent.sessions:
        each_scenario_mb["sessions"] += _MB_PER_CAR_AND_SCENARIO * extent.cars
    samples = request.uncertainty.counts[0] if request.uncertainty and not is_dispatch else 0
    plugged_mb = _MB_PER_PLUGGED_STEP * extent.plugged_steps
    once_mb = {
        "assets": _MB_PER_ASSET_AND_STEP * len(request.portfolio.assets) * steps,
        "samples": _MB_PER_SAMPLE_AND_STEP * samples * steps,
        "sessions": _MB_PER_LISTED_SESSION * extent.listed + plugged_mb,
    }
    assets = len(portfolio.assets) + len(portfolio.programmes) + lines + len(products)
    return Size(steps, scenarios, assets, each_scenario_mb, once_mb)
