"""Audits each grouped storage against its own limits, and that they add up to their groups."""

from collections.abc import Callable, Sequence

import numpy as np

from solver_core.assets.audit import usable_energy_weights_h
from solver_core.assets.findings import TOLERANCE_PER_MW
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import final_target_mwh, kept_share
from solver_core.assets.view import DOWN, UP
from solver_core.base.series import Floats, instant_text
from solver_core.results.members import Members, Quantities
from solver_core.results.plan import Plan
from solver_core.results.view import PlanView
from solver_core.schema.setting import setting_of

# Members × scenarios × steps that are worked out at a time.
_CELLS_AT_A_TIME = 400_000


def faults(plan: Plan, view: PlanView, *, replay: bool) -> list[str]:
    """Lists the rules that members break, each once, for the member that misses it most.

    `view` shows the groups.
    """
    members = Members(plan)
    rules = _Rules(plan, view, members, replay)
    size = max(1, _CELLS_AT_A_TIME // (view.shape[0] * view.shape[1]))
    total_mw = np.zeros(view.shape)
    for holds in (False, True):
        units = [unit for unit in members.storages if holds == bool(unit.reserve and view.products)]
        for first in range(0, len(units), size):
            total_mw += rules.check(units[first : first + size], holds)
    found = [message for _, message in rules.worst.values()]
    groups = {group for unit in members.storages for group in members.shares[unit.id]}
    apart_mw = np.abs(total_mw - sum(view.asset("power_mw", group) for group in groups)).max()
    if apart_mw > TOLERANCE_PER_MW * max(1, view.size_mw):
        found.append(f"storages: the members' power misses their groups' by {apart_mw:.6g} MW")
    planned = {unit.id for unit in view.request.portfolio.assets} | members.shares.keys()
    left_out = (unit.id for unit in plan.request.portfolio.assets if unit.id not in planned)
    return found + [f"{name}: is neither planned nor in a group" for name in left_out]


class _Rules:
    """Checks one batch of storages after another. Arrays are (member, scenario, step)."""

    def __init__(self, plan: Plan, view: PlanView, members: Members, replay: bool) -> None:
        self._view, self._members, self._setting = view, members, setting_of(plan.request)
        self._hours = view.hours
        # A replay's groups may miss their targets, and say so. Their members then do too.
        self._targets_missed = replay and any(
            breach.limit == "final_energy_mwh" and breach.owner in members.of_group
            for breach in plan.summary.breaches
        )
        self._units: Sequence[Storage] = ()
        self.worst: dict[str, tuple[float, str]] = {}

    def check(self, units: Sequence[Storage], holds_reserve: bool) -> Floats:
        """Checks one batch of storages, and returns their total power."""
        self._units, own = units, self._members.of_storages(units)
        available = np.array([[self._setting.availability(unit.id)] for unit in units])
        own["most_in_mw"] = available * self._each(lambda unit: unit.charge_mw)
        own["most_out_mw"] = available * self._each(lambda unit: unit.discharge_mw)
        own["start_mwh"] = np.roll(own["energy_mwh"], 1, axis=2)
        own["start_mwh"][..., :1] = self._each(lambda unit: self._state(unit, "energy_mwh"))
        self._at_most("charge_mw", own["charge_mw"] - own["most_in_mw"])
        self._at_most("discharge_mw", own["discharge_mw"] - own["most_out_mw"])
        both_mw = np.abs(np.minimum(own["charge_mw"], own["discharge_mw"]))
        self._at_most("either charging or discharging", both_mw)
        self._check_energy(own)
        self._check_taper(own, own["charge_mw"], 0)
        if holds_reserve:
            self._check_reserve(own)
        return np.asarray(own["power_mw"].sum(axis=0))

    def _check_energy(self, own: Quantities) -> None:
        energy_mwh, hours = own["energy_mwh"], self._hours
        taken_mwh = own["discharge_mw"] * hours / self._each(lambda u: u.discharge_efficiency)
        gained_mwh = own["charge_mw"] * hours * self._each(lambda unit: unit.charge_efficiency)
        kept = np.array([[kept_share(unit.self_discharge_per_h, hours)] for unit in self._units])
        error_mwh = energy_mwh - kept * own["start_mwh"] - gained_mwh + taken_mwh
        self._at_most("its energy balance", np.abs(error_mwh), "MWh")
        # One that leaks may sink below its minimum for want of power, as its group's audit allows.
        floor_mwh = self._each(lambda unit: 0 if unit.self_discharge_per_h else unit.min_mwh)
        self._at_most("min_mwh", floor_mwh - energy_mwh, "MWh")
        self._at_most("capacity_mwh", energy_mwh - self._each(lambda u: u.capacity_mwh), "MWh")
        if not self._targets_missed:
            target_mwh = self._each(lambda unit: final_target_mwh(self._setting.states[unit.id]))
            target_mwh = target_mwh - self._excused_mwh()
            wanted = target_mwh > self._each(lambda unit: unit.min_mwh)
            self._at_most(
                "final_energy_mwh", wanted * (target_mwh - energy_mwh[..., -1:]), "MWh", -1
            )
        limited = self._each(lambda unit: unit.max_cycles_per_day is not None) > 0
        for day in self._view.timeline.blocks(24) if limited.any() else ():
            cycles = self._each(lambda unit: unit.max_cycles_per_day or 0)
            cycles -= self._each(lambda unit: self._state(unit, "cycles_today")) * (day.start == 0)
            allowed_mwh = cycles.clip(min=0) * self._each(lambda unit: unit.capacity_mwh)
            cycled_mwh = taken_mwh[..., day.start : day.stop].sum(axis=2, keepdims=True)
            self._at_most(
                "max_cycles_per_day", limited * (cycled_mwh - allowed_mwh), "MWh", day.start
            )

    def _excused_mwh(self) -> Floats:
        """How far each member may end below a default target: its share of what its groups lack."""
        lacking_mwh = {}
        for group in self._view.request.portfolio.storages:
            state, end_mwh = self._view.state(group.id), self._view.asset("energy_mwh", group.id)
            lacking = (final_target_mwh(state) - end_mwh[:, -1:]).clip(min=0)
            by_default = state.final_energy_mwh is None
            lacking_mwh[group.id] = by_default * lacking * group.discharge_efficiency
        shares = (self._members.shares[unit.id].items() for unit in self._units)
        delivered_mwh = [sum(share * lacking_mwh[group] for group, share in own) for own in shares]
        return np.asarray(delivered_mwh / self._each(lambda unit: unit.discharge_efficiency))

    def _check_taper(self, own: Quantities, drawn_mw: Floats, further_mwh: Floats | float) -> None:
        if (slope := self._each(lambda unit: unit.taper_per_mwh)).any():
            mean_mwh = (own["start_mwh"] + own["energy_mwh"] + further_mwh) / 2
            left = 1 - slope * (mean_mwh - self._each(lambda unit: unit.taper_from_mwh))
            self._at_most("charge_taper", drawn_mw - own["most_in_mw"] * left)

    def _check_reserve(self, own: Quantities) -> None:
        """Checks that each member has the power and the energy for the reserve that it holds.

        It has the same share of what is deployed as of what is held, so deployed ≤ held needs no
        check.
        """
        products, step_h = self._view.products, self._view.timeline.step_h
        sustain_h, headroom, opposite = (
            np.array([[getattr(product, name)] for product in products], dtype=float)
            for name in ("sustain_h", "headroom", "opposite_headroom")
        )
        ways = np.repeat(np.eye(2)[:, None], len(products), axis=1)

        def held(weights: Floats) -> Floats:
            return self._members.reserve(self._units, "held_mw", weights)

        def deployed(weights: Floats) -> Floats:
            return self._members.reserve(self._units, "deployed_mw", weights)

        called_mw = deployed(ways[UP] - ways[DOWN])
        into = self._each(lambda unit: unit.charge_efficiency)
        out = self._each(lambda unit: unit.discharge_efficiency)
        for way, name, sign, rating_mw, stored, edge_mwh in (
            (UP, "up", 1, own["most_out_mw"], 1 / out, self._each(lambda unit: unit.min_mwh)),
            (DOWN, "down", -1, own["most_in_mw"], into, self._each(lambda unit: unit.capacity_mwh)),
        ):
            most_mw = np.array([[[getattr(u.reserve, f"max_{name}_mw")]] for u in self._units])
            self._at_most(f"max_{name}_mw", held(ways[way]) - most_mw)
            free_mw = held(headroom * ways[way] + opposite * ways[1 - way])
            claimed_mw = sign * (own["power_mw"] - called_mw) + free_mw
            self._at_most(f"power for {name} reserve", claimed_mw - rating_mw)
            owed_mwh = held(sustain_h * ways[way])
            is_short = sustain_h < step_h
            left_mwh = owed_mwh - deployed(~is_short * ways[way]) * step_h
            # A call that outlasts sustain_h leaves no less than nothing owed.
            for index in np.flatnonzero(is_short):
                one = ways[way] * (np.arange(len(products)) == index)[:, None]
                left_mwh -= np.minimum(held(sustain_h * one), deployed(one) * step_h)
            for edge, needed_mwh, level in (
                ("start", owed_mwh - self._setting.gone_share * (owed_mwh - left_mwh), "start"),
                ("end", left_mwh, "energy"),
            ):
                room_mwh = (sign * (own[f"{level}_mwh"] - edge_mwh)).clip(min=0)
                rule = f"sustain_h {name}ward at the {edge}"
                self._at_most(rule, needed_mwh * stored - room_mwh, "MWh")
        given_h, absorbed_h = usable_energy_weights_h(self._view)
        if given_h.any():
            taken_mwh = held(given_h) + held(absorbed_h) * into * out
            span_mwh = self._each(lambda unit: unit.capacity_mwh - unit.min_mwh)
            self._at_most("usable_energy_h", taken_mwh - span_mwh * out, "MWh")
        if any(unit.taper_per_mwh for unit in self._units):
            further_mw = held(ways[DOWN]) + called_mw
            self._check_taper(own, further_mw - own["power_mw"], further_mw * into * self._hours)

    def _state(self, unit: Storage, name: str) -> float:
        return getattr(self._setting.states[unit.id], name) or 0

    def _each(self, value: Callable[[Storage], float]) -> Floats:
        return np.array([*map(value, self._units)], dtype=float)[:, None, None]

    def _at_most(self, rule: str, excess: Floats, unit: str = "MW", first_step: int = 0) -> None:
        member, scenario, step = at = np.unravel_index(np.argmax(excess), excess.shape)
        own = self._units[int(member)]
        tolerance = TOLERANCE_PER_MW * max(1, own.charge_mw, own.discharge_mw)
        if not excess[at] <= max(tolerance, self.worst.get(rule, (0, ""))[0]):
            start = instant_text(self._view.timeline.starts[first_step + step])
            self.worst[rule] = (
                float(excess[at]),
                f"{own.id}: misses {rule} by {excess[at]:.6g} {unit} in the step from {start} "
                f"(scenario {self._view.scenario_ids[scenario]})",
            )
