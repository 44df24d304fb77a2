"""Checks a plan's published curves and offers against what its plant can deliver."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver_core.assets.reach import Reach, Reservoir
from solver_core.audit.kinds import AUDITS
from solver_core.base.series import Floats
from solver_core.markets.clearing import cleared_mw
from solver_core.markets.deliverability import Obligation, undeliverable_mwh
from solver_core.results.plan import Plan
from solver_core.results.view import PlanView
from solver_core.schema.results import UNDELIVERABLE

# Of the power that the plant moves, for an hour: what a solver's tolerances can add up to.
_NOISE_SHARE = 2e-4
# Of the power that passes it, the most that a feeder is taken to lose.
_MOST_LOSS_SHARE = 0.1


def with_deliverability(plan: Plan) -> Plan:
    """Adds `undeliverable_mwh` to a plan, and a first warning if lots cannot explain it."""
    view = PlanView.of(plan)
    band = view.stage.price_band(view.scenarios)
    found = list(_reaches(view, float(band[1].max())))
    reaches = [one for one in found if isinstance(one, Reach)]
    reservoirs = [one for one in found if isinstance(one, Reservoir)]
    obligation = _obligation(view, band, has_stores=bool(reservoirs))
    noise_mwh = _NOISE_SHARE * max(view.size_mw, 1)
    miss_mwh = undeliverable_mwh(obligation, reaches, reservoirs)
    warnings = list(plan.summary.warnings)
    if miss_mwh > noise_mwh:
        is_rounded = obligation.position_mw.any(axis=0) | _weather_mw(view).any(axis=0)
        rounding_mw = is_rounded * (view.stage.rules.volume_step_mw or 0) / 2
        lenient = replace(obligation, excused_mw=obligation.excused_mw + rounding_mw)
        if undeliverable_mwh(lenient, reaches, reservoirs) > noise_mwh:
            warnings.insert(0, _warning(view, miss_mwh))
    slow = [one.asset for one in reaches if one.is_slow]
    if slow and view.request.market.is_deliverable and np.ptp(obligation.position_mw, axis=0).any():
        warnings.append(
            f"The curves follow the price with {', '.join(slow)}. Prices that jump from step to "
            "step may ask more than their ramps and minimum times allow, which undeliverable_mwh "
            "does not count."
        )
    update = {
        "undeliverable_mwh": round(miss_mwh, 6) * (miss_mwh > noise_mwh),
        "warnings": warnings,
    }
    return replace(plan, summary=plan.summary.model_copy(update=update))


def _reaches(view: PlanView, highest_price: float) -> Iterator[Reach | Reservoir]:
    for kind, units in view.request.portfolio.by_kind:
        if reach := AUDITS[kind.name].reach:
            yield from reach(view, units, highest_price)
            continue
        for unit in units:
            power_mw = view.asset("power_mw", unit.id)
            yield Reach(unit.id, power_mw.min(axis=0), power_mw.max(axis=0), np.inf)


def _obligation(view: PlanView, band: tuple[Floats, Floats], *, has_stores: bool) -> Obligation:
    """Works out what the plant may have to deliver, at any prices within the band.

    Every reserve offer is taken to win, except what the plan already reports as not backed.
    """
    ends_mw = cleared_mw(view.request, view.decisions, np.array(band))
    position_mw = view.stage.position_mw + ends_mw * view.stage.open_steps
    unbacked_mw = view.reserve("unbacked_mw").max(axis=2)
    reserve_mw = (view.offer_mw * view.serves[..., 0] - unbacked_mw).clip(min=0)
    signed = view.probability @ view.given_by_product("call_share")
    signed[[product.direction == "down" for product in view.products]] *= -1
    called_mw = reserve_mw * np.stack([signed, -signed], axis=1).clip(min=0)
    excused_mw = _weather_margin_mw(view, has_stores=has_stores)
    moved_mw = np.abs(position_mw).max(axis=0) + np.abs(_weather_mw(view)).max(axis=0)
    excused_mw[1] += np.minimum(2 * view.grid("loss_mw").max(), _MOST_LOSS_SHARE * moved_mw)
    return Obligation(view.hours, position_mw, excused_mw, view.products, reserve_mw, called_mw)


def _weather_mw(view: PlanView) -> Floats:
    """Renewable power less demand, as (scenario, step). This module calls it the weather."""
    net_mw = np.zeros(view.shape)
    for name, sign in (("available_mw", 1), ("demand_mw", -1)):
        if name in view.dispatch.assets:
            given_mw = view.dispatch.assets.variables[name].transpose("asset", "scenario", "step")
            net_mw += sign * np.nansum(given_mw.values, axis=0)
    return net_mw


def _weather_margin_mw(view: PlanView, *, has_stores: bool) -> Floats:
    """How far above and below the mean weather a position may lie and still be deliverable.

    The result is (2, step). A plant with no stores may count on any scenario's weather. With
    stores, deliverable bids count on the mean, and other bids may keep the margin that the plan
    keeps. A step that can no longer be traded counted on the forecast of its time.
    """
    request, weather_mw = view.request, _weather_mw(view)
    mean_mw = view.probability @ weather_mw
    margin_mw = np.array([weather_mw.max(axis=0) - mean_mw, mean_mw - weather_mw.min(axis=0)])
    if has_stores and request.market.is_deliverable:
        margin_mw *= ~np.array(view.stage.open_steps)
    elif has_stores:
        # With stores, the whole range of the weather would hide what they cannot deliver.
        long_mw = view.grid("surplus_mw") - view.grid("shortage_mw") + view.grid("backup_used_mw")
        margin_mw = np.minimum(margin_mw, np.outer([-1, 1], view.probability @ long_mw))
    if (counted_on_mw := view.stage.counted_on_mw) is not None:
        since_mw = np.outer([1, -1], counted_on_mw - mean_mw)
        margin_mw = np.where(view.stage.open_steps, margin_mw, np.maximum(margin_mw, since_mw))
    return np.asarray(margin_mw.clip(min=0))


def _warning(view: PlanView, miss_mwh: float) -> str:
    market = view.request.market
    if not any(view.stage.open_steps):
        return (
            f"{UNDELIVERABLE}: the plant can neither take nor give {miss_mwh:,.2f} MWh of the "
            "position that it holds. Trade it away, or it will be imbalance."
        )
    cause = (
        "What is already held, or the plant's own limits, leave no bids that avoid it."
        if market.is_deliverable
        else "Set market.deliverable for bids that can be delivered."
    )
    return (
        f"{UNDELIVERABLE}: at some prices within {market.price_band_per_mwh:g} "
        f"{market.currency}/MWh of the forecast, the bids clear to {miss_mwh:,.2f} MWh that the "
        f"plant can neither take nor give. {cause}"
    )
