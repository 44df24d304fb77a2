"""Audits that a plan's arrays are complete, labelled alike and finite, as other checks assume."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from solver_core.results.plan import Plan
from solver_core.results.view import PlanView, labels_of

_GRID = (
    "export_mw",
    "loss_mw",
    "cleared_mw",
    "intraday_mw",
    "surplus_mw",
    "shortage_mw",
    "backup_used_mw",
)


def faults(plan: Plan, view: PlanView) -> list[str]:
    # Numbers can be looked up only once their labels are known to be right.
    return [*_labels(plan, view), *_decisions(view)] or [*_numbers(view)]


def _labels(plan: Plan, view: PlanView) -> Iterator[str]:
    portfolio = plan.request.portfolio
    dispatch = plan.dispatch
    for name in ("assets", "reserve", "grid"):
        data = getattr(dispatch, name)
        if data.data_vars and labels_of(data, "scenario") != view.scenario_ids:
            yield f"dispatch: the scenarios of `{name}` are not those of the plan"
        if data.data_vars and data.sizes.get("step") != view.timeline.steps:
            yield f"dispatch: the steps of `{name}` are not those of the horizon"
    for data, dim, expected in (
        (dispatch.assets, "asset", [asset.id for asset in portfolio.assets]),
        (dispatch.reserve, "holder", [holder.id for holder in view.holders]),
    ):
        if sorted(labels_of(data, dim)) != sorted(expected):
            yield f"dispatch: has the {dim}s {labels_of(data, dim)} in place of {expected}"
    for breach in plan.summary.breaches:
        if breach.scenario not in view.scenario_ids or breach.start not in view.step_at:
            yield f"summary: a breach lies outside the plan: {breach.describe()}"


def _decisions(view: PlanView) -> Iterator[str]:
    decisions, edges = view.decisions, view.timeline.edges
    if [(bid.start, bid.end) for bid in decisions.bids] != list(pairwise(edges)):
        yield "bids: there is not exactly one for each step"
    for bid in decisions.bids:
        numbers = [number for point in bid.points for number in (point.price, point.volume_mw)]
        if not numbers or not np.isfinite(numbers).all():
            yield f"bids: the curve from {bid.start:%Y-%m-%dT%H:%M:%SZ} is empty or not finite"
    products = {each.id for each in view.products}
    for offer in decisions.reserves:
        on_steps = offer.start in view.step_at and offer.end in view.step_at
        numbers = [offer.volume_mw, *(n for s in offer.steps for n in (s.price, s.volume_mw))]
        if on_steps:
            steps = len(view.timeline.steps_between(offer.start, offer.end))
            on_steps = all(len(step.resale_mw) in (0, steps) for step in offer.steps)
        if not (offer.product in products and on_steps and np.isfinite(numbers).all()):
            yield (
                f"{offer.product}: the offer from {offer.start:%Y-%m-%dT%H:%M:%SZ} is not a finite "
                "volume of a known product over whole steps"
            )
    series: list[tuple[str, Sequence[float]]] = [("backup", decisions.backup_mw)]
    series += decisions.on.items()
    for programme, contract in decisions.customer_reserve_mw.items():
        series += [(programme, values) for values in contract.values()]
    for unit, by_product in decisions.unit_reserve_mw.items():
        series += [(unit, values) for held in by_product.values() for values in held.values()]
    for owner, values in series:
        if len(values) != view.timeline.steps or not np.isfinite(values).all():
            yield f"{owner}: a day-ahead decision lacks a finite value for each step"


def _numbers(view: PlanView) -> Iterator[str]:
    dispatch = view.dispatch
    for kind, units in view.request.portfolio.by_kind:
        for asset, name in product(units, ("power_mw", "reactive_mvar", *kind.published)):
            present = name in dispatch.assets
            if not (present and np.isfinite(view.asset(name, asset.id)).all()):
                yield f"{asset.id}: {name} is missing or not finite"
    for name in _GRID:
        if not (name in dispatch.grid and np.isfinite(view.grid(name)).all()):
            yield f"grid: {name} is missing or not finite"
    for key, values in dispatch.devices.items():
        if not np.isfinite(values.values).all():
            yield f"devices: {key} is not finite"
    for key in dispatch.reserve.data_vars:
        if not np.isfinite(dispatch.reserve.variables[key].values).all():
            yield f"reserve: {key} is not finite"
