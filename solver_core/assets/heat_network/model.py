"""Heat networks: a balance around the store, and room for the reserve of what feeds them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression, lag, not_negative, total
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import Contribution, along, choose, larger, smaller
from solver_core.assets.end_state import Stores, add_end_state, dearest_power_price
from solver_core.assets.heat import sources_of
from solver_core.assets.heat_network.schema import HeatNetwork
from solver_core.assets.store import kept_share
from solver_core.base.series import Floats

DIM = "heat_network"
DIMS = ("scenario", DIM, "step")


@dataclass(frozen=True)
class _Feed:
    part: Contribution
    heat_per_mw: xr.Variable
    """By network, and by the part's unit, scenario and step."""


@dataclass(frozen=True)
class _Slack:
    """How a network can make up for a change in the heat that it is fed."""

    power_mw: LinearExpression
    at_start_mwh: LinearExpression
    at_end_mwh: LinearExpression


def add(model: AssetBuilder, networks: Sequence[HeatNetwork]) -> Contribution:
    """Adds each heat network's balance around its store to the model.

    energy = kept·energy before + Δ·(fed + boiler + unmet − dump − demand), within the store.

    What is fed includes deployed reserve. Availability scales the boiler.
    """
    context, ids = model.context, [network.id for network in networks]
    demand_mw = context.given_for("heat_mw", DIM, ids, DIM)
    boiler_mw = along(DIM, (each.boiler_mw for each in networks)) * context.availability(
        networks, DIM
    )
    dump_mw = along(DIM, (each.dump_mw for each in networks))
    store_mwh = along(DIM, (each.store_mwh for each in networks))
    boiler = model.add_variables(lower=0, upper=boiler_mw, dims=DIMS, name="heat_boiler")
    dump = model.add_variables(lower=0, upper=dump_mw, dims=DIMS, name="heat_dump")
    unmet = model.add_variables(lower=0, upper=demand_mw, dims=DIMS, name="heat_unmet")
    energy = model.add_variables(lower=0, upper=store_mwh, dims=DIMS, name="heat_energy")
    dumped_mw = dump + model.add_slack("dump_mw", "MW", ids, DIM)
    model.add_tie_break(boiler + dump + unmet * 2)

    feeds = list(_feeds(model, networks))
    fed_mw = total((one.part.power_mw * one.heat_per_mw).sum(one.part.kind) for one in feeds)
    earlier = lag(energy, along(DIM, (each.initial_mwh(context.state(each)) for each in networks)))
    shares = [kept_share(each.store_loss_per_h, context.setting.hours) for each in networks]
    kept = xr.Variable((DIM, "step"), shares)
    inflow_mw = fed_mw + boiler + unmet - dumped_mw - demand_mw
    model.add_constraints(
        energy == earlier * kept + inflow_mw * model.hours, name="heat_network_balance"
    )
    end_value = add_end_state(model, _stores(model, networks, feeds), energy)
    to_give = _Slack(dump - boiler + boiler_mw, earlier, energy)
    to_take = _Slack(boiler - dump + dump_mw, -earlier + store_mwh, -energy + store_mwh)
    _sustain(model, feeds, "less", -1, to_give)
    _sustain(model, feeds, "more", 1, to_take)

    def leeway(less_mw: Mapping[str, LinearExpression]) -> LinearExpression:
        """Adds rows so that the boiler, dump and store can make up for the sources' leeway."""
        change_mw = total(
            (less_mw[one.part.kind] * -one.heat_per_mw).sum(one.part.kind)
            for one in feeds
            if one.part.kind in less_mw
        )
        taken, given = (
            model.add_variables(0, boiler_mw + dump_mw, dims=DIMS, name=f"heat_{name}")
            for name in ("taken", "given")
        )
        stored = model.add_variables(0, store_mwh / model.hours, dims=DIMS, name="heat_stored")
        extra = model.add_variables(0, store_mwh, dims=DIMS, name="heat_extra")
        giving = replace(to_give, power_mw=to_give.power_mw - given)
        taking = _Slack(
            to_take.power_mw - taken, to_take.at_start_mwh - lag(extra), to_take.at_end_mwh - extra
        )
        for name, rows in (
            ("makes_up", change_mw == taken + stored - given),
            ("extra_balance", extra == lag(extra) * kept + stored * model.hours),
            ("gives_within_ratings", giving.power_mw >= 0),
            ("takes_within_ratings", taking.power_mw >= 0),
            ("extra_within_store", taking.at_end_mwh >= 0),
        ):
            model.add_constraints(rows, name=f"heat_network_{name}")
        _sustain(model, feeds, "less_beside_leeway", -1, giving)
        _sustain(model, feeds, "more_beside_leeway", 1, taking)
        return ZERO

    cost_per_h = boiler * along(DIM, (each.boiler_cost_per_mwh for each in networks))
    cost_per_h += unmet * along(DIM, (each.unmet_cost_per_mwh for each in networks))
    return Contribution(
        DIM,
        networks,
        power_mw=model.everywhere(ZERO, *DIMS),
        profit=end_value - model.over_day(cost_per_h),
        published={
            "heat_demand_mw": LinearExpression.of(demand_mw),
            "heat_fed_mw": fed_mw,
            "boiler_mw": boiler,
            "dump_mw": dumped_mw,
            "unmet_mwh": unmet * model.hours,
            "energy_mwh": energy,
        },
        leeway=leeway,
        # It has no power of its own. What its store remembers counts against its sources.
        memoryless=1,
    )


def _stores(model: AssetBuilder, networks: Sequence[HeatNetwork], feeds: Sequence[_Feed]) -> Stores:
    """Describes the heat stores for their end-of-day rows, with heat valued as power.

    A stored MWh frees the least power in the best pump, and costs most to put back from the dearest
    source.
    """
    refill_cost = along(DIM, (abs(each.boiler_cost_per_mwh) for each in networks))
    best_cop = along(DIM, (1 for _ in networks))
    for feed in feeds:
        own, heat_per_mw = (feed.part.kind, "step"), abs(feed.heat_per_mw)
        power_per_heat = 1 / choose(heat_per_mw > 0, heat_per_mw, np.inf).min(own)
        refill_cost = larger(refill_cost, dearest_power_price(model) * power_per_heat)
        best_cop = larger(best_cop, (-feed.heat_per_mw).max(own))
    return Stores(DIM, networks, min_mwh=0, serves_mwh=1 / best_cop, refill_cost=refill_cost)


def _feeds(model: AssetBuilder, networks: Sequence[HeatNetwork]) -> Iterator[_Feed]:
    context = model.context

    def given(name: str, **owner: str) -> Floats:
        ((dim, label),) = owner.items()
        return np.asarray(context.given_for(name, dim, [label], dim).values[:, 0])

    sources = {
        source.id: (row, source)
        for row, network in enumerate(networks)
        for source in sources_of(context.setting.plant, network.id)
    }
    for part in model.parts:
        if own := {
            at: sources[unit.id] for at, unit in enumerate(part.assets) if unit.id in sources
        }:
            sizes = model.sizes((DIM, part.kind, "scenario", "step"))
            heat_per_mw = np.zeros(tuple(sizes.values()))
            for column, (row, source) in own.items():
                heat_per_mw[row, column] = source.heat_per_injection(given)
            yield _Feed(part, xr.Variable(tuple(sizes), heat_per_mw))


def _sustain(
    model: AssetBuilder, feeds: Sequence[_Feed], name: str, effect: int, slack: _Slack
) -> None:
    """Adds rows so that the network can bear the change in heat that a full reserve call causes.

    Σ heat that a full call moves × min(τ, sustain_h) ≤ the store's room + τ × the boiler's.

    That holds for a call in either `way`, after each time τ at which a product's call ends. The
    units whose call has the opposite `effect` on the heat are not counted on.
    """
    context = model.context
    holding = [(feed, feed.part.holders) for feed in feeds if feed.part.holders]
    times_h = sorted({leg.product.sustain_h for leg in context.legs} - {0})
    if not (holding and times_h):
        return
    model.dimension("way", ("up", "down"))
    model.dimension("call_h", times_h)
    sign, call_h = along("way", (1, -1)), along("call_h", times_h)
    hours = smaller(call_h, along("leg", (leg.product.sustain_h for leg in context.legs)))
    in_way = sign * context.leg_sign > 0
    moved_mwh, possible = ZERO, xr.Variable((), False)
    for feed, holders in holding:
        heat_per_mw = not_negative(feed.heat_per_mw * sign * effect)
        change_mw = holders.held_mw * in_way + holders.deployed_mw * choose(in_way, -1, 1)
        moved_mwh += (change_mw * (heat_per_mw * hours)).sum(holders.dim, "leg")
        possible = possible | (heat_per_mw * in_way * holders.most_mw > 0).any((holders.dim, "leg"))
    for edge, store_mwh in (("start", slack.at_start_mwh), ("end", slack.at_end_mwh)):
        rows = moved_mwh <= store_mwh + slack.power_mw * call_h
        model.add_constraints(rows, name=f"heat_network_bears_{name}_at_{edge}", mask=possible)
