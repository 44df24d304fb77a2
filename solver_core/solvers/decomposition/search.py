"""The order of the decomposition's steps: relax, round and improve until the gap is proven.

PDHG finds the relaxation's first stage and duals. The duals price the scenarios apart, which gives
the bound and picks the integer capacities. With those fixed PDHG fits the volumes again, and each
scenario is then solved by HiGHS.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle, repeat

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import Decomposition
from solver_core.solvers.decomposition.bound import Lagrangian, Prices
from solver_core.solvers.decomposition.cuts import Cuts
from solver_core.solvers.decomposition.dive import fractional
from solver_core.solvers.decomposition.first_stage import FirstStage, Incumbent
from solver_core.solvers.decomposition.fixed_first_stage import FixedFirstStageSearch
from solver_core.solvers.decomposition.heuristics import Move, PrimalHeuristics
from solver_core.solvers.decomposition.master import Master
from solver_core.solvers.decomposition.projection import project
from solver_core.solvers.decomposition.proximity import Proximity
from solver_core.solvers.decomposition.relaxation import Pdhg
from solver_core.solvers.decomposition.sampling import systematic_sample
from solver_core.solvers.decomposition.subproblems import RoundingFailed, Subproblems
from solver_core.solvers.decomposition.trimming import PENALTY_FACTORS, trimmed
from solver_core.solvers.highs import Indices
from solver_core.solvers.state import NO_BOUND, Gap, OuterBound, SolveState

_log = logging.getLogger(__name__)

# Of PDHG: for the first plan, for the bound, and after integers are fixed.
_FIRST_ITERATIONS, _FIRST_FIT_ITERATIONS, _ROOT_ITERATIONS, _FIT_ITERATIONS = 450, 150, 3500, 1000
# Shares of the gap allowed.
_ROOT_ERROR, _FIT_ERROR, _NEGLIGIBLE, _GOOD_ENOUGH = 0.2, 0.25, 0.05, 0.6
# A share of the gap that is left.
_WORTH_REFINING = 0.15
# Where no bound is wanted, a plan is good enough within so many gaps of the estimate.
_NEAR_THE_ESTIMATE = 2
_SMALLEST_GAP = 1e-4
# Beyond this error of the relaxation, cuts at its duals choose worse lots than rounding does.
_TOO_ROUGH_FOR_CUTS = 0.015
# The share by which PDHG may overstep what the scenarios can back.
_MARGIN = 2e-3
# The first plan would rather offer too little than be refused.
_FIRST_CAUTION = 5
# Sharing reserve among units makes a scenario five times slower to solve. Above this many columns,
# that would hold up the first plan for too long, so it offers none.
_LARGE_COLUMNS = 700_000
# The cost of leaving the relaxation's solution, as a share of its duals.
_FIRST_PULL, _LAST_PULL = 0.3, 0.02
_NEIGHBOURHOODS, _RELAXED_SHARE = 3, 0.3
_MAX_ROUNDS, _ROUNDS_TO_JUDGE = 14, 5
# How many scenarios test a rounded first stage, and how often it is rounded again if they refuse.
_TESTERS, _MAX_ROUNDINGS = 2, 6
# The search ends when so many passes together leave more than this share of the gap.
_PASSES_TO_JUDGE, _STALLED = 3, 0.98


def solve_decomposed(state: SolveState, *, persist: bool) -> None:
    """Search until the gap is proven or nothing helps; without `persist`, for one pass only."""
    decomposition = Decomposition(state.program)
    subproblems = Subproblems(decomposition, state.pool, state.deadline)
    stage = FirstStage(decomposition, subproblems.blocks)
    search = PrimalDualSearch if len(stage.decisions) else FixedFirstStageSearch
    for move in search(state, stage, subproblems).moves(persist=persist):
        # The caller may bring the deadline forward once it has a plan.
        subproblems.deadline = state.deadline
        with suppress(RoundingFailed):
            move()
        _log.debug("%s: objective %.2f, bound %.2f", move.__name__, state.objective, state.bound)
        if state.gap_reached:
            return


class PrimalDualSearch:
    """`_root` is the relaxation with nothing fixed, and `_latest` the last one that was solved."""

    def __init__(self, state: SolveState, stage: FirstStage, subproblems: Subproblems) -> None:
        self._state, self._stage, self._subproblems = state, stage, subproblems
        self._shared = stage.decomposition.shared
        self._root = self._latest = Pdhg(state.program, state.pool)
        self._master = Master(stage)
        self._primal = PrimalHeuristics(state, stage, subproblems, lambda _: self._update_bound())
        self._gap = self._root_gap = Gap(max(state.gap.relative, _SMALLEST_GAP), state.gap.absolute)
        self._chosen, self._penalty_factor = stage.lower, PENALTY_FACTORS[0]
        self._commitment = np.concatenate([b.columns[b.commitment] for b in subproblems.blocks])
        self._binaries = stage.decisive[stage.upper[stage.decisive] == 1]
        # The Lagrangians at the root's duals, and the one at the latest duals.
        self._bounding: list[Lagrangian] = []
        self._local: list[Lagrangian] = []
        self._has_ladders = len(set(stage.groups(self._binaries))) < len(self._binaries)
        self._best_binaries: Pdhg | None = None
        self._random = np.random.default_rng(0)
        self._polished: Incumbent | None = None
        self._best_fit: Pdhg | None = None
        self._root_excess = np.inf

    def moves(self, *, persist: bool) -> Iterator[Move]:
        """What to try next, the cheapest and likeliest first."""
        state, gaps = self._state, []
        if state.wanted == "bound":
            yield from (self._solve_root, self._bound_with_integers)
            return
        is_large = len(state.program.cost) > _LARGE_COLUMNS and len(self._commitment)
        if is_large and state.wanted == "both" and self._stage.reserves.any():
            yield from (self._plan_without_reserve, self._solve_root, self._round_integers)
            yield from (self._plan_roughly, self._retune)
        else:
            yield self._first_plan
        for passes, self._penalty_factor in enumerate(cycle(PENALTY_FACTORS)):
            if state.wanted == "plan" and passes and self._is_near_the_estimate:
                return
            gaps.append(self._money_left)
            stalled = passes > _PASSES_TO_JUDGE
            if stalled and not gaps[-1] < _STALLED * gaps[-1 - _PASSES_TO_JUDGE]:
                return
            if self._root_is_rough:
                yield self._solve_root
            # Trimming will cut back whatever the relaxed scenarios choose, and the cuts of groups
            # are slow to choose from, so both start roughly.
            is_rough = len(self._commitment) or (state.wanted == "plan" and self._has_ladders)
            roughly = is_rough and len(self._stage.decisive) and not passes
            if not roughly:
                yield self._choose_binaries if self._has_ladders else self._price_best
            yield self._round_integers if roughly else self._choose_integers
            yield from (self._plan, self._retune, self._bound_with_integers)
            if not self._money_left < _STALLED * gaps[-1]:
                yield self._polish
            if not persist:
                return

    @property
    def _money_left(self) -> float:
        """How far the plan is below the bound, or below the estimate where no bound is wanted."""
        state = self._state
        return (self._root.objective if state.wanted == "plan" else state.bound) - state.objective

    @property
    def _is_near_the_estimate(self) -> bool:
        state, estimate = self._state, self._root.objective
        return estimate - state.objective <= _NEAR_THE_ESTIMATE * state.allowance(estimate)

    def _plan_without_reserve(self) -> None:
        reserves = self._shared[self._stage.reserves]
        self._fit(reserves, self._state.program.lower[reserves], _FIRST_FIT_ITERATIONS)
        self._root = self._latest.fixed(reserves[:0], np.zeros(0))
        self._charge()
        self._primal.by_rounding(self._target())

    def _plan_roughly(self) -> None:
        """Fit the volumes to the chosen integers, and make a plan with no trimming or dive."""
        decisive = self._stage.decisive
        if len(decisive):
            self._fit(self._shared[decisive], self._chosen[decisive])
        self._charge()
        self._best_fit = self._latest
        self._primal.by_rounding(self._target(), self._latest.values)

    def _first_plan(self) -> None:
        state, stage, root = self._state, self._stage, self._root
        root.solve(self._gap.scaled(_FIT_ERROR), _FIRST_ITERATIONS, state.after(0.2))
        if len(stage.decisive):
            self._round_integers(_FIRST_CAUTION)
            columns = self._shared[stage.decisive]
            self._fit(columns, self._chosen[stage.decisive], _FIRST_FIT_ITERATIONS)
        self._charge()
        self._primal.by_rounding(self._target())

    def _solve_root(self) -> None:
        wanted = self._state.wanted
        # The first time, most of the time left is needed for a plan.
        stop = self._state.after(0.6 if wanted == "bound" or self._bounding else 0.25)
        self._root.solve(self._root_gap.scaled(_ROOT_ERROR), _ROOT_ITERATIONS, stop)
        self._root_gap = self._root_gap.scaled(1 / 3)
        self._latest = self._root
        self._price_latest()
        if wanted == "plan":
            self._root_excess = self._root.error
            return
        if self._bounding:
            self._bounding[-1].blocks = []
        self._bounding.append(self._local[0])
        self._bounding[-1].add_cuts_at_prices()
        self._root_excess = self._update_bound() - self._root.objective

    @property
    def _root_is_rough(self) -> bool:
        """Whether much of the gap is the inaccuracy of the relaxation's duals."""
        return not self._root_excess < _WORTH_REFINING * self._money_left

    def _price_best(self) -> None:
        if self._latest is not self._root:
            self._latest = self._best_fit or self._latest
            self._price_latest()

    def _price_latest(self) -> None:
        """Set up a Lagrangian relaxation at the latest duals, which is tight at that solution."""
        start = (self._local[0] if self._local else self._subproblems).blocks
        self._local = [Lagrangian(self._stage, self._subproblems, self._charge(), start)]

    def _round_integers(self, caution: float = 1) -> None:
        """Choose the integers nearest to the latest solution; `caution` leans toward less.

        Rounding can join decisions that no scenario can honour together, on which PDHG would
        diverge. So a few scenarios try them first, and their feasibility cuts rule such ones out.
        """
        stage, subproblems = self._stage, self._subproblems
        near = Proximity.of(self._stage, self._latest.values, self._latest.duals).scaled(caution, 1)
        testers = [
            subproblems.blocks[s] for s in systematic_sample(self._primal.weights, _TESTERS)[0]
        ]
        for _ in range(_MAX_ROUNDINGS):
            found = self._master.nearest(near, self._negligible, self._state.deadline)
            if found is None:
                raise RoundingFailed
            self._chosen = found.first_stage
            self._chosen[stage.volumes] = self._target()[stage.volumes]
            results = subproblems.each(subproblems.relaxed, testers, repeat(self._chosen))
            if not stage.exclude(Cuts.of(stage.decomposition, testers, results)):
                return

    def _choose_binaries(self) -> None:
        """Settle which offers are made at all, and let their sizes adapt.

        The Lagrangian cannot judge this, as it lets each scenario trade its way around a lost
        auction. So it is a neighbourhood search: relax a few blocks, round them, and keep a gain.
        """
        binaries, best = self._binaries, self._best_binaries
        columns, group = self._shared[binaries], self._stage.groups(binaries)
        for _ in range(_NEIGHBOURHOODS if best else 1):
            if best is not None:
                held = (self._random.random(group.max() + 1) > _RELAXED_SHARE)[group]
                self._latest = best
                self._fit(columns[held], best.values[columns[held]], _FIRST_ITERATIONS)
            self._round_integers()
            self._fit(columns, self._chosen[binaries])
            if best is None or self._latest.objective - self._latest.error / 4 > best.objective:
                best = self._best_binaries = self._latest
        self._latest = best or self._latest
        self._price_latest()

    def _choose_integers(self) -> None:
        """Choose the integer capacities by Benders cuts, near the latest solution at first."""
        state, master, latest = self._state, self._master, self._latest
        self._chosen, upper = self._target(), self._stage.upper.copy()
        if not len(self._stage.decisive):
            return
        if self._has_ladders and latest.error > _TOO_ROUGH_FOR_CUTS * abs(latest.objective):
            self._round_integers()
            return
        if self._has_ladders:
            upper[self._binaries] = np.round(self._chosen[self._binaries])
        near, pull = Proximity.of(self._stage, latest.values, latest.duals), _FIRST_PULL
        best, stop = -np.inf, state.after(0.15)
        for _ in range(_MAX_ROUNDS):
            pulled = near.scaled(pull, pull)
            found = master.propose(self._local, pulled, self._negligible, state.deadline, upper)
            if found is None:
                return
            if found.promised <= best + 2 * self._negligible:
                pull /= 3
            elif (value := master.evaluate(self._local[0], found.first_stage)) > best:
                best, self._chosen = value, found.first_stage
            _log.debug("master: promised %.2f, best %.2f", found.promised, best)
            allowed = _GOOD_ENOUGH * state.allowance(latest.objective)
            good = latest is self._root and state.bound - best <= allowed
            if good or pull < _LAST_PULL or (best > -np.inf and state.has_passed(stop)):
                return

    def _plan(self) -> None:
        """Trim the chosen capacities, fit the volumes to them, and dive in every scenario."""
        stage, primal = self._stage, self._primal
        chosen, deadline = self._chosen.copy(), self._state.deadline
        chosen[stage.volumes] = self._target()[stage.volumes]
        if len(stage.decisive) and not stage.is_all_in_lots:
            self._fit(self._shared[stage.decisive], chosen[stage.decisive])
            chosen = self._target()
        if not stage.is_all_in_lots or len(fractional(chosen, stage.decisive)):
            chosen = project(stage, chosen, deadline, in_lots=False)
        if len(self._commitment):
            most = trimmed(
                stage, self._subproblems, chosen, self._primal.weights, self._penalty_factor
            )
            chosen = project(stage, chosen, deadline, bounds=(stage.lower, most), in_lots=False)
        if len(stage.capacities):
            self._fit(self._shared[stage.capacities], chosen[stage.capacities])
            chosen[stage.volumes] = self._target()[stage.volumes]
        self._charge()
        if self._best_fit is None or self._latest.objective > self._best_fit.objective:
            self._best_fit = self._latest
        if self._latest.objective + self._latest.error > self._state.objective:
            primal.by_diving(project(stage, chosen, deadline), self._latest.values)

    def _retune(self) -> None:
        """Fit the first stage again to the commitment that each scenario now has."""
        primal, latest = self._primal, self._latest
        if (best := primal.best) is None or not len(self._commitment):
            return
        columns = np.append(self._shared[self._stage.decisive], self._commitment)
        self._fit(columns, best.values[columns])
        self._charge()
        target, self._latest = self._target(), latest
        primal.with_commitment(project(self._stage, target, self._state.deadline), best.results)

    def _polish(self) -> None:
        if self._primal.best is not self._polished:
            self._polished = self._primal.best
            self._primal.by_branching(self._negligible)

    def _bound_with_integers(self) -> None:
        """Cut off the master's own optimum, for as long as that lowers the bound."""
        state, master = self._state, self._master
        stop, bounds = state.after(0.25), [state.bound]
        # Among many offer prices the master always finds one that no cut has seen.
        if self._has_ladders or not (self._bounding and len(self._stage.decisive)):
            return
        while not state.has_passed(stop):
            bound, found = master.integer_bound(self._bounding, self._negligible, state.after(0.2))
            state.update_bound(bound)
            bounds.append(state.bound)
            earlier = bounds[-1 - _ROUNDS_TO_JUDGE] if len(bounds) > _ROUNDS_TO_JUDGE else np.inf
            if found is None or state.gap_reached or earlier - state.bound < self._negligible:
                return
            value = master.evaluate(self._bounding[-1], found.first_stage)
            if value > found.promised - self._negligible:
                return

    def _fit(self, columns: Indices, values: Floats, iterations: int = _FIT_ITERATIONS) -> None:
        """Solve the relaxation with those columns fixed, and all others free again."""
        self._latest = self._latest.fixed(columns, values)
        self._latest.solve(self._gap.scaled(_FIT_ERROR), iterations, self._state.after(0.2))

    def _target(self) -> Floats:
        """The latest first stage, with a little less reserve."""
        target = self._latest.values[self._shared]
        return np.where(self._stage.reserves, target * (1 - _MARGIN), target)

    def _charge(self) -> Prices:
        """Take the scenarios' weights and the linking rows' prices from the latest duals."""
        latest = self._latest
        _log.debug("PDHG: %.2f ± %.2f at %d", latest.objective, latest.error, latest.iterations)
        prices = Prices.of(self._stage, latest.rows, latest.duals)
        for block in self._subproblems.blocks:
            prices.charge(block)
        self._primal.weights = prices.weights
        return prices

    def _update_bound(self) -> OuterBound:
        """Take the bound from the cuts, which stay valid when the network is relinearised."""
        if not self._bounding:
            return NO_BOUND
        bound = self._master.relaxed_bound(self._bounding, self._state.deadline)
        self._state.update_bound(bound)
        return bound

    @property
    def _negligible(self) -> float:
        """Money that is not worth searching for."""
        return _NEGLIGIBLE * self._gap.money(self._root.objective + self._state.penalties)
