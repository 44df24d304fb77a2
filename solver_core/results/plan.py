"""A published plan: the day-ahead decisions and what follows from them in every scenario."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from solver_core.base.timeline import Timeline
from solver_core.markets.stage import Stage
from solver_core.results.fleets import Fleets
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Decisions, Summary

if TYPE_CHECKING:
    import xarray as xr


def _no_devices() -> "xr.Dataset":
    import xarray as xr

    return xr.Dataset()


@dataclass(frozen=True)
class Dispatch:
    """What the plant does in each scenario. `step` counts from 0; other labels are ids.

    `assets` (scenario, asset, step), NaN where a kind has no such quantity:
        every kind: power_mw (injection, with deployed reserve), reactive_mvar
        by kind: the `published` quantities of its `schema.py`
        Quantities of kinds that the portfolio lacks are left out. `kind` labels each asset.
    `reserve`, where `holder` is each asset and programme with reserve terms and
    `direction` is up and down. A programme's figures are those asked, before its response ratio:
        held_mw, deployed_mw (scenario, holder, product, direction, step)
        own_use_mw (scenario, holder, direction, step): customers called for the plant's balance
        delivered_mw, undelivered_mw, unbacked_mw (scenario, product, direction, step)
    `grid` (scenario, step):
        export_mw, loss_mw, cleared_mw (day-ahead), intraday_mw, surplus_mw, shortage_mw,
        backup_used_mw (a deviation settled at the day-ahead price; positive is surplus)
    `devices` holds what kinds publish about the devices inside their assets, such as each car.
    """

    assets: "xr.Dataset"
    reserve: "xr.Dataset"
    grid: "xr.Dataset"
    devices: "xr.Dataset" = field(default_factory=_no_devices)


@dataclass(frozen=True)
class Plan:
    """An audited plan.

    `request` has its defaults and seed filled in.
    `scenarios` holds the inputs as given or drawn, before availability and price response:
        probability (scenario)
        day_ahead_price, shortage_price, surplus_price (scenario, step), and intraday_price if open
        power_mw (scenario, asset, step), for renewables and loads
        tariff, base_tariff (scenario, load, step)
        capacity_price, activation_price, call_share (scenario, product, step)
        response_ratio (scenario, programme, step)
    `profit` (scenario, component) has the components of `ProfitBreakdown`.
    `network` is the AC power flow of the dispatch:
        voltage_pu (scenario, bus, step)
        p_mw, q_mvar (at the from end), apparent_mva (the larger end) (scenario, line, step),
        with `line` counting the request's lines from 0
        export_mw, loss_mw (scenario, step)
    `fleets` is set where devices were planned in groups, which then stand in their place.
    """

    request: ScheduleRequest
    summary: Summary
    decisions: Decisions
    scenarios: "xr.Dataset"
    dispatch: Dispatch
    profit: "xr.DataArray"
    network: "xr.Dataset | None"
    fleets: Fleets | None = None
    stage: Stage = field(init=False, repr=False, compare=False)

    @property
    def grouped(self) -> "Plan":
        """The plan as it was solved, whose request has the groups in place of their devices."""
        return replace(self, request=self.fleets.request, fleets=None) if self.fleets else self

    def __post_init__(self) -> None:
        object.__setattr__(self, "stage", Stage(self.request))

    @property
    def timeline(self) -> Timeline:
        return Timeline.of(self.request.horizon)
