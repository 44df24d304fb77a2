"""How much memory a request will take to solve, once its fleets are grouped."""

from dataclasses import dataclass

from solver_core.base.errors import Fault, InvalidRequest
from solver_core.grouping.requests import grouped, plugged_steps, scenario_count
from solver_core.markets.stage import Stage
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import setting_of

_LOADED_MB = 300
_MB_PER_VARIABLE = 8e-4
# Each asset as it was given, with its series.
_MB_PER_ASSET_AND_STEP = 2e-4
_MB_PER_SAMPLE_AND_STEP = 1.2e-4


@dataclass(frozen=True)
class Size:
    """`assets` are those of the model, with programmes, lines and reserve products."""

    steps: int
    scenarios: int
    assets: int
    variables: dict[str, int]
    """Of one scenario, by what they are for."""
    other_mb: float

    @property
    def memory_mb(self) -> float:
        return self.other_mb + _MB_PER_VARIABLE * self.scenarios * sum(self.variables.values())

    def require_within(self, most_mb: float, source: str) -> None:
        """Raises InvalidRequest. `source` says where the limit comes from."""
        if self.memory_mb <= most_mb:
            return
        fitting = int(self.scenarios * (most_mb - self.other_mb) / (self.memory_mb - self.other_mb))
        largest = max(self.variables, key=self.variables.__getitem__)
        remedies = [f"at most {fitting:,} scenarios"] * (fitting > 0)
        remedies += ["fewer or longer steps", f"fewer {largest}, which take most of it"]
        remedies += ["fewer samples"] * (self.other_mb > most_mb / 2)
        detail = (
            f"needs about {self.memory_mb:,.0f} MB of memory for {self.steps:,} steps, "
            f"{self.scenarios:,} scenarios and {self.assets:,} assets after grouping, and "
            f"{source} is {most_mb:,.0f} MB. Use {', or '.join(remedies)}"
        )
        raise InvalidRequest([Fault("#", detail)])


def size_of(request: ScheduleRequest) -> Size:
    """`request` is prepared. A re-dispatch with no market open has one scenario."""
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
    sessions, plugged = plugged_steps(request, setting)
    if sessions:
        share = min(1, (planned.options.session_groups or sessions) / sessions)
        holds = any(fleet.reserve for fleet in portfolio.ev_fleets)
        variables["sessions"] = round(share * plugged * (5 + holds * for_reserve))
    samples = request.uncertainty.counts[0] if request.uncertainty and not is_dispatch else 0
    per_step_mb = _MB_PER_ASSET_AND_STEP * len(request.portfolio.assets)
    other_mb = _LOADED_MB + steps * (per_step_mb + _MB_PER_SAMPLE_AND_STEP * samples)
    assets = len(portfolio.assets) + len(portfolio.programmes) + lines + len(products)
    return Size(steps, scenarios, assets, variables, other_mb)
