"""Storage: power, energy, and both behind its reserve."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.assets.audit import (
    BINDS_WITHIN,
    Audit,
    Limit,
    before,
    check_final_energy,
    check_most_held,
    default_target_warnings,
    kept_free_mw,
    reaches,
    reserve_limits,
    reserve_of,
    scheduled_mw,
    span_mw,
    usable_energy_weights_h,
    used_or_kept,
)
from solver_core.assets.default_target import excused_mwh
from solver_core.assets.findings import Findings, Subject
from solver_core.assets.generator.schema import Generator
from solver_core.assets.load.schema import Load
from solver_core.assets.renewable.schema import Renewable
from solver_core.assets.site import site_limits_mw
from solver_core.assets.storage.reach import reach
from solver_core.assets.storage.schema import Storage
from solver_core.assets.store import final_target_mwh, kept_share
from solver_core.assets.view import DOWN, UP, View
from solver_core.base.fields import DIRECTIONS
from solver_core.base.series import Floats


def _check(view: View, units: Sequence[Storage], findings: Findings) -> None:
    for unit, excused in zip(
        units, excused_mwh(view.setting, view.scenarios, units).T, strict=True
    ):
        subject = findings.about(unit.id, max(unit.charge_mw, unit.discharge_mw))
        _check_power(view, subject, unit)
        _check_energy(view, subject, unit)
        check_final_energy(view, subject, unit, unit.min_mwh, excused)
        if unit.max_cycles_per_day is not None:
            subject.at_most("max_cycles_per_day", *_cycled_mwh(view, unit), "MWh")
        if unit.charge_taper is not None:
            subject.at_most("charge_taper", _beyond_taper_mw(view, unit), 0)
        if unit.reserve is not None:
            _check_reserve_power(view, subject, unit)
            _check_reserve_energy(view, subject, unit)
            subject.at_most("usable_energy_h", *_usable_mwh(view, unit), "MWh")


def _check_power(view: View, subject: Subject, unit: Storage) -> None:
    share = view.availability(unit.id)
    charge_mw = view.asset("charge_mw", unit.id)
    discharge_mw = view.asset("discharge_mw", unit.id)
    subject.at_most("charge_mw", charge_mw, share * unit.charge_mw)
    subject.at_most("discharge_mw", discharge_mw, share * unit.discharge_mw)
    subject.equal("either charging or discharging", np.minimum(charge_mw, discharge_mw), 0)
    subject.equal("its net power", view.asset("power_mw", unit.id), discharge_mw - charge_mw)
    subject.equal("having no reactive power", view.asset("reactive_mvar", unit.id), 0, "Mvar")


def _check_energy(view: View, subject: Subject, unit: Storage) -> None:
    energy_mwh = view.asset("energy_mwh", unit.id)
    initial_mwh = _initial_mwh(view, unit)
    stored_mwh = view.hours * (
        view.asset("charge_mw", unit.id) * unit.charge_efficiency
        - view.asset("discharge_mw", unit.id) / unit.discharge_efficiency
    )
    kept = kept_share(unit.self_discharge_per_h, view.hours)
    change_mwh = energy_mwh - kept * before(energy_mwh, initial_mwh)
    subject.equal("its energy balance", change_mwh, stored_mwh, "MWh")
    floor_mwh, ceiling_mwh = _limits_mwh(view, unit)
    subject.at_least("min_mwh", energy_mwh, floor_mwh[:, 1:], "MWh")
    subject.at_most("capacity_mwh", energy_mwh, ceiling_mwh[:, 1:], "MWh")


def _cycled_mwh(view: View, unit: Storage) -> tuple[Floats, Floats]:
    """The energy taken out so far in each step's local day, and the most that it may be."""
    taken_mwh = view.hours * view.asset("discharge_mw", unit.id) / unit.discharge_efficiency
    dates = np.array([start.date() for start in view.timeline.local_starts])
    so_far = (dates[:, None] == dates) & np.tri(len(dates), dtype=bool)
    made = (view.state(unit.id).cycles_today or 0) * (dates == dates[0])
    allowed_mwh = ((unit.max_cycles_per_day or 0) - made) * unit.capacity_mwh
    excess_mwh = max(0, _initial_mwh(view, unit) - unit.capacity_mwh)
    return taken_mwh @ so_far.T, np.maximum(allowed_mwh, excess_mwh)


def _beyond_taper_mw(view: View, unit: Storage) -> Floats:
    """How far charging passes the taper: as dispatched, or with all down reserve called."""
    assert unit.charge_taper is not None
    end_mwh, (_, ceiling_mwh) = view.asset("energy_mwh", unit.id), _limits_mwh(view, unit)
    mean_mwh = (before(end_mwh, _initial_mwh(view, unit)) + end_mwh) / 2
    mean_mwh -= (ceiling_mwh[:, :-1] + ceiling_mwh[:, 1:]) / 2 - unit.capacity_mwh
    lowest_mw, _ = span_mw(view, unit)
    further_mw = view.asset("power_mw", unit.id) - lowest_mw
    called_mwh = mean_mwh + further_mw * unit.charge_efficiency * view.hours / 2
    rating_mw = view.availability(unit.id) * unit.charge_mw
    beyond_mw = [
        drawn_mw - rating_mw * (1 - unit.taper_per_mwh * (level_mwh - unit.taper_from_mwh))
        for drawn_mw, level_mwh in (
            (view.asset("charge_mw", unit.id), mean_mwh),
            (-lowest_mw, called_mwh),
        )
    ]
    return np.asarray(np.max(beyond_mw, axis=0))


def _initial_mwh(view: View, unit: Storage) -> float:
    energy_mwh: float | None = view.state(unit.id).energy_mwh
    assert energy_mwh is not None, "a plan's request has its state filled in"
    return energy_mwh


def _limits_mwh(view: View, unit: Storage) -> tuple[Floats, Floats]:
    """Returns the least and the most energy allowed, as (scenario, edge of a step).

    For a unit that starts outside its limits, they begin at its energy and close in step by step.
    """
    initial_mwh, share = _initial_mwh(view, unit), view.availability(unit.id)
    hours, edges = view.hours, (view.shape[0], view.shape[1] + 1)
    floor_mwh = np.full(edges, float(min(initial_mwh, unit.min_mwh)))
    ceiling_mwh = np.full(edges, float(max(initial_mwh, unit.capacity_mwh)))
    if _may_be_low(view, unit):
        tapered = 1 - unit.taper_per_mwh * max(0, unit.min_mwh - unit.taper_from_mwh)
        charge_mw = np.minimum(share * tapered * unit.charge_mw, _supply_mw(view))
        kept = kept_share(unit.self_discharge_per_h, hours)
        level_mwh = np.full(view.shape[0], float(initial_mwh))
        for step, gain_mwh in enumerate((hours * unit.charge_efficiency * charge_mw).T, 1):
            idle_mwh = kept[step - 1] * level_mwh
            floor_mwh[:, step] = np.minimum(unit.min_mwh, idle_mwh + gain_mwh)
            level_mwh = np.maximum(idle_mwh, floor_mwh[:, step])
    if initial_mwh > unit.capacity_mwh:
        discharge_mw = np.minimum(share * unit.discharge_mw, _outlet_mw(view))
        lost_mwh = (hours * discharge_mw).cumsum(axis=1) / unit.discharge_efficiency
        ceiling_mwh[:, 1:] = np.maximum(unit.capacity_mwh, initial_mwh - lost_mwh)
    return floor_mwh, ceiling_mwh


def _may_be_low(view: View, unit: Storage) -> bool:
    return _initial_mwh(view, unit) < unit.min_mwh or unit.self_discharge_per_h * unit.min_mwh > 0


def _supply_mw(view: View) -> Floats:
    """The power with which each unit below its minimum must recharge.

    Such units share half of what is left once the loads are served.
    """
    plant = view.setting.plant
    spare_mw = site_limits_mw(plant.grid, view.scenarios)[0]
    spare_mw += sum(view.asset("available_mw", unit.id) for unit in plant.units(Renewable))
    spare_mw -= sum(view.asset("demand_mw", load.id) for load in plant.units(Load))
    count = sum(_may_be_low(view, unit) for unit in plant.units(Storage))
    return np.asarray(spare_mw.clip(min=0) / (2 * count))


def _outlet_mw(view: View) -> Floats:
    """The power with which each unit above its capacity must discharge.

    Such units share half of the export that is left beside output that cannot be turned down.
    """
    plant = view.setting.plant
    spare_mw = site_limits_mw(plant.grid, view.scenarios)[1]
    spare_mw += sum(view.asset("demand_mw", load.id) for load in plant.units(Load))
    for renewable in plant.units(Renewable):
        spare_mw -= 0 if renewable.curtailable else view.asset("available_mw", renewable.id)
    for generator in plant.units(Generator):
        state = view.state(generator.id)
        spare_mw -= max(generator.min_mw, state.power_mw or 0) if state.on else 0
    count = sum(_initial_mwh(view, unit) > unit.capacity_mwh for unit in plant.units(Storage))
    return np.asarray(spare_mw.clip(min=0) / (2 * count))


def _check_reserve_power(view: View, subject: Subject, unit: Storage) -> None:
    check_most_held(view, subject, unit)
    share = view.availability(unit.id)
    lowest_mw, highest_mw = _claimed_mw(view, unit)
    subject.at_most("power for up reserve", highest_mw, share * unit.discharge_mw)
    subject.at_most("power for down reserve", -lowest_mw, share * unit.charge_mw)


def _claimed_mw(view: View, unit: Storage) -> tuple[Floats, Floats]:
    """The lowest and highest injection that its schedule and its reserve's headroom take up."""
    free_mw = kept_free_mw(view, reserve_of(view, unit, "held_mw"))
    power_mw = scheduled_mw(view, unit)
    return power_mw - free_mw[DOWN], power_mw + free_mw[UP]


def _check_reserve_energy(view: View, subject: Subject, unit: Storage) -> None:
    sustain_h = np.array([product.sustain_h for product in view.products]).reshape(-1, 1, 1, 1)
    owed_mwh = sustain_h * view.reserve("held_mw", holder=unit.id)
    used_mwh = view.timeline.step_h * view.reserve("deployed_mw", holder=unit.id)
    left_mwh = (owed_mwh - used_mwh).clip(min=0)
    owed_mwh = owed_mwh - view.setting.gone_share * (owed_mwh - left_mwh)
    end_mwh = view.asset("energy_mwh", unit.id)
    start_mwh = np.insert(end_mwh[:, :-1], 0, _initial_mwh(view, unit), axis=1)
    floor_mwh, ceiling_mwh = _limits_mwh(view, unit)
    for edge, energy_mwh, needed_mwh, edges in (
        ("start", start_mwh, owed_mwh.sum(axis=0), slice(None, -1)),
        ("end", end_mwh, left_mwh.sum(axis=0), slice(1, None)),
    ):
        # Energy beyond a limit is a finding of its own, and leaves nothing to hold.
        spare_mwh = (energy_mwh - floor_mwh[:, edges]).clip(min=0)
        room_mwh = (ceiling_mwh[:, edges] - energy_mwh).clip(min=0)
        drawn_mwh = needed_mwh[UP] / unit.discharge_efficiency
        absorbed_mwh = needed_mwh[DOWN] * unit.charge_efficiency
        subject.at_most(f"sustain_h upward at the {edge}", drawn_mwh, spare_mwh, "MWh")
        subject.at_most(f"sustain_h downward at the {edge}", absorbed_mwh, room_mwh, "MWh")


def _usable_mwh(view: View, unit: Storage) -> tuple[Floats, float]:
    """The usable energy that its reserve takes, and all that it has."""
    given_h, absorbed_h = usable_energy_weights_h(view)
    hours = given_h + absorbed_h * unit.charge_efficiency * unit.discharge_efficiency
    taken_mwh = np.tensordot(hours, reserve_of(view, unit, "held_mw"), 2)
    return taken_mwh, (unit.capacity_mwh - unit.min_mwh) * unit.discharge_efficiency


def _binding(view: View, units: Sequence[Storage]) -> Iterator[Limit]:
    for unit in units:
        yield from _storage_power(view, unit)
        yield from _storage_energy(view, unit)
        yield from reserve_limits(view, unit)
        if any(product.usable_energy_h for product in view.products):
            meaning, taken = (
                "its reserve takes all its usable energy",
                reaches(*_usable_mwh(view, unit)),
            )
            yield unit.id, "capacity_mwh", unit.capacity_mwh, "MWh", meaning, taken
        if (cycles := unit.max_cycles_per_day) is not None:
            used_up = reaches(*_cycled_mwh(view, unit))
            yield unit.id, "max_cycles_per_day", cycles, "", "has made the day's cycles", used_up
        if unit.charge_taper is not None:
            tapering = _beyond_taper_mw(view, unit) >= -BINDS_WITHIN
            share = unit.charge_taper.from_share
            yield unit.id, "charge_taper", share, "× capacity", "charges at its taper", tapering


def _storage_power(view: View, unit: Storage) -> Iterator[Limit]:
    power_mw, (lowest, highest) = view.asset("power_mw", unit.id), _claimed_mw(view, unit)
    for way, rating, used, claimed in (
        ("discharge", unit.discharge_mw, power_mw, highest),
        ("charge", unit.charge_mw, -power_mw, -lowest),
    ):
        available_mw = view.availability(unit.id) * rating
        for meaning, reached in used_or_kept(
            reaches(used, available_mw),
            reaches(claimed, available_mw),
            f"{way}s at full power",
            f"keeps the rest of its {way} rating free for reserve",
        ):
            yield unit.id, f"{way}_mw", rating, "MW", meaning, reached


def _storage_energy(view: View, unit: Storage) -> Iterator[Limit]:
    state, step_h = view.state(unit.id), view.timeline.step_h
    assert state.energy_mwh is not None
    end = view.asset("energy_mwh", unit.id)
    start = before(end, state.energy_mwh)
    sustain_h = [product.sustain_h for product in view.products]
    held_mwh = np.tensordot(sustain_h, reserve_of(view, unit, "held_mw"), axes=1)
    deployed_mwh = step_h * reserve_of(view, unit, "deployed_mw").sum(axis=0)
    for field, limit, word, sign, way, stored_per_mwh in (
        ("min_mwh", unit.min_mwh, "empty", 1, UP, 1 / unit.discharge_efficiency),
        ("capacity_mwh", unit.capacity_mwh, "full", -1, DOWN, unit.charge_efficiency),
    ):
        room_start, room_end = sign * (start - limit), sign * (end - limit)
        kept, used = stored_per_mwh * held_mwh[way], stored_per_mwh * deployed_mwh[way]
        at_limit = room_end <= BINDS_WITHIN
        spare = np.minimum(room_start - kept, room_end - kept + used)
        sustaining = (kept > BINDS_WITHIN) & (spare <= BINDS_WITHIN) & ~at_limit
        if_called = f"would be {word} if its {DIRECTIONS[way]} reserve were called"
        yield unit.id, field, limit, "MWh", word, at_limit
        yield unit.id, field, limit, "MWh", if_called, sustaining
    if (target := final_target_mwh(state)) > unit.min_mwh:
        last = np.arange(view.timeline.steps) == view.timeline.steps - 1
        reached = last & (end <= target + BINDS_WITHIN)
        yield unit.id, "final_energy_mwh", target, "MWh", "ends on its target", reached


def _warnings(view: View, units: Sequence[Storage]) -> Iterator[str]:
    """Warns of missed default targets, and of units that cannot get back within their limits."""
    yield from default_target_warnings(view, {unit.id: unit.min_mwh for unit in units})
    for unit in units:
        if not (_may_be_low(view, unit) or _initial_mwh(view, unit) > unit.capacity_mwh):
            continue
        floor_mwh, ceiling_mwh = _limits_mwh(view, unit)
        sunk_mwh = floor_mwh[:, :1] - view.asset("energy_mwh", unit.id)
        if sunk_mwh.max() > BINDS_WITHIN:
            yield (
                f"Storage '{unit.id}' leaks up to {sunk_mwh.max():.3g} MWh below its minimum while "
                "there is too little power to charge it."
            )
        outside_mwh = max(
            unit.min_mwh - floor_mwh[:, -1].min(), ceiling_mwh[:, -1].max() - unit.capacity_mwh
        )
        if outside_mwh > 1e-8:
            yield (
                f"Storage '{unit.id}' may still be up to {outside_mwh:.3g} MWh outside its limits "
                "when the horizon ends: there is too little power to bring it back."
            )


AUDIT = Audit(_check, _binding, _warnings, reach=reach)
