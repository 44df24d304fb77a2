"""What becomes of capacity that loses an auction before the day-ahead gate.

The curves are made once the awards are known, which is a stage of its own. It is approximated by a
decision rule: each step of a ladder has a volume for each hour, which is added to the curve if that
step loses. The rule sees the auctions' results and nothing later, so a trader could follow it.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression
from solver_core.markets.gates import clears_before_day_ahead
from solver_core.model.builder import PlantBuilder
from solver_core.model.offers import Offers


@dataclass(frozen=True)
class Resale:
    """`rule_mw` is over (product, step, level), and `resold_mw` over (scenario, step)."""

    rule_mw: LinearExpression = ZERO
    resold_mw: LinearExpression = ZERO


def add_resale(model: PlantBuilder, offers: Offers) -> Resale:
    """resold = Σ rule over the steps that lose, with |rule| ≤ that step's volume."""
    problem = model.problem
    market, timeline = problem.request.market, problem.timeline
    products = [product.id for product in market.reserve_products]
    model.dimension("product", products)
    dims = ("product", "step", "level")
    loses = np.zeros(tuple(model.sizes(("scenario", *dims)).values()))
    decided_mw = np.zeros(loses.shape[1:])
    period_of = np.zeros(loses.shape[1:3], dtype=int)
    block_of: list[int] = []
    is_open = []
    steps_an_hour = timeline.steps_covering(1)
    for index, block in enumerate(offers.blocks):
        row, span = products.index(block.product.id), slice(block.steps.start, block.steps.stop)
        loses[:, row, span, : len(block.prices)] = 1 - block.wins[:, None]
        for level, step in enumerate(block.decided or ()):
            decided_mw[row, span, level] = step.resale_mw or 0
        for first in block.steps[::steps_an_hour]:
            period_of[row, first : span.stop] = len(block_of)
            block_of.append(index)
            is_open.append(block.decided is None and clears_before_day_ahead(block.product, market))

    free = np.zeros((len(block_of), loses.shape[-1]), dtype=bool)
    if problem.fixed.curves is None and problem.fixed.energy_mw is None:
        free[period_of] = loses.any(axis=0) & np.array(is_open)[period_of, None]
    if not (free.any() or decided_mw.any()):
        return Resale()
    rule_mw = LinearExpression.of(xr.Variable(dims, decided_mw))
    if free.any():
        by_period = _add_rule(model, offers, block_of, xr.Variable(("period", "level"), free))
        rule_mw += by_period.take("period", xr.Variable(dims[:2], period_of))
    resold_mw = rule_mw * xr.Variable(("scenario", *dims), loses)
    return Resale(rule_mw, resold_mw.sum("product", "level"))


def _add_rule(
    model: PlantBuilder, offers: Offers, block_of: list[int], free: xr.Variable
) -> LinearExpression:
    request = model.problem.request
    grid, lot_mw = request.portfolio.grid, request.market.volume_step_mw
    model.dimension("period", range(len(block_of)))
    most = (grid.import_limit_mw + grid.export_limit_mw) / (lot_mw or 1)
    bound = free * (np.ceil(most) if lot_mw else most)
    rule_mw = (lot_mw or 1) * model.add_variables(
        -bound,
        bound,
        dims=("period", "level"),
        name="resale_lots" if lot_mw else "resale_volume",
        integer=bool(lot_mw),
    )
    step_mw = offers.volume_mw.take("block", xr.Variable("period", block_of))
    model.add_constraints(rule_mw <= step_mw, name="resale_sells_what_lost", mask=free)
    model.add_constraints(rule_mw >= -step_mw, name="resale_buys_what_lost", mask=free)
    return rule_mw
