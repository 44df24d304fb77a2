"""Audits the reserve offers: they can be traded as published, and keep earlier awards."""

from itertools import pairwise

import numpy as np

from solver_core.audit.findings import Findings, Subject, on_ticks
from solver_core.base.series import to_steps
from solver_core.markets.gates import clears_before_day_ahead
from solver_core.results.view import PlanView
from solver_core.schema.market import ReserveProduct
from solver_core.schema.request import Commitments
from solver_core.schema.results import ReserveOffer

# An exchange is stricter than a solver, whatever the plant's size.
_TOLERANCE = 1e-6
_CENT = 0.01


def check(view: PlanView, findings: Findings, commitments: Commitments) -> None:
    for product, (offer_mw,) in zip(view.products, view.offer_mw, strict=True):
        subject = Subject(findings, product.id, _TOLERANCE)
        offers = [offer for offer in view.decisions.reserves if offer.product == product.id]
        if (awarded := commitments.reserve_mw.get(product.id)) is not None:
            subject.equal("its commitment", offer_mw, to_steps(awarded, view.timeline))
        else:
            _check_blocks(view, subject, product, offers)
            _check_sizes(view, subject, product, offers)
        for offer in offers:
            faults = _ladder_faults(view, product, offer, is_awarded=awarded is not None)
            for rule in (rule for rule, is_broken in faults.items() if is_broken):
                start = f"{offer.start:%Y-%m-%dT%H:%M:%SZ}"
                findings.add(product.id, f"misses {rule} in the block from {start}")


def _check_blocks(
    view: PlanView, subject: Subject, product: ReserveProduct, offers: list[ReserveOffer]
) -> None:
    spans = sorted((view.step_at[offer.start], view.step_at[offer.end]) for offer in offers)
    if spans != [(block.start, block.stop) for block in view.timeline.blocks(product.block_h)]:
        subject.findings.add(product.id, "misses block_h: there is not one offer for each block")
    if any(offer.direction != product.direction for offer in offers):
        subject.findings.add(product.id, "an offer has another direction than its product")


def _check_sizes(
    view: PlanView, subject: Subject, product: ReserveProduct, offers: list[ReserveOffer]
) -> None:
    """Checks the minimum, lot and maximum of each offer, and of each step of its ladder."""
    rungs = max((len(offer.steps) for offer in offers), default=0)
    sizes_mw = np.zeros((rungs + 1, 1, view.timeline.steps))
    for offer in offers:
        for rung, size_mw in enumerate([offer.volume_mw, *(s.volume_mw for s in offer.steps)]):
            sizes_mw[rung, 0, view.span(offer)] = size_mw
    subject.at_least("min_mw", sizes_mw, np.where(sizes_mw > 0, product.min_mw, 0))
    subject.equal("step_mw", sizes_mw, on_ticks(sizes_mw, product.step_mw))
    if product.max_mw is not None:
        subject.at_most("max_mw", sizes_mw, product.max_mw)


def _ladder_faults(
    view: PlanView, product: ReserveProduct, offer: ReserveOffer, *, is_awarded: bool
) -> dict[str, bool]:
    market, steps = view.request.market, offer.steps
    prices = [step.price for step in steps]
    may_resell = clears_before_day_ahead(product, market) and not (
        is_awarded or view.stage.intraday
    )
    chosen = bool(product.ladder_steps) and not is_awarded
    return {
        "its steps adding up": _differ(sum(step.volume_mw for step in steps), offer.volume_mw),
        "stating its lowest price": bool(prices) and offer.price != prices[0],
        "rising prices": any(low >= high for low, high in pairwise(prices)),
        "offer_steps": len(steps) > max(1, product.ladder_steps),
        "offer_price": not (chosen or is_awarded) and bool({*prices} - {product.offer_price}),
        "asking whole cents from 0": chosen and _differ(prices, on_ticks(np.abs(prices), _CENT)),
        "its chance of an award": any(
            _differ(step.award_probability, view.probability @ view.wins(offer, step))
            for step in steps
        ),
        "reselling whole lots of what it offers": any(
            not may_resell
            or np.abs(step.resale_mw).max() > step.volume_mw + _TOLERANCE
            or _differ(step.resale_mw, on_ticks(step.resale_mw, market.volume_step_mw))
            for step in steps
            if step.resale_mw
        ),
    }


def _differ(first: np.typing.ArrayLike, second: np.typing.ArrayLike) -> bool:
    return not (np.abs(np.subtract(first, second)) <= _TOLERANCE).all()
