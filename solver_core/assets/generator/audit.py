"""Generators: commitment, output, ramps and the headroom behind their reserve."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from solver_core.assets.audit import (
    BINDS_WITHIN,
    Audit,
    Limit,
    before,
    reaches,
    reserve_limits,
    span_mw,
    used_or_kept,
)
from solver_core.assets.findings import Findings, Subject
from solver_core.assets.generator.costs import switching
from solver_core.assets.generator.reach import reach
from solver_core.assets.generator.schema import Generator
from solver_core.assets.view import DOWN, UP, View
from solver_core.base.series import Floats

Flags = NDArray[np.bool_]


def _check(view: View, units: Sequence[Generator], findings: Findings) -> None:
    for unit in units:
        subject = findings.about(unit.id, unit.max_mw)
        share = view.availability(unit.id)
        ceiling_mw = share * unit.max_mw
        able = (share > 0) & (ceiling_mw >= unit.min_mw - 1e-9)
        on = view.asset("on", unit.id)
        running_mw = view.asset("power_mw", unit.id) - view.asset("standby_mw", unit.id)
        resting = _check_commitment(view, findings.about(unit.id, 0), unit, able)
        subject.at_least("min_mw", running_mw, unit.min_mw * on)
        subject.at_most("max_mw", running_mw, ceiling_mw * on)
        reactive_mvar = np.abs(view.asset("reactive_mvar", unit.id))
        subject.at_most("max_mvar", reactive_mvar, unit.max_mvar * on, "Mvar")
        _check_ramps(view, subject, unit, running_mw, ceiling_mw)
        _check_reserve(view, subject, unit, ceiling_mw, (on == 0) & able & ~resting)


def _check_commitment(view: View, subject: Subject, unit: Generator, able: Flags) -> Flags:
    """Checks on and off, and returns the steps in which the minimum down time keeps it off."""
    on = view.asset("on", unit.id)
    subject.equal("`on` being 0 or 1", on, on > 0.5, "")
    subject.at_most("available", on, able, "")
    if view.setting.options.commitment == "day_ahead":
        planned = np.array(view.decisions.on.get(unit.id, np.nan), dtype=float)
        if subject.findings.replay:
            subject.equal("its day-ahead commitment", on, planned * able, "")
            return np.zeros(on.shape, dtype=bool)
        subject.equal("its day-ahead commitment", on, planned, "")
    timeline, state = view.timeline, view.state(unit.id)
    switches = switching(view, unit)
    must_run = _within(view, switches > 0.5, unit.min_up_h)
    if subject.findings.replay:
        # A dispatch that did not see an outage coming cannot finish the run.
        must_run &= _latest(switches > 0.5) > _latest(~np.atleast_2d(able))
    resting = _within(view, switches < -0.5, unit.min_down_h)
    if state.for_h is not None:
        owed_h = (unit.min_up_h if state.on else unit.min_down_h) - state.for_h
        owed = np.arange(timeline.steps) < view.setting.steps_from_now(owed_h)
        if state.on:
            must_run |= owed & np.logical_and.accumulate(able)
        else:
            resting |= owed
    subject.at_least("min_up_h", on, must_run, "step")
    subject.at_most("min_down_h", on, ~resting, "step")
    return resting


def _within(view: View, events: Flags, hours: float) -> Flags:
    """Marks the steps that begin less than `hours` after an event, and the event's own."""
    starts_h = view.hours.cumsum() - view.hours
    latest_h = np.maximum.accumulate(np.where(events, starts_h, -np.inf), axis=1)
    return np.asarray(starts_h - latest_h < hours - 1e-9)


def _latest(events: Flags) -> Floats:
    """For each step, the index of the latest step with an event, or −∞ before the first."""
    return np.maximum.accumulate(np.where(events, np.arange(events.shape[1]), -np.inf), axis=1)


def _check_ramps(
    view: View, subject: Subject, unit: Generator, running_mw: Floats, ceiling_mw: Floats
) -> None:
    state, hours = view.state(unit.id), view.hours
    initial_mw = (state.power_mw or 0) if state.on else 0
    rise_mw = np.diff(running_mw, axis=1, prepend=initial_mw)
    if state.on and state.power_mw is None:
        rise_mw[:, 0] = 0
    switches = switching(view, unit)
    if unit.ramp_up_mw_per_h is not None:
        ramp_mw = unit.ramp_up_mw_per_h * hours
        allowed_mw = np.where(switches > 0.5, np.maximum(ramp_mw, unit.min_mw), ramp_mw)
        allowed_mw[:, 0] = allowed_mw[:, 0].clip(min=unit.min_mw - initial_mw)
        subject.at_most("ramp_up_mw_per_h", rise_mw, allowed_mw)
    if unit.ramp_down_mw_per_h is not None:
        ramp_mw = unit.ramp_down_mw_per_h * hours
        allowed_mw = np.where(switches < -0.5, np.maximum(ramp_mw, unit.min_mw), ramp_mw)
        derating_mw = (-np.diff(ceiling_mw, prepend=initial_mw)).clip(min=0)
        subject.at_most("ramp_down_mw_per_h", -rise_mw, allowed_mw + derating_mw)


def _check_reserve(
    view: View, subject: Subject, unit: Generator, ceiling_mw: Floats, idle: Flags
) -> None:
    standby_mw, on = view.asset("standby_mw", unit.id), view.asset("on", unit.id)
    if unit.reserve is None:
        subject.equal("having no standby output", standby_mw, 0)
        return
    by_product_mw = view.reserve("held_mw", holder=unit.id)
    held_mw = by_product_mw.sum(axis=0)
    deployed_mw = view.reserve("deployed_mw", holder=unit.id).sum(axis=0)
    lowest_mw, highest_mw = span_mw(view, unit)
    subject.equal("standby output being its call when off", standby_mw, deployed_mw[UP] * (1 - on))
    subject.at_most("headroom for up reserve", highest_mw * on, ceiling_mw)
    subject.at_least("room for down reserve", lowest_mw, unit.min_mw * on)
    subject.at_most("max_up_mw", held_mw[UP] * on, unit.reserve.max_up_mw)
    subject.at_most("max_down_mw", held_mw[DOWN], unit.reserve.max_down_mw * on)
    standby_limit_mw = np.minimum(unit.reserve.max_standby_mw, ceiling_mw) * idle
    subject.at_most("max_standby_mw", held_mw[UP] * (1 - on), standby_limit_mw)
    spinning_mw = by_product_mw[[product.spinning for product in view.products], UP]
    subject.at_most("running for spinning reserve", spinning_mw * (1 - on), 0)


def _binding(view: View, units: Sequence[Generator]) -> Iterator[Limit]:
    for unit in units:
        for limits in (_output, _ramps, _minimum_times):
            yield from limits(view, unit)
        yield from reserve_limits(view, unit, idle=view.asset("on", unit.id) < 0.5)


def _output(view: View, unit: Generator) -> Iterator[Limit]:
    on = view.asset("on", unit.id) > 0.5
    lowest, highest = span_mw(view, unit)
    power_mw, most_mw = view.asset("power_mw", unit.id), view.availability(unit.id) * unit.max_mw
    for meaning, reached in used_or_kept(
        reaches(power_mw, most_mw),
        reaches(highest, most_mw),
        "at maximum output",
        "keeps the rest of its output free for up reserve",
    ):
        yield unit.id, "max_mw", unit.max_mw, "MW", meaning, reached
    least_mw = np.where(on & (unit.min_mw > 0), unit.min_mw + BINDS_WITHIN, -np.inf)
    for meaning, reached in used_or_kept(
        power_mw <= least_mw,
        lowest <= least_mw,
        "at minimum output",
        "runs above its minimum by just its down reserve",
    ):
        yield unit.id, "min_mw", unit.min_mw, "MW", meaning, reached


def _ramps(view: View, unit: Generator) -> Iterator[Limit]:
    state = view.state(unit.id)
    running = view.asset("power_mw", unit.id) - view.asset("standby_mw", unit.id)
    initial = (np.nan if state.power_mw is None else state.power_mw) if state.on else 0
    rise = running - before(running, initial)
    for way, rate, change in (
        ("up", unit.ramp_up_mw_per_h, rise),
        ("down", unit.ramp_down_mw_per_h, -rise),
    ):
        if rate is not None:
            reached = reaches(change, rate * view.hours)
            yield unit.id, f"ramp_{way}_mw_per_h", rate, "MW/h", f"ramping {way} flat out", reached


def _minimum_times(view: View, unit: Generator) -> Iterator[Limit]:
    """Yields where a minimum time binds: just before a switch that could not have come sooner."""
    state, step_h = view.state(unit.id), view.timeline.step_h
    on = view.asset("on", unit.id) > 0.5
    for_h = np.inf if state.for_h is None else state.for_h
    elapsed_h = np.empty(on.shape)
    elapsed_h[:, 0] = np.where(on[:, 0] == bool(state.on), for_h, 0)
    for step in range(1, on.shape[1]):
        stays = on[:, step] == on[:, step - 1]
        elapsed_h[:, step] = np.where(stays, elapsed_h[:, step - 1] + view.hours[step - 1], 0)
    switches = np.diff(on, axis=1, append=on[:, -1:])
    for field, hours, during, meaning in (
        ("min_up_h", unit.min_up_h, on, "stops as soon as it may"),
        ("min_down_h", unit.min_down_h, ~on, "restarts as soon as it may"),
    ):
        if hours > step_h:
            reached = during & switches & (elapsed_h < hours - 1e-9)
            yield unit.id, field, hours, "h", meaning, reached


AUDIT = Audit(_check, _binding, reach=reach)
