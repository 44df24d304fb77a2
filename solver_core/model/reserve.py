"""Reserve offers: their size rules, their backing and their delivery on call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.assets.fleet import Holders, along
from solver_core.model.draft import Draft
from solver_core.model.linear import ZERO, Linear, as_array, not_negative, spread, total
from solver_core.problem import Floats, Problem
from solver_core.schema.market import ReserveProduct

DIMS = ("scenario", "leg", "step")


@dataclass(frozen=True)
class Block:
    product: ReserveProduct
    steps: range


@dataclass(frozen=True)
class Reserve:
    """`offer_mw` is by block; the rest are over (scenario, leg, step), `profit` by scenario."""

    blocks: list[Block]
    offer_mw: Linear
    backed_mw: Linear
    unbacked_mw: Linear
    delivered_mw: Linear
    undelivered_mw: Linear
    profit: Linear


def add_reserve(draft: Draft, holders: Sequence[Holders]) -> Reserve | None:
    """Σ firm·held + unbacked ≥ offer, and Σ ratio·deployed + undelivered = call × offer.

    Only an offer that is already fixed can be unbacked. Its missing megawatts are penalised once,
    and their share of a call may go undelivered. Otherwise the only undelivered energy is what
    called customers fall short of their firm ratio.
    """
    problem = draft.problem
    if not problem.legs:
        return None
    products = problem.request.market.reserve_products
    blocks = [
        Block(each, steps) for each in products for steps in problem.timeline.blocks(each.block_h)
    ]
    offer_mw = _add_offers(draft, blocks, _most_backed_mw(draft, holders))
    offered = offer_mw.take("block", _block_by_leg_and_step(problem, blocks))
    awarded = [problem.fixed.reserve_mw.get(leg.product.id) for leg in problem.legs]
    unbacked = ZERO
    if problem.fixed.reserve_mw:
        nothing = np.zeros(problem.timeline.steps)
        most = xr.Variable(DIMS[1:], [nothing if mw is None else mw for mw in awarded])
        unbacked = draft.variable("reserve_unbacked", DIMS, upper=most)
    backing = total((each.held_mw * each.firm_ratio).sum(each.dim) for each in holders)
    draft.constrain("reserve_backing", backing + unbacked >= offered)

    call = problem.call_share
    delivered = total((each.deployed_mw * each.response_ratio).sum(each.dim) for each in holders)
    shortfall = _customer_shortfall(draft, holders)
    excused = ZERO
    if problem.fixed.reserve_mw:
        excused = draft.variable("reserve_excused", DIMS, upper=most * call)
        draft.constrain("reserve_excused_if_unbacked", excused <= unbacked * call, where=call > 0)
    undelivered = shortfall + excused
    delivery = draft.everywhere(delivered + undelivered, *DIMS).equals(offered * call)
    draft.constrain("reserve_delivery", delivery, where=call > 0)

    legs = problem.legs
    # A symmetric offer has two legs and is paid once.
    paid = along("leg", (leg.direction == leg.product.directions[0] for leg in legs))
    penalty = along("leg", (leg.product.non_delivery_penalty_per_mwh for leg in legs))
    income = offered * (problem.given_by_leg("capacity_price") * paid)
    income += delivered * (problem.given_by_leg("activation_price") * problem.leg_sign)
    if problem.fixed.reserve_mw:
        # Enough to deliver or back what can be, even where the penalty is nothing.
        draft.prefer_less(unbacked * 3 + excused)
    return Reserve(
        blocks,
        offer_mw,
        backed_mw=offered - unbacked,
        unbacked_mw=unbacked,
        delivered_mw=draft.everywhere(delivered, *DIMS),
        undelivered_mw=undelivered,
        profit=draft.over_day(income - (unbacked + shortfall) * penalty),
    )


def _most_backed_mw(draft: Draft, holders: Sequence[Holders]) -> Floats:
    """By (leg, step), the most that the holders could back in any scenario."""
    most_mw = np.zeros(tuple(draft.sizes(DIMS).values()))
    for each in holders:
        firm_mw = as_array(each.most_mw) * each.firm_ratio
        most_mw += spread(firm_mw, draft.sizes((each.dim, *DIMS))).sum(axis=0)
    return np.asarray(most_mw.max(axis=0))


def _add_offers(draft: Draft, blocks: Sequence[Block], most_backed_mw: Floats) -> Linear:
    """An offer is 0, or whole lots from the minimum size to the maximum."""
    problem = draft.problem
    grid = problem.request.portfolio.grid
    draft.dimension("block", (f"{block.product.id}:{block.steps.start}" for block in blocks))
    lower, upper, lot_mw, min_mw = np.zeros((4, len(blocks)))
    for index, block in enumerate(blocks):
        product = block.product
        if product.id in problem.fixed.reserve_mw:
            lower[index] = upper[index] = problem.fixed.reserve_mw[product.id][block.steps.start]
            continue
        legs = [leg.product.id == product.id for leg in problem.legs]
        grid_mw = (grid.import_limit_mw + grid.export_limit_mw) / len(product.directions)
        most_mw = min(grid_mw, most_backed_mw[legs][:, block.steps].min())
        min_mw[index], upper[index] = _size_range(product, most_mw)
        lot_mw[index] = product.step_mw or 0
    # A minimum of one lot needs no switch of its own.
    min_mw[min_mw <= lot_mw] = 0
    lowest, highest, lot, least = (along("block", row) for row in (lower, upper, lot_mw, min_mw))
    offer = draft.variable("reserve_offer", ("block",), lowest, highest, yields="down")
    draft.prefer_less(offer)
    if lot_mw.any():
        most_lots = np.floor(upper / np.where(lot_mw > 0, lot_mw, np.inf) + 1e-9)
        lots = draft.variable(
            "reserve_lots", ("block",), 0, along("block", most_lots), integer=True
        )
        draft.constrain("reserve_whole_lots", offer.equals(lots * lot), where=lot > 0)
    if min_mw.any():
        made = draft.variable("reserve_offered", ("block",), 0, (least > 0) * 1.0, integer=True)
        draft.constrain("reserve_min_size", offer >= made * least, where=least > 0)
        draft.constrain("reserve_only_if_offered", offer <= made * highest, where=least > 0)
    return offer


def _size_range(product: ReserveProduct, most_mw: float) -> tuple[float, float]:
    """The least and the most that can be offered; both are 0 where no size fits."""
    least_mw = product.min_mw
    if product.max_mw is not None:
        most_mw = min(most_mw, product.max_mw)
    if lot_mw := product.step_mw:
        least_mw = math.ceil(least_mw / lot_mw - 1e-9) * lot_mw
        most_mw = math.floor(most_mw / lot_mw + 1e-9) * lot_mw
    return (least_mw, max(least_mw, most_mw)) if least_mw <= most_mw + 1e-9 else (0, 0)


def _block_by_leg_and_step(problem: Problem, blocks: Sequence[Block]) -> xr.Variable:
    positions = np.zeros((len(problem.legs), problem.timeline.steps), dtype=int)
    for index, block in enumerate(blocks):
        for row, leg in enumerate(problem.legs):
            if leg.product.id == block.product.id:
                positions[row, block.steps] = index
    return xr.Variable(DIMS[1:], positions)


def _customer_shortfall(draft: Draft, holders: Sequence[Holders]) -> Linear:
    """shortfall ≤ Σ max(0, firm − ratio) × deployed. Other holders may cover it instead."""
    gaps = [not_negative(as_array(each.firm_ratio) - each.response_ratio) for each in holders]
    weak = [(each, gap) for each, gap in zip(holders, gaps, strict=True) if gap.values.any()]
    if not weak:
        return ZERO
    possible = (sum(gap.sum(each.dim) for each, gap in weak) > 0) & (draft.problem.call_share > 0)
    most = xr.Variable(possible.dims, np.where(possible.values, np.inf, 0))
    shortfall = draft.variable("reserve_shortfall", DIMS, upper=most)
    below_firm = total((each.deployed_mw * gap).sum(each.dim) for each, gap in weak)
    draft.constrain("reserve_shortfall_of_customers", shortfall <= below_firm, where=possible)
    draft.prefer_less(shortfall)
    return shortfall
