"""Reactive power from units that can give it: a usual share of the load's, and more on need.

Losses are linear in the model, so a free reactive output would always sit at one of its limits
and overshoot. Instead a running unit gives the share that makes the feeder's losses least.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from solver_core.assets.fleet import Fleet
from solver_core.model.draft import Draft
from solver_core.model.feeder import impedances
from solver_core.model.linear import as_array, spread
from solver_core.problem import Floats

_SWEEPS = 8


def with_reactive_support(draft: Draft, fleets: list[Fleet]) -> list[Fleet]:
    """reactive = usual × running + extra, and |reactive| ≤ max_mvar × running."""
    network = draft.problem.request.portfolio.network
    if network is None or not any(as_array(fleet.max_mvar).values.any() for fleet in fleets):
        return fleets
    buses = [network.buses.index(str(asset.bus)) for fleet in fleets for asset in fleet.assets]
    resistance = impedances(network)[0].real[np.ix_(buses, buses)]
    sizes = [draft.sizes(("scenario", "step", fleet.kind)) for fleet in fleets]
    given, most = (
        np.concatenate(
            [spread(getattr(f, name), s) for f, s in zip(fleets, sizes, strict=True)], -1
        )
        for name in ("typical_mvar", "max_mvar")
    )
    usual = _least_loss_mvar(resistance, given, most[0, 0])
    by_fleet = np.split(usual, np.cumsum([len(fleet.assets) for fleet in fleets])[:-1], axis=-1)
    return [
        _supporting(draft, fleet, xr.Variable(list(size), mvar))
        for fleet, size, mvar in zip(fleets, sizes, by_fleet, strict=True)
    ]


def _least_loss_mvar(resistance: Floats, given_mvar: Floats, max_mvar: Floats) -> Floats:
    """Minimise q·R·q by projected gradient steps, which treat the units alike in any order."""
    units = np.flatnonzero(max_mvar)
    among, most = resistance[np.ix_(units, units)], max_mvar[units]
    pull = given_mvar @ resistance[:, units]
    step = most / (abs(among) @ most).clip(min=1e-12)
    mvar = np.zeros(pull.shape)
    for _ in range(_SWEEPS):
        mvar = (mvar - (pull + mvar @ among) * step).clip(-most, most)
    usual = np.zeros(given_mvar.shape)
    usual[..., units] = mvar
    return usual


def _supporting(draft: Draft, fleet: Fleet, usual_mvar: xr.Variable) -> Fleet:
    max_mvar = as_array(fleet.max_mvar)
    if not max_mvar.values.any():
        return fleet
    dims = ("scenario", fleet.kind, "step")
    extra = []
    for name, room_mvar in (("more", max_mvar - usual_mvar), ("less", max_mvar + usual_mvar)):
        mvar = draft.variable(f"{fleet.kind}_reactive_{name}", dims, upper=room_mvar)
        rows = mvar <= fleet.running * room_mvar
        draft.constrain(f"{fleet.kind}_reactive_{name}_if_running", rows, lazy=True)
        draft.prefer_less(mvar)
        extra.append(mvar)
    extra_mvar = extra[0] - extra[1]
    return replace(
        fleet,
        reactive_mvar=fleet.reactive_mvar + fleet.running * usual_mvar + extra_mvar,
        extra_mvar=extra_mvar,
        typical_mvar=usual_mvar * (as_array(fleet.typical_mw) > 0) + fleet.typical_mvar,
    )
