"""Reserve offers: a ladder of priced steps for each block, and what each scenario awards of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import LinearExpression
from solver_core.assets.contribution import along
from solver_core.base.series import Floats, to_steps
from solver_core.model.builder import PlantBuilder
from solver_core.model.offer_prices import block_prices
from solver_core.model.problem import Problem
from solver_core.schema.market import ReserveProduct
from solver_core.schema.results import OfferStep

DIMS = ("block", "level")
_PRICE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Block:
    """One auction. `wins` and `pay_per_mw_h` are over (scenario, level), a level for each price."""

    product: ReserveProduct
    steps: range
    prices: Floats
    clearing_price: Floats
    wins: Floats
    pay_per_mw_h: Floats
    decided: Sequence[OfferStep] | None
    """The steps already offered or awarded; None while they are still to be chosen."""


@dataclass(frozen=True)
class Offers:
    """`volume_mw` is over (block, level), the awards over (scenario, leg, step)."""

    blocks: list[Block]
    volume_mw: LinearExpression
    offered_mw: LinearExpression
    awarded_mw: LinearExpression
    held_awards_mw: xr.Variable
    """The part of `awarded_mw` that is already decided."""
    income: LinearExpression


def add_offers(model: PlantBuilder, most_backed_mw: Floats) -> Offers:
    """awarded = Σ volume over the steps that ask at most the scenario's price."""
    problem = model.problem
    blocks = [
        _block(problem, product, steps)
        for product in problem.request.market.reserve_products
        for steps in problem.timeline.blocks(product.block_h)
    ]
    levels = max(len(block.prices) for block in blocks)
    model.dimension("block", (f"{block.product.id}:{block.steps.start}" for block in blocks))
    model.dimension("level", range(levels))

    def by_scenario(tables: Sequence[Floats]) -> xr.Variable:
        padded = [np.pad(table, ((0, 0), (0, levels - table.shape[1]))) for table in tables]
        return xr.Variable(("scenario", *DIMS), np.stack(padded, axis=1))

    wins = by_scenario([block.wins for block in blocks])
    pay = by_scenario([block.wins * block.pay_per_mw_h * len(block.steps) for block in blocks])
    if (wins.values == wins.values[0]).all():
        wins = wins.isel(scenario=0)
    decided_mw = np.zeros((len(blocks), levels))
    for index, block in enumerate(blocks):
        decided_mw[index, : len(block.decided or ())] = [s.volume_mw for s in block.decided or ()]
    volume = _add_volumes(model, blocks, decided_mw, most_backed_mw)
    position = _block_by_leg_and_step(problem, blocks)
    return Offers(
        blocks,
        volume,
        offered_mw=volume.sum("level").take("block", position),
        awarded_mw=(volume * wins).sum("level").take("block", position),
        held_awards_mw=(wins * xr.Variable(DIMS, decided_mw)).sum("level").isel(block=position),
        income=model.over_day(volume * pay),
    )


def _block(problem: Problem, product: ReserveProduct, steps: range) -> Block:
    by_step = problem.given_for("capacity_price", "product", [product.id], "leg").values[:, 0]
    clearing = by_step[:, steps].mean(axis=1)
    held = problem.request.commitments
    decided = problem.fixed.offer_steps.get((product.id, steps.start))
    if product.id in problem.fixed.reserve_mw and (
        decided is None or (held and product.id in held.reserve_mw)
    ):
        return _awarded_block(problem, product, steps, clearing)
    if decided is not None:
        prices = np.array([step.price for step in decided] or [product.offer_price])
    elif product.ladder_steps:
        prices = block_prices(problem, product, steps, clearing)
    else:
        prices = np.array([product.offer_price])
    wins = (prices <= clearing[:, None] + _PRICE_TOLERANCE) * 1.0
    pay = wins * (prices if product.payment == "as_bid" else clearing[:, None])
    return Block(product, steps, prices, clearing, wins, pay, decided)


def _awarded_block(
    problem: Problem, product: ReserveProduct, steps: range, clearing: Floats
) -> Block:
    """An award stands whatever a scenario's price is."""
    held = problem.request.commitments
    price, pay = product.offer_price, clearing
    if held and product.id in held.reserve_price:
        price = float(to_steps(held.reserve_price[product.id], problem.timeline)[steps].mean())
        pay = np.full_like(clearing, price)
    volume_mw = problem.fixed.reserve_mw[product.id][steps.start]
    award = OfferStep(price=price, volume_mw=volume_mw, award_probability=1)
    wins = np.ones((len(clearing), 1))
    return Block(product, steps, np.array([price]), clearing, wins, pay[:, None], [award])


def _add_volumes(
    model: PlantBuilder, blocks: Sequence[Block], decided_mw: Floats, most_backed_mw: Floats
) -> LinearExpression:
    """A step is 0, or whole lots from the minimum size. A block has at most `offer_steps`."""
    problem = model.problem
    grid = problem.request.portfolio.grid
    upper = decided_mw.copy()
    most_mw, lot_mw, min_mw, most_steps = np.zeros((4, len(blocks)))
    for index, block in enumerate(blocks):
        if block.decided is not None:
            continue
        product = block.product
        legs = [leg.product.id == product.id for leg in problem.legs]
        grid_mw = (grid.import_limit_mw + grid.export_limit_mw) / len(product.directions)
        room_mw = min(grid_mw, most_backed_mw[legs][:, block.steps].min())
        min_mw[index], most_mw[index] = _size_range(product, room_mw)
        # No scenario tests the backing of a step that never wins.
        upper[index, : len(block.prices)] = most_mw[index] * block.wins.any(axis=0)
        lot_mw[index], most_steps[index] = product.step_mw or 0, product.ladder_steps
    # A minimum of one lot needs no switch of its own.
    min_mw[min_mw <= lot_mw] = 0
    lowest, highest = xr.Variable(DIMS, decided_mw), xr.Variable(DIMS, upper)
    most, lot, least, allowed = (
        along("block", row) for row in (most_mw, lot_mw, min_mw, most_steps)
    )
    choices = (highest > lowest).sum("level")
    offer = model.add_variables(lowest, highest, dims=DIMS, name="reserve_offer", yields="down")
    model.add_tie_break(offer)
    model.add_constraints(offer.sum("level") <= most, name="reserve_max_size", mask=choices > 1)
    if lot_mw.any():
        most_lots = np.floor(upper / np.where(lot_mw > 0, lot_mw, np.inf)[:, None] + 1e-9)
        lots = model.add_variables(
            0, xr.Variable(DIMS, most_lots), dims=DIMS, name="reserve_lots", integer=True
        )
        model.add_constraints(offer == lots * lot, name="reserve_whole_lots", mask=lot > 0)
    counted = (allowed > 0) & (choices > allowed)
    switched = (counted | (least > 0)) & (highest > lowest)
    if switched.values.any():
        made = model.add_variables(
            0, switched * 1.0, dims=DIMS, name="reserve_offered", integer=True
        )
        model.add_constraints(offer >= made * least, name="reserve_min_size", mask=least > 0)
        model.add_constraints(
            offer <= made * highest, name="reserve_only_if_offered", mask=switched
        )
        model.add_constraints(made.sum("level") <= allowed, name="reserve_steps", mask=counted)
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
    return xr.Variable(("leg", "step"), positions)
