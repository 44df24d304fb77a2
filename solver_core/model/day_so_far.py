"""Rows that tie a dispatch to what earlier schedules of the same day decided and measured."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from solver_core.assets.contribution import Contribution, ReserveProviders, choose
from solver_core.base.fields import Direction
from solver_core.model.builder import PlantBuilder

# More than any unit's costs, and less than the price of missing the position.
_MOVED_SHARE_OF_TARGET_PRICE = 0.1
# A reading is a fact, so it outranks awards and targets. It is no reason to break a physical
# limit, or to leave demand unserved.
_READING_SHARE_OF_LIMIT_PRICE, _UNSERVED_SHARE_OF_LIMIT_PRICE = 0.8, 0.85

Backing = Mapping[str, Mapping[str, Mapping[Direction, list[float]]]]


def keep_to_day_so_far(model: PlantBuilder, parts: Sequence[Contribution]) -> None:
    """Adds nothing unless the problem is a re-dispatch, or the settlement of one."""
    problem = model.problem
    if not (problem.replay and (elapsed := problem.request.elapsed)):
        return
    if elapsed.unit_reserve_mw and not problem.fixed.unit_reserve_mw:
        for holders in (part.holders for part in parts if part.holders):
            _keep_backing(model, holders, elapsed.unit_reserve_mw, elapsed.steps)
    readings = {name: mwh[elapsed.steps :] for name, mwh in elapsed.measured_mwh.items()}
    if any(readings.values()):
        _pass_through_readings(model, parts, readings)


def _keep_backing(
    model: PlantBuilder, holders: ReserveProviders, given_mw: Backing, first: int
) -> None:
    """held ≤ what the unit was given + moved, so backing changes hands only where it must."""
    problem = model.problem
    nothing = [0.0] * (first + problem.timeline.steps)
    by_leg = [
        [
            given_mw.get(name, {}).get(leg.product.id, {}).get(leg.direction, nothing)[first:]
            for leg in problem.legs
        ]
        for name in holders.ids
    ]
    dims = ("scenario", holders.dim, "leg", "step")
    moved = model.add_variables(lower=0, dims=dims, name=f"{holders.dim}_backing_moved")
    kept = holders.held_mw <= moved + xr.Variable(dims[1:], by_leg)
    model.add_constraints(kept, name=f"{holders.dim}_keeps_backing")
    model.add_penalty(moved * (_MOVED_SHARE_OF_TARGET_PRICE * model.target_slack_price))


def _pass_through_readings(
    model: PlantBuilder, parts: Sequence[Contribution], readings: Mapping[str, list[float | None]]
) -> None:
    """energy = reading + above − below, at the end of each step for which a store has one."""
    price_per_h = model.limit_slack_price / model.hours
    unserved_price = _UNSERVED_SHARE_OF_LIMIT_PRICE * model.limit_slack_price
    for part in parts:
        if "shed_mw" in part.published:
            model.add_penalty(part.published["shed_mw"] * unserved_price)
        if "energy_mwh" not in part.published:
            continue
        read_mwh = np.full((len(part.assets), model.problem.timeline.steps), np.nan)
        for row, asset in enumerate(part.assets):
            own = readings.get(asset.id, [])
            read_mwh[row, : len(own)] = np.array(own, dtype=float)
        dims = ("scenario", part.kind, "step")
        is_read = xr.Variable(dims[1:], ~np.isnan(read_mwh))
        above, below = (
            model.add_variables(
                0, choose(is_read, np.inf, 0), dims=dims, name=f"{part.kind}_{side}"
            )
            for side in ("above_reading", "below_reading")
        )
        reading = above - below + xr.Variable(dims[1:], np.nan_to_num(read_mwh))
        rows = part.published["energy_mwh"] == reading
        model.add_constraints(rows, name=f"{part.kind}_as_measured", mask=is_read)
        model.add_penalty((above + below) * (_READING_SHARE_OF_LIMIT_PRICE * price_per_h))
        if "unmet_mwh" in part.published:
            model.add_penalty(part.published["unmet_mwh"] * (unserved_price / model.hours))
