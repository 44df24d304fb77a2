"""What the assets inject at each bus, in each *state* that the feeder must be able to carry.

The states are the dispatch itself and, with reserve, a full call upward and one downward.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from solver_core.algebra.expressions import LinearExpression, spread
from solver_core.assets.contribution import Contribution, ReserveProviders
from solver_core.base.series import Floats
from solver_core.model.builder import PlantBuilder
from solver_core.model.reserve import Reserve
from solver_core.network.circuit import Complex
from solver_core.network.linearisation import Indices

CASE = ("scenario", "step")
DISPATCHED = 0
# The sign of what a full call adds in each further state: up, then down.
_CALL_SIGNS = (1, -1)


class Injections:
    """Converts between the model's expressions by asset and the power flow's injections by bus.

    `watched` lists those expressions. Their values come back side by side, as *items*: MW and Mvar
    by asset; and with reserve, the net MW deployed by provider, the firm MW held up and down by
    provider, and the award backed up and down.
    """

    def __init__(
        self,
        builder: PlantBuilder,
        buses: Sequence[str],
        parts: Sequence[Contribution],
        reserve: Reserve | None,
    ) -> None:
        self._builder, self._parts = builder, parts
        assets = [asset for part in parts for asset in part.assets]
        self._bus = np.array([buses.index(str(asset.bus)) for asset in assets])
        self._to_bus = np.eye(len(buses), dtype=complex)[self._bus]
        self.watched = [
            *(builder.everywhere(part.power_mw, *CASE, part.kind) for part in parts),
            *(builder.everywhere(part.reactive_mvar, *CASE, part.kind) for part in parts),
        ]
        self.power_items = 2 * len(assets)
        self.typical = np.concatenate([self._given("typical_mw"), self._given("typical_mvar")], -1)
        self.adjustable = np.append(np.zeros(len(assets)), self._given("max_mvar").max((0, 1))) > 0
        ranges = zip(*map(self._range, self.watched), strict=True)
        lowest, highest = (np.concatenate(ends, axis=-1) for ends in ranges)
        self.at_rest = np.zeros(lowest.shape).clip(lowest, highest)
        self.size_mva = float(np.maximum(-lowest, highest).sum(axis=-1).max())

        groups = [part.holders for part in parts if part.holders and reserve]
        names = [name for group in groups for name in group.ids]
        ends = self.power_items + len(names) * np.arange(4)
        self._deployed, *self._held = (slice(*pair) for pair in pairwise(ends))
        self.states, self.items = (3, int(ends[-1]) + 2) if names else (1, self.power_items)
        if reserve and names:
            self._watch_reserve(groups, reserve)
            self._place_providers(names)

    def by_bus(self, values: Floats) -> Complex:
        """Sums items, whose last axis starts with MW and Mvar by asset, into MVA by bus."""
        count = len(self._bus)
        by_asset = values[..., :count] + 1j * values[..., count : 2 * count]
        return np.asarray(by_asset @ self._to_bus)

    def by_asset(self, slopes: Complex) -> Floats:
        """Turns slopes by bus into slopes by each asset's MW and Mvar."""
        own = slopes[..., self._bus]
        return np.concatenate([own.real, own.imag], axis=-1)

    def in_each_state(self, scenario: int, values: Floats) -> Complex:
        """The injections over (state, step, bus).

        Providers that together hold more than the award share its call pro rata.
        """
        dispatched = self.by_bus(values)[None]
        if self.states == 1:
            return dispatched
        changes = []
        for way, (sign, items) in enumerate(zip(_CALL_SIGNS, self._held, strict=True)):
            held_mw = values[:, items]
            share = values[:, self.items - 2 + way] / held_mw.sum(axis=1).clip(min=1e-12)
            changes.append(sign * held_mw * share.clip(0, 1)[:, None] - values[:, self._deployed])
        by_asset = (np.array(changes) @ self._members) * self._member_mva[scenario]
        return np.concatenate([dispatched, dispatched + by_asset @ self._to_bus])

    def slopes(self, scenario: int, states: Indices, steps: Indices, by_bus: Complex) -> Floats:
        """Turns slopes by bus, each for one state and step, into slopes by watched item.

        Reserve held beyond the award is taken off the provider that loads the limit least. So the
        row holds whichever providers are called, and holding more never relieves a line.
        """
        slopes = np.zeros((len(steps), self.items))
        slopes[:, : self.power_items] = self.by_asset(by_bus)
        if self.states == 1:
            return slopes
        by_member = (np.conj(by_bus[:, self._bus]) * self._member_mva[scenario, steps]).real
        by_provider = by_member @ self._members.T
        for way, (sign, items) in enumerate(zip(_CALL_SIGNS, self._held, strict=True)):
            rows = states == DISPATCHED + 1 + way
            pressing, able = sign * by_provider[rows], self._can_hold[way]
            least = pressing[:, able].min(axis=1) if able.any() else np.zeros(len(pressing))
            slopes[rows, self._deployed] = -by_provider[rows]
            slopes[rows, items] = pressing - least[:, None]
            slopes[rows, self.items - 2 + way] = least
        return slopes

    def moved_mw(self, values: Floats) -> Floats:
        """The sum of the assets' power, whichever way each flows."""
        return np.asarray(abs(values[..., : len(self._bus)]).sum(axis=-1))

    def committed_mw(self, values: Floats) -> Floats:
        """`moved_mw` plus the reserve that the assets back."""
        backed_mw = values[..., self._held[-1].stop : self.items].sum(axis=-1)
        return np.asarray(self.moved_mw(values) + backed_mw)

    def _watch_reserve(self, groups: Sequence[ReserveProviders], reserve: Reserve) -> None:
        builder, problem = self._builder, self._builder.problem

        def over_legs(amount: LinearExpression, *dims: str) -> LinearExpression:
            return builder.everywhere(amount, *CASE, *dims, "leg").sum("leg")

        for group in groups:
            delivered_mw = group.deployed_mw * group.response_ratio * problem.leg_sign
            self.watched.append(over_legs(delivered_mw, group.dim))
        ways = (problem.upward, 1 - problem.upward)
        self._can_hold: list[NDArray[np.bool_]] = []
        for way in ways:
            able = []
            for group in groups:
                self.watched.append(over_legs(group.held_mw * group.firm_ratio * way, group.dim))
                most_mw = spread(way * group.most_mw, builder.sizes((group.dim, *CASE, "leg")))
                able.append(most_mw.any(axis=(1, 2, 3)))
            self._can_hold.append(np.concatenate(able))
        self.watched += [over_legs(reserve.backed_mw * way) for way in ways]

    def _place_providers(self, names: Sequence[str]) -> None:
        """Finds where calls are answered: at a unit's bus, or at a programme's loads by demand."""
        assets = [asset for part in self._parts for asset in part.assets]
        providers = [getattr(asset, "programme", None) or asset.id for asset in assets]
        self._members = np.array([[own == name for own in providers] for name in names], float)
        typical_mw, typical_mvar = np.split(self.typical, 2, axis=-1)
        whole_mw = typical_mw @ self._members.T @ self._members
        share = (typical_mw + 1j * typical_mvar) / np.where(whole_mw == 0, np.inf, whole_mw)
        self._member_mva = np.where([asset.id in names for asset in assets], 1, share)

    def _given(self, name: str) -> Floats:
        sizes = [self._builder.sizes((*CASE, part.kind)) for part in self._parts]
        given = zip(self._parts, sizes, strict=True)
        return np.concatenate([spread(getattr(part, name), size) for part, size in given], axis=-1)

    def _range(self, expression: LinearExpression) -> tuple[Floats, Floats]:
        """An expression's least and greatest value within its variables' bounds.

        The grid's limits stand in for bounds that are infinite.
        """
        grid = self._builder.problem.request.portfolio.grid
        widest_mw = grid.import_limit_mw + grid.export_limit_mw
        coefficients, labels = expression.stacked(expression.sizes)
        ends = []
        for bounds in self._builder.bounds():
            finite = np.nan_to_num(bounds[labels], posinf=widest_mw, neginf=-widest_mw)
            ends.append(coefficients * finite)
        constant = spread(expression.constant, expression.sizes)
        return constant + np.minimum(*ends).sum(axis=-1), constant + np.maximum(*ends).sum(axis=-1)
