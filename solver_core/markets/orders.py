"""What an auction gives for published bids and offers. The model has its own account of this."""

import numpy as np

from solver_core.base.series import Floats
from solver_core.schema.results import Bid, OfferStep

# Where the market names none: the European auctions' own, so that an export still takes the curve.
DEFAULT_TICK = 0.01
_PRICE_TOLERANCE = 1e-9


def cleared_volume_mw(bid: Bid, price: Floats, curve: str) -> Floats:
    """A curve's volume at each price. It is flat beyond its ends."""
    prices = np.array([point.price for point in bid.points])
    volumes_mw = np.array([point.volume_mw for point in bid.points])
    if curve == "linear":
        return np.asarray(np.interp(price, prices, volumes_mw))
    reached = np.searchsorted(prices, price, side="right")
    return np.asarray(volumes_mw[np.maximum(reached - 1, 0)])


def is_accepted(step: OfferStep, capacity_price: Floats) -> np.typing.NDArray[np.bool_]:
    """Whether a step wins at the prices (..., step) of its block, whose mean is the auction's."""
    return np.asarray(step.price <= capacity_price.mean(axis=-1) + _PRICE_TOLERANCE)
