"""The rows that keep the cars within their common connection, in the slots that `slots` cuts."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from solver_core.algebra.expressions import ZERO, LinearExpression, total
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import along
from solver_core.assets.ev_fleet.neighbours import buffers, most_drawn_and_fed_mw
from solver_core.assets.ev_fleet.plug_index import DIM, PlugIndex, summed_into
from solver_core.assets.ev_fleet.plugs import Indices
from solver_core.assets.ev_fleet.slots import SLOTS_PER_STEP, AfterHorizon, Pieces, WithinSteps
from solver_core.assets.site import site_limits_mw

_SLOT = ("scenario", "car_slot")


def share_within_steps(
    model: AssetBuilder,
    index: PlugIndex,
    days: Sequence[WithinSteps],
    charge: LinearExpression,
    discharge: LinearExpression,
) -> None:
    """In each slot, the cars' power and the other assets' stay within the connection's limits.

    A car may move its energy among the slots of a step. Any other asset holds its power throughout.
    """
    context = model.context
    others = [part for part in model.parts if part.kind != DIM and part.power_mw.sizes]
    units = [unit for part in others for unit in part.assets if part.power_mw.terms]
    drawn_mw, fed_mw = most_drawn_and_fed_mw(context.setting, context.scenarios, units)
    import_mw, export_mw = site_limits_mw(context.setting.plant.grid, context.scenarios)
    length = np.array([day.length for day in days])
    most_in_mw, most_out_mw = np.zeros((2, *length.shape))
    for row, day in enumerate(days):
        np.add.at(most_in_mw[row], day.pieces.step, day.pieces.charge_mw)
        np.add.at(most_out_mw[row], day.pieces.step, day.pieces.discharge_mw)
    peak_in_mw, peak_out_mw = (mw / length.clip(min=1e-12) for mw in (most_in_mw, most_out_mw))
    imports = (length > 0) & (peak_in_mw > (import_mw - drawn_mw)[..., None] + 1e-9)
    exports = (length > 0) & (peak_out_mw > (export_mw - fed_mw)[..., None] + 1e-9)
    exports &= np.array([day.can_feed for day in days])
    is_tight = (imports | exports).any(axis=2)
    if not is_tight.any():
        return

    kept = [
        Pieces(*(column[tight[day.pieces.step]] for column in day.pieces))
        for day, tight in zip(days, is_tight, strict=True)
    ]
    draw_mw = _by_slot(model, index, kept, charge, "charge")
    draw_mw -= _by_slot(model, index, kept, discharge, "discharge")
    step = xr.Variable("car_slot", np.arange(length[0].size) // SLOTS_PER_STEP)
    injected_mw = total(part.power_mw.sum(part.kind) for part in others)

    def by_slot(values: NDArray[np.generic]) -> xr.Variable:
        return xr.Variable(_SLOT, values.reshape(len(days), -1))

    for name, sign, limit_mw, mask in (
        ("import", 1, import_mw, imports),
        ("export", -1, export_mw, exports),
    ):
        room_mw = injected_mw * sign + model.add_slack(f"{name}_limit_mw", "MW", ["grid"])
        room_mw += xr.Variable(("scenario", "step"), limit_mw)
        within = draw_mw * sign <= room_mw.take("step", step) * by_slot(length)
        model.add_constraints(within, name=f"cars_share_{name}_in_slot", mask=by_slot(mask))


def _by_slot(
    model: AssetBuilder, index: PlugIndex, days: Sequence[Pieces], flow: LinearExpression, name: str
) -> LinearExpression:
    """Splits each entry's `flow` over its slots. Returns each slot's sum, as a step's mean."""
    slots = model.context.timeline.steps * SLOTS_PER_STEP
    model.dimension("car_slot", range(slots))
    columns = []
    for pieces in days:
        most_mw = getattr(pieces, f"{name}_mw")
        at, part = np.nonzero(most_mw)
        is_rigid = pieces.is_rigid | (np.count_nonzero(most_mw, axis=1) == 1)
        share = most_mw[at, part] / most_mw.sum(axis=1)[at]
        slot = pieces.step[at] * SLOTS_PER_STEP + part
        columns.append(
            (pieces.entry[at], slot, most_mw[at, part] * ~is_rigid[at], share * is_rigid[at])
        )
    entry, slot, free_mw, rigid_share = map(_padded, zip(*columns, strict=True))
    is_used = free_mw + rigid_share > 0
    if not is_used.any():
        return ZERO
    dims = ("scenario", f"car_{name}_piece")
    chosen = _add_pieces(model, dims[1], entry, slot[0].tolist(), free_mw)
    of_entries = summed_into(chosen, dims[1], entry, free_mw > 0, "plug", index.plugs.used.shape[1])
    is_split = np.zeros(index.plugs.used.shape, dtype=bool)
    is_split[np.nonzero(free_mw)[0], entry[free_mw > 0]] = True
    model.add_constraints(
        of_entries == flow,
        name=f"car_{name}s_in_slots",
        mask=xr.Variable(("scenario", "plug"), is_split),
    )
    piece_mw = chosen + flow.take("plug", xr.Variable(dims, entry)) * xr.Variable(dims, rigid_share)
    return summed_into(piece_mw, dims[1], slot, is_used, "car_slot", slots)


def share_after_horizon(
    model: AssetBuilder, days: Sequence[AfterHorizon | None], left_mwh: LinearExpression
) -> None:
    """What the cars have still to draw, `left_mwh` by entry, fits through the connection later.

    The storages add what they hold when the horizon ends.
    """
    later = {row: day for row, day in enumerate(days) if day is not None}
    if not later:
        return
    nothing = np.zeros(0, dtype=np.intp)
    columns: list[tuple[NDArray[Any], ...]] = [(nothing,) * 8] * len(days)
    for row, day in later.items():
        # The cars of a group have one entry.
        entry, same = np.unique(day.entry, return_inverse=True)
        reach_mwh = np.zeros((len(entry), len(day.room_mwh)))
        np.add.at(reach_mwh, same, day.reach_mwh)
        car, slot = np.nonzero(reach_mwh)
        of_cars = (entry, np.bincount(same, day.free_mwh), np.ones(len(entry)))
        columns[row] = (*of_cars, car, slot, reach_mwh[car, slot], day.room_mwh, day.length_h)
    entry, free_mwh, stays, car, slot, most_mwh, room_mwh, length_h = map(
        _padded, zip(*columns, strict=True)
    )
    cars, slots = ("scenario", "car_staying"), ("scenario", "car_later_slot")
    model.dimension(cars[1], range(entry.shape[1]))
    owner = np.take_along_axis(entry, car, axis=1)
    drawn = _add_pieces(model, "car_later_piece", owner, slot[0].tolist(), most_mwh)
    by_car, by_slot = (
        summed_into(drawn, "car_later_piece", into, most_mwh > 0, dim, size)
        for into, dim, size in ((car, cars[1], entry.shape[1]), (slot, slots[1], room_mwh.shape[1]))
    )
    model.add_constraints(
        left_mwh.take("plug", xr.Variable(cars, entry)) - by_car <= xr.Variable(cars, free_mwh),
        name="car_catches_up_later",
        mask=xr.Variable(cars, stays > 0),
    )
    model.dimension(slots[1], range(room_mwh.shape[1]))
    model.add_constraints(
        by_slot - _from_storages(model, xr.Variable(slots, length_h))
        <= xr.Variable(slots, room_mwh),
        name="cars_share_import_later",
        mask=xr.Variable(slots, length_h > 0),
    )


def _from_storages(model: AssetBuilder, length_h: xr.Variable) -> LinearExpression:
    """The MWh that the storages give in each slot, within their power and their last energy."""
    units = list(buffers(model.context.setting))
    if not units:
        return ZERO
    (part,) = (part for part in model.parts if part.assets[0].id == units[0].id)
    last, dim = model.context.timeline.steps - 1, str(length_h.dims[1])
    model.dated[dim] = [(slot, last) for slot in range(length_h.shape[1])]
    most_mwh = length_h * sum(unit.discharge_mw for unit in units)
    given = model.add_variables(0, most_mwh, dims=("scenario", dim), name="car_from_storages")
    stored_mwh = part.published["energy_mwh"].take("step", xr.Variable((), last))
    stored_mwh -= along(part.kind, (unit.empty_mwh for unit in units))
    usable_mwh = stored_mwh * along(part.kind, (u.efficiency * (u.discharge_mw > 0) for u in units))
    model.add_constraints(
        given.sum(dim) <= usable_mwh.sum(part.kind), name="cars_draw_storages_later"
    )
    return given


def _add_pieces(
    model: AssetBuilder, dim: str, entry: Indices, slots: list[int], most: NDArray[np.float64]
) -> LinearExpression:
    """A variable up to `most` for each piece, which is decided in the step of its `entry`."""
    model.dimension(dim, range(most.shape[1]))
    plugs = (model.dated["plug"][at] for at in entry[0].tolist())
    dated: list[tuple[Hashable, int]] = [
        ((name, slot, bool(size)), step)
        for (name, step), slot, size in zip(plugs, slots, most[0], strict=True)
    ]
    model.dated[dim] = dated
    return model.add_variables(
        0, xr.Variable(("scenario", dim), most), dims=("scenario", dim), name=dim
    )


def _padded(rows: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The scenarios' arrays as one, with zeros after the shorter ones."""
    table = np.zeros((len(rows), max(1, *map(len, rows))), np.result_type(*{r.dtype for r in rows}))
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table
