"""What each member of a group does, worked out from the group's dispatch when it is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from solver_core.assets.load.schema import Load
from solver_core.assets.storage.schema import Storage
from solver_core.base.series import Floats, to_steps
from solver_core.results.plan import Plan
from solver_core.results.view import values_of
from solver_core.schema.setting import setting_of

DIMS = ("asset", "scenario", "step")
Quantities = dict[str, Floats]


class Members:
    """Splits the dispatch of a plan's groups among their devices.

    Arrays are (member, scenario, step), for the `scenarios` at the positions given.
    """

    def __init__(self, plan: Plan, scenarios: Sequence[int] | None = None) -> None:
        assert plan.fleets is not None
        self._plan, self._setting = plan, setting_of(plan.request)
        self._scenarios = list(
            range(plan.scenarios.sizes["scenario"]) if scenarios is None else scenarios
        )
        self._assets = plan.dispatch.assets.isel(scenario=self._scenarios)
        self._units: dict[str, Any] = {unit.id: unit for unit in plan.request.portfolio.assets}
        self._groups: dict[str, Any] = {one.id: one for one in plan.fleets.request.portfolio.assets}
        self.shares: dict[str, dict[str, float]] = {}
        self.of_group: dict[str, list[str]] = {}
        for member, group, share in plan.fleets.parts:
            self.shares.setdefault(member, {})[group] = share
            self.of_group.setdefault(group, []).append(member)

    @cached_property
    def storages(self) -> list[Storage]:
        return [unit for unit in self._plan.request.portfolio.storages if unit.id in self.shares]

    def dispatch(self, ids: Sequence[str]) -> xr.Dataset:
        """Returns the dispatch of these members, laid out as `Dispatch.assets`."""
        shape = (len(ids), len(self._scenarios), self._setting.timeline.steps)
        quantities = {str(name): np.full(shape, np.nan) for name in self._assets}
        kinds = np.empty(len(ids), dtype=object)
        batches: dict[str | None, list[int]] = {}
        for row, name in enumerate(ids):
            is_storage = isinstance(self._units[name], Storage)
            batches.setdefault(None if is_storage else min(self.shares[name]), []).append(row)
        for group, rows in batches.items():
            units = [self._units[ids[row]] for row in rows]
            kinds[rows] = type(units[0]).__name__.lower()
            own = self.of_storages(units) if group is None else self._of_sum(group, units)
            for name, values in ({"reactive_mvar": np.zeros(1)} | own).items():
                quantities[name][rows] = values.round(12) + 0.0
        labels = {dim: self._assets[dim].values for dim in DIMS[1:]}
        coords = {**labels, "asset": np.array(ids, dtype=str), "kind": ("asset", kinds.astype(str))}
        data = xr.Dataset({name: (DIMS, values) for name, values in quantities.items()}, coords)
        return data.transpose("scenario", "asset", "step")

    def of_storages(self, units: Sequence[Storage]) -> Quantities:
        """Works out each storage's power and energy from its shares of the groups.

        A member that is less efficient than its group draws more for its share of the energy.
        """
        groups, shares = self._weights(units)
        charge_mw, discharge_mw, energy_mwh = (
            values_of(self._assets.sel(asset=[group.id for group in groups]), name, *DIMS)
            for name in ("charge_mw", "discharge_mw", "energy_mwh")
        )

        def field(of: Sequence[Storage], name: str) -> Floats:
            return np.array([getattr(unit, name) for unit in of], dtype=float)[:, None, None]

        (own_in, own_out, own_min), (into, out, least) = (
            [field(of, name) for name in ("charge_efficiency", "discharge_efficiency", "min_mwh")]
            for of in (units, groups)
        )
        own_charge_mw = _mixed(shares, charge_mw * into * out) / (own_in * own_out)
        own_discharge_mw = _mixed(shares, discharge_mw)
        return {
            "power_mw": own_discharge_mw - own_charge_mw,
            "charge_mw": own_charge_mw,
            "discharge_mw": own_discharge_mw,
            "energy_mwh": own_min + _mixed(shares, (energy_mwh - least) * out) / own_out,
        }

    def reserve(self, units: Sequence[Storage], name: str, weights: Floats) -> Floats:
        """Works out each storage's share of the reserve quantity `name`, such as `held_mw`.

        The result is summed over products and directions with `weights`. All `units` have reserve
        terms.
        """
        groups, shares = self._weights(units)
        chosen = self._plan.dispatch.reserve[[name]].sel(holder=[group.id for group in groups])
        values = values_of(chosen, name, "product", "direction", "holder", *DIMS[1:])
        return _mixed(shares, np.tensordot(weights, values, 2)[:, self._scenarios])

    def _weights(self, units: Sequence[Storage]) -> tuple[list[Storage], sparse.csr_array]:
        column: dict[str, int] = {}
        rows, columns, shares = zip(
            *(
                (row, column.setdefault(group, len(column)), share)
                for row, unit in enumerate(units)
                for group, share in self.shares[unit.id].items()
            ),
            strict=True,
        )
        return [self._groups[name] for name in column], sparse.csr_array((shares, (rows, columns)))

    def _of_sum(self, group: str, units: Sequence[Any]) -> Quantities:
        """Splits a sum of renewables or loads. Each is curtailed, or shed, by the same share."""
        whole = {str(name): one.values for name, one in self._assets.sel(asset=group).items()}
        total_mw = whole["demand_mw" if isinstance(units[0], Load) else "available_mw"]
        own_mw = self._spread(group, units, total_mw)
        share = np.divide(own_mw, total_mw, np.zeros(own_mw.shape), where=total_mw != 0)
        return {name: share * mw for name, mw in whole.items() if not np.isnan(mw).all()}

    def _spread(self, group: str, units: Sequence[Any], total_mw: Floats) -> Floats:
        """Splits a sum's available power, or its demand, among its members.

        Each starts from its own forecast. What a drawn scenario adds is shared by the room that
        each has left, and what it takes away by their power.
        """
        everyone = [self._units[name] for name in self.of_group[group]]
        given_mw, room_mw = (part.sum(axis=0) for part in self._given_and_room(everyone))
        own_mw, own_room_mw = self._given_and_room(units)
        more_mw = total_mw - given_mw
        by = np.where(more_mw > 0, own_room_mw, own_mw)
        of = np.where(more_mw > 0, room_mw, given_mw)
        evenly = np.full(by.shape, 1 / len(everyone))
        return np.asarray(own_mw + more_mw * np.divide(by, of, evenly, where=of > 0))

    def _given_and_room(self, units: Sequence[Any]) -> tuple[Floats, Floats]:
        request, timeline = self._plan.request, self._setting.timeline
        listed = {one.id: one.power_mw for one in request.scenarios or []}
        layers = [listed.get(name, {}) for name in self._assets["scenario"].values]
        forecast = request.forecasts.power_mw
        given_mw = np.array(
            [
                [
                    to_steps(layer.get(unit.id, forecast.get(unit.id, 0.0)), timeline)
                    for layer in (layers if any(layers) else layers[:1])
                ]
                for unit in units
            ]
        )
        available = np.array([[self._setting.availability(unit.id)] for unit in units])
        if isinstance(units[0], Load):
            return (given_mw.clip(min=0) * available,) * 2
        capacity_mw = np.array([[[unit.capacity_mw]] for unit in units])
        given_mw = given_mw.clip(0, capacity_mw)
        return given_mw * available, (capacity_mw - given_mw) * available


def on_average(plan: Plan) -> Plan:
    """Returns the plan with its assets' mean dispatch as its only scenario.

    A storage's dispatch is linear in its groups', so splitting this gives its own mean cheaply.
    """
    mean = plan.dispatch.assets.weighted(plan.scenarios["probability"]).mean("scenario")
    scenarios = plan.scenarios.isel(scenario=[0]).assign(probability=("scenario", [1.0]))
    assets = mean.expand_dims(scenario=scenarios["scenario"].values)
    return replace(plan, scenarios=scenarios, dispatch=replace(plan.dispatch, assets=assets))


def asset_dispatch(plan: Plan, asset: str) -> xr.Dataset | None:
    """`Dispatch.assets` for one asset, group or member of a group; None if there is no such."""
    if asset in plan.dispatch.assets.get_index("asset"):
        return plan.dispatch.assets.sel(asset=[asset])
    if plan.fleets and asset in (members := Members(plan)).shares:
        return members.dispatch([asset])
    return None


def _mixed(shares: sparse.csr_array, of_groups: Floats) -> Floats:
    flat = shares @ of_groups.reshape(len(of_groups), -1)
    return np.asarray(flat).reshape(-1, *of_groups.shape[1:])
