"""Heat pumps: the power that they draw, and reserve from drawing less or more."""

from collections.abc import Sequence

from solver_core.algebra.expressions import ZERO, LinearExpression
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import Contribution, ReserveProviders, along, smaller
from solver_core.assets.heat import feeds_a_store
from solver_core.assets.heat_pump.schema import HeatPump
from solver_core.assets.reserve_allocation import UnitTerms, allocate_reserve

DIM = "heat_pump"
DIMS = ("scenario", DIM, "step")


def add(model: AssetBuilder, pumps: Sequence[HeatPump]) -> Contribution:
    """Adds the heat pumps' power and reserve to the model.

    held up ≤ drawn before any call ≤ available·max − held down, and heat = COP × drawn.
    """
    context, ids = model.context, [pump.id for pump in pumps]
    max_mw = along(DIM, (pump.max_mw for pump in pumps)) * context.availability(pumps, DIM)
    drawn = model.add_variables(0, max_mw, dims=DIMS, name="heat_pump_drawn")
    model.add_tie_break(drawn)
    cost, holders, highest_mw = ZERO, None, drawn
    terms = UnitTerms(model, DIM, pumps)
    if terms.offered:
        up_mw, down_mw = smaller(max_mw, terms.max_up_mw), smaller(max_mw, terms.max_down_mw)
        held = allocate_reserve(model, DIM, DIM, terms.limit_by_leg(up_mw, down_mw))
        scheduled_mw = drawn + held.net_deployed_mw
        model.add_constraints(held.held_up_mw <= up_mw, name="heat_pump_max_up")
        model.add_constraints(held.held_down_mw <= down_mw, name="heat_pump_max_down")
        model.add_constraints(held.held_up_mw <= scheduled_mw, name="heat_pump_room_up")
        highest_mw = scheduled_mw + held.held_down_mw
        model.add_constraints(highest_mw <= max_mw, name="heat_pump_room_down")
        terms.keep_within_plan(held.held_mw)
        cost = terms.cost(held.held_mw, held.deployed_mw)
        holders = ReserveProviders(DIM, ids, held.held_mw, held.deployed_mw, held.most_mw)
    published = {"heat_mw": drawn * context.given_for("cop", DIM, ids, DIM)}

    def leeway(_: object) -> LinearExpression:
        """Adds how much more each pump can draw. Its network's rows find a use for that heat."""
        more = model.add_variables(0, max_mw, dims=DIMS, name="heat_pump_more")
        model.add_constraints(highest_mw + more <= max_mw, name="heat_pump_more_within_rating")
        return more

    plant = context.setting.plant
    return Contribution(
        DIM,
        pumps,
        -drawn,
        -cost,
        typical_mw=-max_mw / 2,
        holders=holders,
        published=published,
        leeway=leeway,
        memoryless=along(DIM, (not feeds_a_store(plant, pump) for pump in pumps)),
    )
