"""Audits reserve: every offer is backed, and every call is delivered or accounted for."""

import numpy as np

from solver_core.assets.load.demand_response import firm_ratio
from solver_core.assets.load.schema import Programme
from solver_core.audit.findings import Findings
from solver_core.base.series import Floats
from solver_core.results.view import Holder, PlanView
from solver_core.schema.market import DIRECTIONS


def check(view: PlanView, findings: Findings) -> None:
    firm_mw: dict[str, Floats] = {}
    given_mw, excused_mw = np.zeros((2, *view.call_share.shape))
    for holder in view.holders:
        assert holder.reserve is not None
        _check_holder(view, findings, holder)
        firm: float = 1
        ratio: Floats | float = 1
        if isinstance(holder, Programme):
            firm = firm_ratio(holder.reserve)
            ratio = view.given("response_ratio", programme=holder.id)
        else:
            _check_unit(view, findings, holder.id)
        deployed_mw = view.reserve("deployed_mw", holder=holder.id)
        firm_mw[holder.id] = firm * view.reserve("held_mw", holder=holder.id)
        given_mw += ratio * deployed_mw
        excused_mw += np.maximum(firm - ratio, 0) * deployed_mw
    backed_mw = sum(firm_mw.values(), np.zeros_like(given_mw))
    _check_products(view, findings, backed_mw, given_mw, excused_mw)
    if not findings.replay:
        _check_listed_backing(view, findings, firm_mw)


def _check_holder(view: PlanView, findings: Findings, holder: Holder) -> None:
    assert holder.reserve is not None
    subject, allowed = findings.about(holder.id), holder.reserve.products
    held_mw = view.reserve("held_mw", holder=holder.id)
    deployed_mw = view.reserve("deployed_mw", holder=holder.id)
    barred = [allowed is not None and product.id not in allowed for product in view.products]
    subject.at_most("the products that it may back", held_mw[barred], 0)
    subject.at_most("the product's direction", held_mw * (1 - view.serves), 0)
    subject.at_least("deployed reserve being positive", deployed_mw, 0)
    subject.at_most("deploying no more than it holds", deployed_mw, held_mw)


def _check_unit(view: PlanView, findings: Findings, unit: str) -> None:
    subject = findings.about(unit)
    subject.equal("own use being for customers only", view.own_use_mw(unit), 0)
    if view.request.options.reserve_backing != "per_unit":
        return
    planned = view.decisions.unit_reserve_mw.get(unit, {})
    compare = subject.at_most if findings.replay else subject.equal
    by_product = zip(view.products, view.reserve("held_mw", holder=unit), strict=True)
    for product, held_mw in by_product:
        for direction, way_mw in zip(DIRECTIONS, held_mw, strict=True):
            planned_mw = planned.get(product.id, {}).get(direction, 0)
            compare(f"its day-ahead share of {product.id} {direction}", way_mw, planned_mw)


def _check_products(
    view: PlanView, findings: Findings, backed_mw: Floats, given_mw: Floats, excused_mw: Floats
) -> None:
    commitments = view.request.commitments
    delivered, undelivered, unbacked = (
        view.reserve(name) for name in ("delivered_mw", "undelivered_mw", "unbacked_mw")
    )
    for index, product in enumerate(view.products):
        fixed = findings.replay or (commitments and product.id in commitments.reserve_mw)
        for way, direction in enumerate(DIRECTIONS):
            at = index, way
            subject = findings.about(f"{product.id} {direction}")
            promised_mw, call = view.promised_mw[at], view.call_share[at]
            subject.at_least("its backing", backed_mw[at] + unbacked[at], promised_mw)
            subject.at_least(
                "shortfalls being positive", np.minimum(unbacked[at], undelivered[at]), 0
            )
            subject.at_most("backing all it may", unbacked[at], promised_mw if fixed else 0)
            subject.equal("delivering what is deployed", delivered[at], given_mw[at])
            subject.equal("its call", delivered[at] + undelivered[at], call * promised_mw)
            excusable_mw = call * unbacked[at] + excused_mw[at]
            subject.at_most("never choosing to fail a call", undelivered[at], excusable_mw)


def _check_listed_backing(view: PlanView, findings: Findings, firm_mw: dict[str, Floats]) -> None:
    """Checks that the backing published with each offer is the mean of what the dispatch holds."""
    expected_mw = {holder: view.probability @ held for holder, held in firm_mw.items()}
    position = {product.id: index for index, product in enumerate(view.products)}
    tolerance_mw = findings.about("reserve").tolerance
    for offer in view.decisions.reserves:
        if offer.volume_mw <= 0:
            continue
        steps = slice(view.step_at[offer.start], view.step_at[offer.end])
        unlisted_mw = {
            (holder, direction): volume_mw
            for holder, held in expected_mw.items()
            for direction, volume_mw in zip(
                DIRECTIONS, held[position[offer.product], :, steps].mean(axis=1), strict=True
            )
        }
        for part in offer.backing:
            key = part.asset, part.direction
            unlisted_mw[key] = unlisted_mw.get(key, 0) - part.volume_mw
        for (holder, direction), error_mw in unlisted_mw.items():
            if not abs(error_mw) <= tolerance_mw:
                findings.add(
                    f"{offer.product} {direction}",
                    f"the backing listed for {holder} is off by {abs(error_mw):.6g} MW in the "
                    f"block from {offer.start:%Y-%m-%dT%H:%M:%SZ}",
                )
