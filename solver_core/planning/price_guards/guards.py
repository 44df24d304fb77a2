"""Adds price guards to the plans of a solve, and reports what the curves risk at the limits."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver_core.base.series import Floats
from solver_core.base.timeline import Timeline
from solver_core.markets.stage import Stage
from solver_core.planning.price_guards.curves import (
    DOWN,
    UP,
    CurveEnd,
    Guard,
    beyond_band,
    guarded_points,
)
from solver_core.planning.price_guards.mean_day import MeanDay
from solver_core.planning.price_guards.response import Response
from solver_core.planning.price_guards.stored_trades import StoredTrades
from solver_core.results.plan import Plan
from solver_core.schema.market import Market
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Bid, PriceExposure
from solver_core.solvers.highs import OutOfTime, SolverFault

# Where the market names none. In euros they are the European auction's, which exports assume.
_LIMITS_IN_EUROS, _LIMITS_OTHERWISE = (-600.0, 4000.0), (-10_000.0, 50_000.0)
# A plan that is found at the last moment still gets its guards.
_GRACE_S = 10
# Handing plans over may take a fifth of a search, once each takes a noticeable time.
_PAUSE_PER_SECOND_SPENT, _NOTICEABLE_S = 4, 0.5


def guarding_s(request: ScheduleRequest) -> float:
    """The time that a search should leave for its last plan's guards."""
    size = Timeline.of(request.horizon).steps * len(request.portfolio.assets)
    return Stage(request).has_price_guards * min(
        0.25 * request.solver.time_limit_s, 0.2 + 3e-3 * size
    )


class PriceGuards:
    """Adds the guards to each plan of one solve, and hands the plans to `on_plan` on the way."""

    def __init__(
        self,
        deadline: float,
        on_plan: Callable[[Plan], None] | None,
        audited: Callable[[Plan], Plan],
    ) -> None:
        self._deadline, self._on_plan, self._audited = deadline, on_plan, audited
        self._planned: list[Bid] | None = None
        self._guarded: tuple[list[Bid], str | None] = [], None
        self._waiting: Plan | None = None
        self._resumes = -math.inf
        self.stored: StoredTrades | None = None
        """What the stores trade in the latest plan, which its guards must keep inside the band."""

    def hand_over(self, plan: Plan | None = None) -> None:
        """Guards the latest plan and passes it to `on_plan`.

        If guarding is slow and a plan has just been passed, this one waits for a later call, so
        that the search keeps most of the time.
        """
        self._waiting = plan or self._waiting
        if self._on_plan is None or self._waiting is None or time.monotonic() < self._resumes:
            return
        started_s = time.thread_time()
        guarded, self._waiting = self._audited(self.applied(self._waiting)), None
        if (spent_s := time.thread_time() - started_s) > _NOTICEABLE_S:
            self._resumes = time.monotonic() + _PAUSE_PER_SECOND_SPENT * spent_s
        self._on_plan(guarded)

    def applied(self, plan: Plan) -> Plan:
        """The plan with its guards, and with what its curves would pay at the price limits."""
        bids = plan.decisions.bids
        if plan.stage.intraday == "continuous" or not any(plan.stage.open_steps):
            return plan
        started = time.monotonic()
        if bids is not self._planned:
            deadline = max(self._deadline, started + _GRACE_S)
            self._planned, self._guarded = bids, _guarded_or_why_not(plan, self.stored, deadline)
        bids, lacking = self._guarded
        exposure = _exposure(bids, plan.stage.rules, guarded=lacking is None)
        warnings = list(plan.summary.warnings)
        if lacking and (exposure or plan.stage.has_price_guards):
            warnings.append(lacking + _losses(exposure, plan.summary.currency))
        update = {
            "warnings": warnings,
            "price_exposure": exposure,
            "solve_time_s": plan.summary.solve_time_s + time.monotonic() - started,
        }
        return replace(
            plan,
            summary=plan.summary.model_copy(update=update),
            decisions=plan.decisions.model_copy(update={"bids": bids}),
        )


def _guarded_or_why_not(
    plan: Plan, stored: StoredTrades | None, deadline: float
) -> tuple[list[Bid], str | None]:
    """Returns the bids with their guards, and the reason if any are missing."""
    bids, market = plan.decisions.bids, plan.stage.rules
    if not plan.stage.has_price_guards:
        if market.bid_points == 1 and not market.price_points:
            return bids, "The bids are fixed quantities, which clear at any price."
        return bids, "Without market.price_guards, the curves are flat beyond their points."
    try:
        guards = _guards(plan, stored, deadline)
    except (OutOfTime, SolverFault) as stop:
        return bids, f"The curves have no price guards, so their ends are flat: {stop}."
    fitted = [
        guarded_points(bid.points, own, market) for bid, own in zip(bids, guards, strict=True)
    ]
    bids = [
        bid.model_copy(update={"points": points})
        for bid, (points, _) in zip(bids, fitted, strict=True)
    ]
    if cramped := sum(not complete for _, complete in fitted):
        return bids, f"market.max_curve_points leaves no room for the guards of {cramped} curve(s)."
    return bids, None


def _guards(
    plan: Plan, stored: StoredTrades | None, deadline: float
) -> list[dict[CurveEnd, list[Guard]]]:
    """Finds the guards for both ends of each step's curve, before they are put on the ticks."""
    market = plan.stage.rules
    guards: list[dict[CurveEnd, list[Guard]]] = [{} for _ in plan.decisions.bids]
    if not plan.request.portfolio.assets:
        return guards
    floor, cap = _LIMITS_IN_EUROS if market.currency == "EUR" else _LIMITS_OTHERWISE
    limits = {
        DOWN: floor if market.price_min is None else market.price_min,
        UP: cap if market.price_max is None else market.price_max,
    }
    day = MeanDay(plan, max(map(abs, limits.values())), stored.held_mw if stored else ())
    cleared_at = plan.stage.price_name
    prices = plan.scenarios[cleared_at].transpose("step", "scenario").values
    margins_mw = _planned_surplus_mw(plan)
    band = dict(zip((DOWN, UP), plan.stage.price_band(plan.scenarios), strict=True))
    for side, limit in limits.items():
        ends = {
            step: replace(end, band_edge=float(band[side][step])) if stored else end
            for step, bid in enumerate(plan.decisions.bids)
            if day.is_open[step]
            and side * (end := _end(bid, prices[step], side, limit)).edge < side * limit
        }
        hours = [{s: ends[s] for s in hour if s in ends} for hour in plan.timeline.blocks(1)]
        response, least_mw = Response(day, side, limit, deadline), market.volume_step_mw or 1e-4
        # Inside the band only the assets with no memory answer the price. Outside it, all do.
        has_others = stored and not stored.remembers.all()
        inner = response.guards(hours, least_mw, stored) if has_others else {}
        outer = response.guards(hours, least_mw)
        for step in inner.keys() | outer.keys():
            end = ends[step]
            near, far = (
                _keeping_margin(end, of.get(step, []), margins_mw[step]) for of in (inner, outer)
            )
            far = beyond_band(end, far, market) if stored else far
            guards[step][end] = [*filter(end.is_in_band, near), *far]
    return guards


def _end(bid: Bid, prices: Floats, side: int, limit: float) -> CurveEnd:
    point = bid.points[-1 if side == UP else 0]
    edge = side * max(side * point.price, float((side * prices).max()))
    return CurveEnd(side, point.volume_mw, edge, limit)


def _planned_surplus_mw(plan: Plan) -> Floats:
    """By step, how much less than it expects to deliver the plan chose to sell."""
    grid = plan.dispatch.grid
    surplus_mw = grid["surplus_mw"].values - grid["shortage_mw"].values
    surplus_mw = surplus_mw + grid["backup_used_mw"].values
    is_margin = not plan.request.market.allow_imbalance_trading
    return np.asarray(plan.scenarios["probability"].values @ surplus_mw * is_margin)


def _keeping_margin(end: CurveEnd, guards: list[Guard], surplus_mw: float) -> list[Guard]:
    """Drops a first guard that would only give up the plan's margin against the weather.

    A plan may sell less than it expects to deliver, or more. That margin then holds until the next
    guard, or with none until halfway to the price limit.
    """
    if not guards or end.side * (guards[0].volume_mw - end.volume_mw - surplus_mw) > 1e-5:
        return guards
    return guards[1:] or [Guard((end.edge + end.limit) / 2, guards[0].volume_mw)]


def _exposure(bids: list[Bid], market: Market, *, guarded: bool) -> PriceExposure | None:
    """Works out what the curves would pay if every step cleared at the floor, or at the cap."""
    if market.price_min is None and market.price_max is None:
        return None

    def paid(price: float | None, end: int) -> float | None:
        if price is None:
            return None
        hours = (bids[0].end - bids[0].start).total_seconds() / 3600
        return round(sum(max(0.0, -price * bid.points[end].volume_mw) for bid in bids) * hours, 2)

    return PriceExposure(
        guarded=guarded,
        price_min=market.price_min,
        price_max=market.price_max,
        loss_at_floor=paid(market.price_min, 0),
        loss_at_cap=paid(market.price_max, -1),
    )


def _losses(exposure: PriceExposure | None, currency: str) -> str:
    if exposure is None:
        return ""
    ends = (
        ("floor", exposure.price_min, exposure.loss_at_floor),
        ("cap", exposure.price_max, exposure.loss_at_cap),
    )
    losses = [
        f"{loss:,.2f} {currency} at the {name} of {price:,g}"
        for name, price, loss in ends
        if price is not None
    ]
    return f" Should every step clear at a price limit, the loss is {' and '.join(losses)}."
