"""Reactive power from units that can give it: a usual share of the demand, and more on need.

The model knows losses only by their tangents, between which a free reactive output would overshoot.
So a running unit gives by default the share that makes the losses least. It may depart from that at
a small cost, the *toll*, such as to hold a voltage.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from solver_core.algebra.builder import TIE_BREAK
from solver_core.algebra.expressions import as_array, spread
from solver_core.assets.contribution import Contribution
from solver_core.base.series import Floats
from solver_core.model.builder import PlantBuilder
from solver_core.model.network.accuracy import energy_price, working_gap
from solver_core.network.circuit import Circuit

_SWEEPS = 8
# Per Mvar, as a share of the price of a MW.
_HIGHEST_TOLL = 0.005


def with_reactive_support(
    model: PlantBuilder, circuit: Circuit | None, parts: list[Contribution]
) -> list[Contribution]:
    """reactive = usual × running + extra, and |reactive| ≤ max_mvar × running."""
    if circuit is None or not any(as_array(part.max_mvar).values.any() for part in parts):
        return parts
    buses = [circuit.network.buses.index(str(asset.bus)) for part in parts for asset in part.assets]
    resistance = circuit.impedance.real[np.ix_(buses, buses)]
    sizes = [model.sizes(("scenario", "step", part.kind)) for part in parts]
    given, most = (
        np.concatenate([spread(getattr(f, name), s) for f, s in zip(parts, sizes, strict=True)], -1)
        for name in ("typical_mvar", "max_mvar")
    )
    usual = _least_loss_mvar(resistance, given, most[0, 0])
    by_part = np.split(usual, np.cumsum([len(part.assets) for part in parts])[:-1], axis=-1)
    return [
        _supporting(model, part, xr.Variable(list(size), mvar))
        for part, size, mvar in zip(parts, sizes, by_part, strict=True)
    ]


def _least_loss_mvar(resistance: Floats, given_mvar: Floats, max_mvar: Floats) -> Floats:
    """The units' reactive power q that minimises the loss q·R·q, within their ratings.

    Projected gradient steps find it, and treat the units alike in any order.
    """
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


def _supporting(model: PlantBuilder, part: Contribution, usual_mvar: xr.Variable) -> Contribution:
    """Adds one kind's departure from its usual reactive power, and returns the kind with both."""
    max_mvar = as_array(part.max_mvar)
    if not max_mvar.values.any():
        return part
    dims = ("scenario", part.kind, "step")
    toll = energy_price(model.problem) * min(working_gap(model.problem) / 2, _HIGHEST_TOLL)
    extra = []
    for name, room_mvar in (("more", max_mvar - usual_mvar), ("less", max_mvar + usual_mvar)):
        mvar = model.add_variables(
            lower=0, upper=room_mvar, dims=dims, name=f"{part.kind}_reactive_{name}"
        )
        rows = mvar <= part.running * room_mvar
        model.add_constraints(rows, name=f"{part.kind}_reactive_{name}_if_running", lazy=True)
        model.add_feeder_penalty(mvar * (toll + TIE_BREAK))
        extra.append(mvar)
    return replace(
        part,
        reactive_mvar=part.reactive_mvar + part.running * usual_mvar + extra[0] - extra[1],
        typical_mvar=usual_mvar * (as_array(part.typical_mw) > 0) + part.typical_mvar,
    )
