"""Heat networks: the balance of heat, the store, and the heat behind their sources' reserve."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.assets.audit import (
    BINDS_WITHIN,
    Audit,
    Limit,
    before,
    check_final_energy,
    default_target_warnings,
    reaches,
    reserve_of,
)
from solver_core.assets.default_target import excused_mwh
from solver_core.assets.findings import Findings, Subject
from solver_core.assets.heat import HeatSource, sources_of
from solver_core.assets.heat_network.reach import reach
from solver_core.assets.heat_network.schema import HeatNetwork
from solver_core.assets.store import kept_share
from solver_core.assets.view import DOWN, UP, View
from solver_core.base.series import instant_text

_NOTICEABLE_MWH = 1e-6


def _check(view: View, networks: Sequence[HeatNetwork], findings: Findings) -> None:
    excused = excused_mwh(view.setting, view.scenarios, networks)
    for network, own_excused_mwh in zip(networks, excused.T, strict=True):
        sources = sources_of(view.setting.plant, network.id)
        flows = ("heat_demand_mw", "heat_fed_mw", "boiler_mw")
        subject = findings.about(network.id, max(view.asset(n, network.id).max() for n in flows))
        for name in ("power_mw", "reactive_mvar"):
            subject.equal("having no electric power", view.asset(name, network.id), 0)
        _check_balance(view, subject, network, sources)
        check_final_energy(view, subject, network, 0, own_excused_mwh)
        _check_reserve(view, subject, network, [each for each in sources if each.reserve])


def _check_balance(
    view: View, subject: Subject, network: HeatNetwork, sources: Sequence[HeatSource]
) -> None:
    hours = view.hours
    demand_mw, fed_mw, boiler_mw, dump_mw, unmet_mwh, energy_mwh = (
        view.asset(name, network.id)
        for name in (
            "heat_demand_mw",
            "heat_fed_mw",
            "boiler_mw",
            "dump_mw",
            "unmet_mwh",
            "energy_mwh",
        )
    )
    made_mw = sum(
        one.heat_per_injection(view.given) * view.asset("power_mw", one.id) for one in sources
    )
    subject.equal("its forecast", demand_mw, view.given("heat_mw", heat_network=network.id))
    subject.equal("the heat of its sources", fed_mw, made_mw)
    subject.at_least("heat being positive", [boiler_mw, dump_mw, unmet_mwh, energy_mwh], 0)
    subject.at_most("boiler_mw", boiler_mw, view.availability(network.id) * network.boiler_mw)
    subject.at_most("dump_mw", dump_mw, network.dump_mw)
    subject.at_most("lacking no more than its demand", unmet_mwh, hours * demand_mw, "MWh")
    subject.at_most("store_mwh", energy_mwh, network.store_mwh, "MWh")
    start_mwh = before(energy_mwh, network.initial_mwh(view.state(network.id)))
    change_mwh = energy_mwh - kept_share(network.store_loss_per_h, hours) * start_mwh
    stored_mwh = hours * (fed_mw + boiler_mw - dump_mw - demand_mw) + unmet_mwh
    subject.equal("its heat balance", change_mwh, stored_mwh, "MWh")


def _check_reserve(
    view: View, subject: Subject, network: HeatNetwork, holders: Sequence[HeatSource]
) -> None:
    """Checks that the store, boiler and dump can make up for a full call as long as it lasts."""
    end_mwh, boiler_mw = view.asset("energy_mwh", network.id), view.asset("boiler_mw", network.id)
    dump_mw = view.asset("dump_mw", network.id).clip(max=network.dump_mw)
    levels_mwh = np.array([before(end_mwh, network.initial_mwh(view.state(network.id))), end_mwh])
    idle_boiler_mw = view.availability(network.id) * network.boiler_mw - boiler_mw
    leeways = (
        ("heat for", -1, levels_mwh.min(axis=0), idle_boiler_mw + dump_mw),
        (
            "room for",
            1,
            network.store_mwh - levels_mwh.max(axis=0),
            boiler_mw + network.dump_mw - dump_mw,
        ),
    )
    sustain_h = np.array([product.sustain_h for product in view.products])
    for way, other, name, sign in ((UP, DOWN, "up", 1), (DOWN, UP, "down", -1)):
        for rule, effect, store_mwh, power_mw in leeways:
            moved_mw, held = np.zeros((len(sustain_h), *view.shape)), np.zeros(view.shape, bool)
            for holder in holders:
                held_mw, deployed_mw = (
                    reserve_of(view, holder, n) for n in ("held_mw", "deployed_mw")
                )
                heat_per_mw = np.maximum(0, sign * effect * holder.heat_per_injection(view.given))
                moved_mw += heat_per_mw * (
                    held_mw[:, way] - deployed_mw[:, way] + deployed_mw[:, other]
                )
                held |= heat_per_mw * held_mw[:, way].sum(axis=0) > subject.tolerance
            for call_h in np.unique(sustain_h):
                moved_mwh = np.tensordot(sustain_h.clip(max=call_h), moved_mw, 1) * held
                subject.at_most(
                    f"{rule} {name} reserve", moved_mwh, store_mwh + call_h * power_mw, "MWh"
                )


def _binding(view: View, networks: Sequence[HeatNetwork]) -> Iterator[Limit]:
    for each in networks:
        energy_mwh = view.asset("energy_mwh", each.id)
        boiler_mw = view.availability(each.id) * each.boiler_mw
        firing = reaches(view.asset("boiler_mw", each.id), boiler_mw)
        dumping = reaches(view.asset("dump_mw", each.id), each.dump_mw)
        empty = (energy_mwh <= BINDS_WITHIN) & (each.store_mwh > 0)
        yield each.id, "boiler_mw", each.boiler_mw, "MW", "boiler at its limit", firing
        yield each.id, "dump_mw", each.dump_mw, "MW", "dumps all the heat it can", dumping
        yield (
            each.id,
            "store_mwh",
            each.store_mwh,
            "MWh",
            "full",
            reaches(energy_mwh, each.store_mwh),
        )
        yield each.id, "store_mwh", each.store_mwh, "MWh", "empty", empty


def _warnings(view: View, networks: Sequence[HeatNetwork]) -> Iterator[str]:
    yield from default_target_warnings(view, {network.id: 0 for network in networks})
    for network in networks:
        unmet_mwh = view.asset("unmet_mwh", network.id)
        if len(steps := np.flatnonzero(unmet_mwh.max(axis=0) > _NOTICEABLE_MWH)):
            yield (
                f"Heat network '{network.id}' lacks {view.probability @ unmet_mwh.sum(axis=1):.3g} "
                f"MWh of heat on average, in {len(steps)} step(s) from "
                f"{instant_text(view.timeline.edges[steps[0]])}."
            )


AUDIT = Audit(_check, _binding, _warnings, reach=reach)
