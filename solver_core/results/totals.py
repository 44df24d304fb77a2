"""Offers, curves and positions, each summed up over the horizon."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from solver_core.base.series import Floats
from solver_core.results.plan import Plan
from solver_core.schema.market import ReserveProduct
from solver_core.schema.results import Position, ReserveOffer


@dataclass(frozen=True)
class Total:
    """What one market adds up to: energy in MWh, or reserve in MW·h. No volume has no prices."""

    peak_mw: float
    sold: float
    bought: float
    income: float
    lowest_price: float | None
    highest_price: float | None

    @property
    def mean_price(self) -> float | None:
        """The mean price of what is sold. It is None if nothing is, or if anything is bought."""
        return self.income / self.sold if self.sold and not self.bought else None


def total_of(parts: Iterable[tuple[float, float, float]], peak_mw: float) -> Total:
    """Adds up trades, each given as its hours, its MW and its price."""
    hours, volume_mw, price = np.array([*parts], float).reshape(-1, 3).T
    energy, traded = hours * volume_mw, price[volume_mw != 0]
    return Total(
        peak_mw=peak_mw,
        sold=float(energy.clip(min=0).sum()),
        bought=float((-energy).clip(min=0).sum()),
        income=float(energy @ price),
        lowest_price=float(traded.min()) if traded.size else None,
        highest_price=float(traded.max()) if traded.size else None,
    )


def held_total(positions: Sequence[Position]) -> Total:
    parts = (
        ((one.end - one.start).total_seconds() / 3600, one.volume_mw, one.price)
        for one in positions
    )
    return total_of(parts, max((abs(one.volume_mw) for one in positions), default=0))


def offered_total(offers: Sequence[ReserveOffer]) -> Total:
    """Adds up reserve offers at the prices asked, as if every step of their ladders won."""
    parts = ((one.duration_h, step.volume_mw, step.price) for one in offers for step in one.steps)
    return total_of(parts, max((one.volume_mw for one in offers), default=0))


def expected_award_mw(plan: Plan, product: str) -> Floats:
    """The MW of a product that are expected to be awarded, in each step."""
    timeline = plan.timeline
    volumes = np.zeros(timeline.steps)
    for offer in plan.decisions.reserves:
        if offer.product == product:
            won_mw = sum(step.volume_mw * step.award_probability for step in offer.steps)
            volumes[timeline.steps_between(offer.start, offer.end)] = won_mw
    return volumes


def block_prices(plan: Plan, product: ReserveProduct) -> Floats:
    """(scenario, step): the price of each block's auction, which is the mean over its steps."""
    drawn = plan.scenarios["capacity_price"].sel(product=product.id)
    prices = np.array(drawn.transpose("scenario", "step"), float)
    for block in plan.timeline.blocks(product.block_h):
        prices[:, block] = prices[:, block].mean(axis=1, keepdims=True)
    return prices
