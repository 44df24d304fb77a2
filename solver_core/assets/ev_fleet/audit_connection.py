"""Checks that the cars fit through their common connection, within steps and after the horizon.

The model says how they do. This asks instead what they must draw in a span of slots, since their
chargers cannot give it at other times, and compares that with what the connection carries then.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.assets.asset import Asset
from solver_core.assets.ev_fleet.groups import FIGURES
from solver_core.assets.ev_fleet.neighbours import buffers
from solver_core.assets.ev_fleet.plugs import Plugs
from solver_core.assets.ev_fleet.slots import (
    SLOTS_PER_STEP,
    AfterHorizon,
    WithinSteps,
    after_horizon,
    chargers_of,
    later_room_mw,
    staying_of,
    within_steps,
)
from solver_core.assets.findings import Findings
from solver_core.assets.site import site_limits_mw
from solver_core.assets.view import View
from solver_core.base.series import Floats

# (span, slot): every run of slots within a step.
_SPANS = np.array(
    [
        [first <= slot <= last for slot in range(SLOTS_PER_STEP)]
        for last in range(SLOTS_PER_STEP)
        for first in range(last + 1)
    ],
    dtype=float,
)


class Connection:
    """Gathers by how much each scenario's real cars exceed the connection."""

    def __init__(self, view: View, fleets: Sequence[Asset]) -> None:
        self._view = view
        ids = {fleet.id for fleet in fleets}
        others = (unit.id for unit in view.setting.plant.units(Asset) if unit.id not in ids)
        injected_mw = sum((view.asset("power_mw", name) for name in others), np.zeros(view.shape))
        import_mw, export_mw = site_limits_mw(view.setting.plant.grid, view.scenarios)
        self._room_mw = import_mw + injected_mw, export_mw - injected_mw
        self._later_mw = later_room_mw(view.setting, view.scenarios)
        self._excess_mw = np.zeros((2, *view.shape))
        self._later_excess_mwh = np.zeros(view.shape)

    def add(self, scenario: int, plugs: Plugs, row: int, figures: dict[str, Floats]) -> None:
        """`plugs` and the cars' `figures` have that scenario in their `row`."""
        setting, own = self._view.setting, {name: figures[name][row] for name in FIGURES}
        slots = within_steps(chargers_of(plugs, row, setting), setting.timeline.steps)
        room_mw = [each[scenario] for each in self._room_mw]
        self._excess_mw[:, scenario] = [*_excess_in_steps_mw(slots, own, room_mw)]
        staying = staying_of(plugs, row, setting)
        if later := after_horizon(staying, self._later_mw[scenario], setting.timeline.step_h):
            left_mwh = plugs.given["energy_mwh"][row] - own["gained_mwh"] - own["unmet_mwh"]
            left_mwh = (left_mwh / plugs.charge_efficiency[row])[later.entry]
            self._later_excess_mwh[scenario, -1] = self._excess_later(scenario, later, left_mwh)

    def report(self, findings: Findings) -> None:
        subject = findings.about("grid")
        subject.at_most("import_limit_mw", self._excess_mw[0], 0)
        subject.at_most("export_limit_mw", self._excess_mw[1], 0)
        subject.at_most("room for the cars after the horizon", self._later_excess_mwh, 0, "MWh")

    def _excess_later(self, scenario: int, later: AfterHorizon, left_mwh: Floats) -> float:
        """The worst of the spans that begin when the horizon ends."""
        view, units = (
            self._view,
            [unit for unit in buffers(self._view.setting) if unit.discharge_mw],
        )
        stored_mwh = sum(
            (view.asset("energy_mwh", unit.id)[scenario, -1] - unit.empty_mwh) * unit.efficiency
            for unit in units
        )
        flat_out_mwh = later.length_h.cumsum() * sum(unit.discharge_mw for unit in units)
        given_mwh = later.room_mwh.cumsum() + np.minimum(stored_mwh, flat_out_mwh)
        beyond_mwh = later.reach_mwh.sum(axis=1, keepdims=True) - later.reach_mwh.cumsum(axis=1)
        needed_mwh = ((left_mwh - later.free_mwh)[:, None] - beyond_mwh).clip(min=0).sum(axis=0)
        return float((needed_mwh - given_mwh).max(initial=0))


def _excess_in_steps_mw(
    slots: WithinSteps, figures: dict[str, Floats], room_mw: Sequence[Floats]
) -> Iterator[Floats]:
    """For import, then export: the worst excess of a span in each step, as a mean over it."""
    pieces = slots.pieces
    least_mw, most_mw = np.zeros((2, 2, len(slots.length), len(_SPANS)))
    for way, name in enumerate(("charge_mw", "discharge_mw")):
        flow_mw, rating_mw = figures[name][pieces.entry, None], getattr(pieces, name)
        np.add.at(least_mw[way], pieces.step, (flow_mw - rating_mw @ (1 - _SPANS.T)).clip(min=0))
        np.add.at(most_mw[way], pieces.step, np.minimum(flow_mw, rating_mw @ _SPANS.T))
    length = slots.length @ _SPANS.T
    # Where no car can discharge, an export is none of the cars' doing.
    all_feed = (slots.length * ~slots.can_feed) @ _SPANS.T == 0
    for way, applies in enumerate((length > 0, (length > 0) & all_feed)):
        excess_mw = least_mw[way] - most_mw[1 - way] - room_mw[way][:, None] * length
        yield (excess_mw * applies).max(axis=1)
