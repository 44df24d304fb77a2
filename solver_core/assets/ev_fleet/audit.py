"""EV fleets: each car's power, energy and reserve, and that the fleet is their sum."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solver_core.assets.audit import (
    Audit,
    Limit,
    check_most_held,
    kept_free_mw,
    reaches,
    reserve_limits,
    reserve_of,
)
from solver_core.assets.ev_fleet.audit_connection import Connection
from solver_core.assets.ev_fleet.cars import published
from solver_core.assets.ev_fleet.groups import FIGURES, each_car, modelled_plugs
from solver_core.assets.ev_fleet.listed import SAME_TIME_S
from solver_core.assets.ev_fleet.plugs import Plugs, with_state
from solver_core.assets.ev_fleet.reach import reach
from solver_core.assets.ev_fleet.schema import EvFleet
from solver_core.assets.findings import TOLERANCE_PER_MW, Findings
from solver_core.assets.view import DOWN, UP, View
from solver_core.base.fields import DIRECTIONS
from solver_core.base.series import Floats, instant_text

# A watt-hour.
_NOTICEABLE_MWH = 1e-6
_SESSIONS_NAMED = 5


@dataclass(frozen=True)
class _Cars:
    """Checks rules over (scenario, plug). A finding names the car that misses a rule by most."""

    view: View
    fleets: Sequence[EvFleet]
    plugs: Plugs
    findings: Findings
    scenario: int | None = None
    own: Mapping[str, Floats] | None = None
    """The figures of that one scenario's cars, where the plan has those of their groups."""

    def figure(self, name: str, *dims: str) -> Floats:
        return published(self.view, name, *dims) if self.own is None else self.own[name]

    def at_most(self, rule: str, value: Floats, limit: Floats | float, unit: str = "MW") -> None:
        plugs, excess = self.plugs, value - limit
        beyond = excess - TOLERANCE_PER_MW * np.maximum(1, plugs.charge_mw + plugs.discharge_mw)
        at = np.unravel_index(np.argmax(beyond), beyond.shape)
        if beyond[at] > 0:
            self.findings.add(
                self.fleets[plugs.fleet[at]].id,
                f"session '{plugs.names[plugs.session[at]]}' misses {rule} by {excess[at]:.6g} "
                f"{unit} in the step from {instant_text(self.view.timeline.edges[plugs.step[at]])} "
                f"(scenario {self.view.scenario_ids[self.scenario or at[0]]})",
            )

    def add_up(self, rule: str, of_cars: Floats, of_fleets: Sequence[Floats], unit: str) -> None:
        """Checks that each fleet's published figure is the sum of its cars'."""
        sums = self.plugs.by_fleet(of_cars, len(self.fleets), self.view.timeline.steps)
        for fleet, stated, summed in zip(self.fleets, of_fleets, sums, strict=True):
            own = stated if self.scenario is None else stated[self.scenario]
            self.findings.about(fleet.id).equal(f"its cars' {rule}", own, summed, unit)


def _check(view: View, fleets: Sequence[EvFleet], findings: Findings) -> None:
    plugs = modelled_plugs(view.setting, view.scenarios, fleets)
    if published(view, "charge_mw").shape != plugs.used.shape:
        findings.add(fleets[0].id, "the cars that are published are not those of the sessions")
        return
    cars = _Cars(view, fleets, plugs, findings)
    for name, unit in (("charge_mw", "MW"), ("discharge_mw", "MW"), ("unmet_mwh", "MWh")):
        cars.at_most(f"{name} being positive", -published(view, name), 0, unit)
        cars.add_up(name, published(view, name), [view.asset(name, f.id) for f in fleets], unit)
    net_mw = published(view, "discharge_mw") - published(view, "charge_mw")
    for name, of_cars in (("power_mw", net_mw), ("plugged_mw", plugs.charge_mw)):
        cars.add_up(name, of_cars, [view.asset(name, fleet.id) for fleet in fleets], "MW")
    _check_charging(cars)
    _check_plugged_in_once(view, fleets, findings)
    if not view.setting.options.session_groups:
        connection, figures = Connection(view, fleets), {n: published(view, n) for n in FIGURES}
        for scenario in range(view.shape[0]):
            connection.add(scenario, plugs, scenario, figures)
        connection.report(findings)
    for fleet in fleets:
        subject = findings.about(fleet.id)
        subject.equal("having no reactive power", view.asset("reactive_mvar", fleet.id), 0, "Mvar")
        check_most_held(view, subject, fleet)
    if view.products and any(fleet.reserve for fleet in fleets):
        _check_reserve(cars, net_mw)


def _check_members(view: View, fleets: Sequence[EvFleet], findings: Findings) -> None:
    """Checks each real car of a grouped plan, and stops at the first scenario with a finding."""
    if not view.setting.options.session_groups:
        return
    connection = Connection(view, fleets)
    for scenario in range(view.shape[0]):
        plugs, own = each_car(view, fleets, scenario)
        connection.add(scenario, plugs, 0, own)
        cars = _Cars(view, fleets, plugs, findings, scenario, own)
        for name in ("charge_mw", "discharge_mw"):
            cars.add_up(name, own[name], [view.asset(name, fleet.id) for fleet in fleets], "MW")
        # A group books it when its window ends, and a car when it leaves.
        unmet_mwh = plugs.by_fleet(own["unmet_mwh"], len(fleets), view.timeline.steps).sum(axis=2)
        for fleet, summed in zip(fleets, unmet_mwh, strict=True):
            stated = view.asset("unmet_mwh", fleet.id)[scenario].sum()
            findings.about(fleet.id).equal("its cars' unmet_mwh", stated, summed, "MWh")
        _check_charging(cars)
        if "held_mw" in own:
            _check_reserve(cars, own["discharge_mw"] - own["charge_mw"])
        if findings.messages:
            return
    connection.report(findings)


def _check_plugged_in_once(view: View, fleets: Sequence[EvFleet], findings: Findings) -> None:
    """Two sessions of one fleet with the same name may follow each other, but not overlap."""
    names, fleet_of, table = with_state(view.setting, view.scenarios, fleets)
    first_at: dict[tuple[int, str], int] = {}
    for at, car in enumerate(zip(fleet_of.tolist(), names, strict=True)):
        if (other := first_at.setdefault(car, at)) == at:
            continue
        pair = table[:, [other, at]]
        together_s = pair[..., 1].min(axis=1) - pair[..., 0].max(axis=1)
        twice = (together_s > SAME_TIME_S) & (pair[..., 2:5].max(axis=2).min(axis=1) > 0)
        if twice.any():
            findings.add(
                fleets[car[0]].id,
                f"session '{car[1]}' is plugged in twice at once "
                f"(scenario {view.scenario_ids[twice.argmax()]})",
            )


def _at_start_mwh(cars: _Cars) -> Floats:
    return np.where(cars.plugs.first, 0, np.roll(cars.figure("gained_mwh"), 1, axis=1))


def _check_charging(cars: _Cars) -> None:
    view, plugs = cars.view, cars.plugs
    charge_mw, discharge_mw, gained_mwh, unmet_mwh = (
        cars.figure(name) for name in ("charge_mw", "discharge_mw", "gained_mwh", "unmet_mwh")
    )
    cars.at_most("charge_mw", charge_mw, plugs.charge_mw)
    cars.at_most("discharge_mw", discharge_mw, plugs.discharge_mw)
    cars.at_most("either charging or discharging", np.minimum(charge_mw, discharge_mw), 0)
    inflow_mw = charge_mw * plugs.charge_efficiency - discharge_mw / plugs.discharge_efficiency
    error_mwh = gained_mwh - _at_start_mwh(cars) - view.hours[plugs.step] * inflow_mw
    cars.at_most("its energy balance", np.abs(error_mwh), 0, "MWh")
    cars.at_most("energy_mwh", gained_mwh, plugs.given["energy_mwh"], "MWh")
    cars.at_most("spare_mwh", -gained_mwh, plugs.given["spare_mwh"], "MWh")
    lacking_mwh = (plugs.due_mwh - gained_mwh) * plugs.last
    cars.at_most("stating the energy that it lacks", lacking_mwh, unmet_mwh, "MWh")
    most_mwh = (plugs.given["energy_mwh"] - gained_mwh) * plugs.last
    cars.at_most("lacking no more than it wants", unmet_mwh, most_mwh, "MWh")


def _by_product(cars: _Cars, name: str) -> Floats:
    """Returns the cars' reserve over (product, direction, scenario, plug), and checks its sums."""
    view = cars.view
    values = np.zeros((len(view.products), 2, *cars.plugs.used.shape))
    legs = [
        (index, DIRECTIONS.index(way))
        for index, product in enumerate(view.products)
        for way in product.directions
    ]
    of_fleets = [reserve_of(view, fleet, name) for fleet in cars.fleets]
    for leg, of_cars in zip(legs, cars.figure(name, "leg"), strict=True):
        values[leg] = of_cars
        cars.add_up(name, of_cars, [each[leg] for each in of_fleets], "MW")
    return values


def _check_reserve(cars: _Cars, net_mw: Floats) -> None:
    view, plugs = cars.view, cars.plugs
    held_mw, deployed_mw = _by_product(cars, "held_mw"), _by_product(cars, "deployed_mw")
    cars.at_most("deployed reserve being positive", -deployed_mw.min(axis=(0, 1)), 0)
    cars.at_most("deploying no more than it holds", (deployed_mw - held_mw).max(axis=(0, 1)), 0)
    cars.at_most("staying for the whole step", held_mw.sum(axis=(0, 1)) * ~plugs.whole, 0)
    scheduled_mw = net_mw - (deployed_mw[:, UP] - deployed_mw[:, DOWN]).sum(axis=0)
    free_mw = kept_free_mw(view, held_mw)
    cars.at_most("power for up reserve", scheduled_mw + free_mw[UP], plugs.discharge_mw)
    cars.at_most("power for down reserve", free_mw[DOWN] - scheduled_mw, plugs.charge_mw)

    sustain_h = np.array([product.sustain_h for product in view.products])
    start_mwh = np.tensordot(sustain_h, held_mw, 1)
    called_h = np.minimum(sustain_h[:, None, None, None], view.hours[plugs.step])
    end_mwh = start_mwh - (called_h * deployed_mw).sum(axis=0)
    two_way, gained_mwh = plugs.discharge_mw > 0, cars.figure("gained_mwh")
    lost = np.where(two_way, 1 / plugs.discharge_efficiency, plugs.charge_efficiency)
    unmet_mwh = np.take_along_axis(cars.figure("unmet_mwh"), plugs.last_at, axis=1)
    lead_mwh = (gained_mwh + unmet_mwh - plugs.due_mwh).clip(min=0)
    cars.at_most("catching up after a call", end_mwh[UP] * lost, lead_mwh, "MWh")
    for edge, needed_mwh, level_mwh, fills in (
        ("start", start_mwh, _at_start_mwh(cars), two_way),
        ("end", end_mwh, gained_mwh, True),
    ):
        drawn_mwh = needed_mwh[UP] * lost * two_way
        absorbed_mwh = needed_mwh[DOWN] * plugs.charge_efficiency * fills
        spare_mwh = level_mwh + plugs.given["spare_mwh"]
        room_mwh = plugs.given["energy_mwh"] - level_mwh
        cars.at_most(f"sustain_h upward at the {edge}", drawn_mwh, spare_mwh, "MWh")
        cars.at_most(f"sustain_h downward at the {edge}", absorbed_mwh, room_mwh, "MWh")


def _binding(view: View, fleets: Sequence[EvFleet]) -> Iterator[Limit]:
    for fleet in fleets:
        plugged_mw = view.asset("plugged_mw", fleet.id)
        reached = reaches(view.asset("charge_mw", fleet.id), plugged_mw)
        yield fleet.id, "charge_mw", plugged_mw.max(), "MW", "every car charges flat out", reached
        yield from reserve_limits(view, fleet)


def _warnings(view: View, fleets: Sequence[EvFleet]) -> Iterator[str]:
    """Says how much energy each fleet's cars lack, and names the sessions that lack most."""
    worst_mwh: list[dict[str, float]] = [{} for _ in fleets]
    for scenario in np.flatnonzero((published(view, "unmet_mwh") > _NOTICEABLE_MWH).any(axis=1)):
        plugs, own = each_car(view, fleets, int(scenario))
        for at in np.flatnonzero(own["unmet_mwh"][0] > _NOTICEABLE_MWH):
            worst, name = worst_mwh[plugs.fleet[0, at]], plugs.names[plugs.session[0, at]]
            worst[name] = max(worst.get(name, 0), own["unmet_mwh"][0, at])
    for fleet, worst in zip(fleets, worst_mwh, strict=True):
        if not (short := sorted(worst, key=lambda name: -worst[name])):
            continue
        lacking_mwh = view.asset("unmet_mwh", fleet.id)
        shown = [f"'{name}' {worst[name]:.3g} MWh" for name in short[:_SESSIONS_NAMED]]
        more = f", and {len(short) - len(shown)} more" if len(short) > len(shown) else ""
        yield (
            f"The cars of '{fleet.id}' lack {view.probability @ lacking_mwh.sum(axis=1):.3g} MWh "
            f"on average. At worst, by session: {', '.join(shown)}{more}."
        )


AUDIT = Audit(_check, _binding, _warnings, _check_members, reach=reach)
