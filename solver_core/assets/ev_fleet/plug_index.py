"""Moves expressions between the entries of single cars and the steps of their fleets."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from solver_core.algebra.expressions import LinearExpression
from solver_core.assets.context import AssetBuilder
from solver_core.assets.ev_fleet.groups import modelled_plugs
from solver_core.assets.ev_fleet.plugs import Flags, Indices
from solver_core.assets.ev_fleet.schema import EvFleet
from solver_core.base.series import Floats

DIM = "ev_fleet"
PLUG = ("scenario", "plug")
FLEET = (DIM, "scenario", "step")


def by_plug(values: ArrayLike) -> xr.Variable:
    return xr.Variable(PLUG, values)


def summed_into(
    values: LinearExpression, dim: str, place: Indices, used: Flags, into: str, size: int
) -> LinearExpression:
    """Sums over `dim` into a dimension of `size`. `place` and `used` are over (scenario, `dim`)."""
    dims, members = ("scenario", into, "member"), _members(place, used, size)
    taken = values.take(dim, xr.Variable(dims, members.clip(min=0)))
    return (taken * xr.Variable(dims, members >= 0)).sum("member")


def _members(place: Indices, used: Flags, size: int) -> Indices:
    """(scenario, place, member): the entries that each place has, and −1 after its last."""
    scenario, entry = np.nonzero(used)
    cell = scenario * size + place[used]
    order = np.argsort(cell, kind="stable")
    cell, entry = cell[order], entry[order]
    rank = np.arange(len(cell)) - np.searchsorted(cell, cell)
    members = np.full((len(used) * size, rank.max(initial=0) + 1), -1)
    members[cell, rank] = entry
    return members.reshape(len(used), size, -1)


class PlugIndex:
    """Registers the `plug` dimension, and knows each entry's fleet, step and neighbours."""

    def __init__(self, model: AssetBuilder, fleets: Sequence[EvFleet]) -> None:
        context = model.context
        self.plugs = plugs = modelled_plugs(context.setting, context.scenarios, fleets)
        self._fleets, self._steps = len(fleets), context.timeline.steps
        scenarios, count = plugs.used.shape
        model.dimension("plug", range(count))
        entries = zip(
            *(each[0].tolist() for each in (plugs.fleet, plugs.session, plugs.step)), strict=True
        )
        model.dated["plug"] = [((fleet, plugs.names[car]), step) for fleet, car, step in entries]
        cell = plugs.fleet * self._steps + plugs.step
        members = _members(cell, plugs.used, self._fleets * self._steps)
        members = members.reshape(scenarios, self._fleets, self._steps, -1).swapaxes(0, 1)
        self._members = xr.Variable((*FLEET, "car"), members.clip(min=0))
        self._is_member = xr.Variable((*FLEET, "car"), members >= 0)

    def total(self, of_cars: LinearExpression) -> LinearExpression:
        """The sum over each fleet's cars in each step."""
        return (of_cars.take("plug", self._members) * self._is_member).sum("car")

    def total_of(self, values: Floats) -> xr.Variable:
        """The same as `total`, for numbers."""
        return xr.Variable(FLEET, self.plugs.by_fleet(values, self._fleets, self._steps))

    def before(self, of_cars: LinearExpression) -> LinearExpression:
        """The value in the car's step before, and 0 in its first."""
        earlier = (np.arange(self.plugs.used.shape[1]) - 1).clip(min=0)
        return of_cars.take("plug", xr.Variable("plug", earlier)) * by_plug(~self.plugs.first)

    def at_last_step(self, of_cars: LinearExpression) -> LinearExpression:
        """For each entry, the value in its car's last step."""
        return of_cars.take("plug", by_plug(self.plugs.last_at))

    def for_each_car(self, of_fleets: xr.Variable) -> xr.Variable:
        """Spreads an array over fleets or steps onto the entries."""
        places = {DIM: by_plug(self.plugs.fleet), "step": by_plug(self.plugs.step)}
        return of_fleets.isel({dim: at for dim, at in places.items() if dim in of_fleets.dims})
