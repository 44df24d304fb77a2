"""How far a storage may follow the price: as far as it has room for the energy."""

from collections.abc import Sequence

from solver_core.algebra.expressions import ZERO, LinearExpression, lag
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import ReserveProviders, along, smaller
from solver_core.assets.reserve_allocation import kept_free_mw
from solver_core.assets.storage.group import StorageGroup
from solver_core.assets.storage.ratings import Ratings
from solver_core.assets.storage.recovery import DIM
from solver_core.assets.storage.schema import Storage

DIMS = ("scenario", DIM, "step")


def add_leeway(
    model: AssetBuilder,
    units: Sequence[Storage],
    rated: Ratings,
    power_mw: LinearExpression,
    charging: LinearExpression,
    energy: LinearExpression,
    holders: ReserveProviders | None,
) -> LinearExpression:
    """Adds how much less each storage can inject when a curve clears below its top.

    Whatever a unit sells less or buys more stays in it, and must fit on top of its energy and its
    down reserve. In a step in which it discharges, all of that counts as discharge saved, which
    stores the most. Groups and units with a taper have no leeway.
    """
    context = model.context
    plain = along(DIM, (not (isinstance(u, StorageGroup) or u.taper_per_mwh) for u in units)) > 0
    if not plain.values.any():
        return ZERO
    range_mw = (rated.charge_mw + rated.discharge_mw) * plain
    saved = model.add_variables(0, range_mw, dims=DIMS, name="storage_discharge_saved")
    added = model.add_variables(0, rated.charge_mw * plain, dims=DIMS, name="storage_charge_added")
    model.add_constraints(added <= charging * rated.charge_mw, name="storage_adds_while_charging")
    extra = model.add_variables(0, rated.first_max_mwh * plain, dims=DIMS, name="storage_extra")
    inflow_mw = saved / rated.discharge_efficiency + added * rated.charge_efficiency
    balance = extra == lag(extra) * rated.kept_share + inflow_mw * model.hours
    model.add_constraints(balance, name="storage_extra_balance", mask=plain)

    lowest_mw, room_mwh = power_mw - saved - added, -energy - extra + rated.max_mwh
    at_end_mwh = ZERO
    if holders:
        lowest_mw -= kept_free_mw(context, holders.held_mw)[1]
        lowest_mw -= (holders.deployed_mw * context.leg_sign).sum("leg")
        sustain_h = along("leg", (leg.product.sustain_h for leg in context.legs))
        stored = (1 - context.upward) * rated.charge_efficiency
        at_start_mwh = (holders.held_mw * (sustain_h * stored)).sum("leg")
        used_mwh = (holders.deployed_mw * (smaller(sustain_h, model.hours) * stored)).sum("leg")
        at_end_mwh = at_start_mwh - used_mwh
        before_mwh = lag(room_mwh, initial=rated.first_max_mwh - rated.initial_mwh)
        model.add_constraints(at_start_mwh <= before_mwh, name="storage_extra_at_start", mask=plain)
    model.add_constraints(at_end_mwh <= room_mwh, name="storage_extra_at_end", mask=plain)
    model.add_constraints(lowest_mw >= -rated.charge_mw, name="storage_less_in_range", mask=plain)
    return saved + added
