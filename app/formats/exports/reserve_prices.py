"""The two units of a capacity price: plans count per MW and hour, and FCR's tender per block."""

from datetime import date, datetime, timedelta
from functools import lru_cache

from app.formats.names import key, words
from solver_core.base.timeline import Horizon, Timeline
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import ReserveOffer

_MARKETS = ("fcr_n", "fcr_d", "fcr", "afrr", "mfrr")


def market_named_by(product_id: str) -> str | None:
    """The market that an id such as `afrr_up` or `FCR-D down` begins with."""
    parts = words(product_id)
    starts = {"".join(parts[:count]).removesuffix("down").removesuffix("up") for count in (1, 2)}
    return next((market for market in _MARKETS if key(market) in starts), None)


def is_tendered_per_block(product_id: str) -> bool:
    """Continental FCR, which Germany and DK1 buy, is priced per MW for a whole block."""
    return market_named_by(product_id) == "fcr"


def block_hours(request: ScheduleRequest, product_id: str, start: datetime) -> float:
    """The length of the product's whole block that holds `start`, even if the horizon cuts it.

    A four-hour block with a clock change lasts three or five hours.
    """
    horizon = request.horizon
    (block_h,) = (one.block_h for one in request.market.reserve_products if one.id == product_id)
    day = start.astimezone(Timeline.of(horizon).zone).date()
    blocks = _blocks(day, horizon.timezone, horizon.step_minutes, block_h)
    first, last = next((block for block in blocks if start < block[1]), blocks[-1])
    return (last - first) / timedelta(hours=1)


@lru_cache(maxsize=64)
def _blocks(
    day: date, zone: str, step_minutes: int, block_h: float | None
) -> list[tuple[datetime, datetime]]:
    whole_day = {"delivery_day": day, "timezone": zone, "step_minutes": step_minutes}
    timeline = Timeline.of(Horizon.model_validate(whole_day))
    edges = timeline.edges
    return [(edges[steps.start], edges[steps.stop]) for steps in timeline.blocks(block_h)]


def asked_per_block(
    request: ScheduleRequest, offers: list[ReserveOffer]
) -> dict[str, tuple[float, float]]:
    """By product that is tendered per block, the lowest and the highest price asked for one."""
    asked: dict[str, list[float]] = {}
    for offer in offers:
        if offer.volume_mw and is_tendered_per_block(offer.product):
            hours = block_hours(request, offer.product, offer.start)
            asked.setdefault(offer.product, []).extend(step.price * hours for step in offer.steps)
    return {product: (min(prices), max(prices)) for product, prices in asked.items()}
