"""The rules that bids and offers must obey."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from solver_core.base.fields import DIRECTIONS as DIRECTIONS
from solver_core.base.fields import Direction as Direction
from solver_core.base.fields import Id, NonNegative, Number, Positive, Schema, Series
from solver_core.schema.presets import PRESETS, fill_products

ClockTime = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$", examples=["09:00"])]
IntradayAuction = Literal["ida1", "ida2", "ida3", "continuous"]
PointCount = Annotated[int, Field(strict=True, ge=1, le=200)]


class ReserveProduct(Schema):
    id: Id
    direction: Literal["up", "down", "symmetric"]
    spinning: bool = True
    block_h: Positive | None = Field(
        None, description="Blocks count from local midnight; one step by default."
    )
    min_mw: NonNegative = 0
    step_mw: Positive | None = None
    max_mw: NonNegative | None = None
    sustain_h: NonNegative = 1
    non_delivery_penalty_per_mwh: NonNegative = 1000
    offer_price: NonNegative = Field(
        0, description="Asked per MW and hour. Given, it is kept and no price is chosen."
    )
    payment: Literal["marginal", "as_bid"] = Field(
        "marginal", description="An award earns the auction's price, or its own."
    )
    gate: ClockTime | None = Field(
        None, description="On the day before delivery; the day-ahead gate by default."
    )
    offer_steps: Annotated[int, Field(strict=True, ge=0, le=10)] | None = Field(
        None,
        description="The most prices in a block's offer: 1 with `as_bid` or a `gate`, else 0, "
        "which asks `offer_price`.",
    )
    headroom: Annotated[float, Field(strict=True, ge=1, le=10)] = Field(
        1, description="MW of a storage's power kept free per MW held, in that direction."
    )
    opposite_headroom: Annotated[float, Field(strict=True, ge=0, le=10)] = Field(
        0, description="The same in the other direction."
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_offer_steps(cls, product: Any) -> Any:
        """Once written out, a request no longer shows that `offer_price` was left out."""
        if not isinstance(product, dict) or "offer_price" in product:
            return product
        is_auctioned = product.get("payment") == "as_bid" or product.get("gate") is not None
        is_open = is_auctioned and product.get("offer_steps") is None
        return product | {"offer_steps": 1} if is_open else product

    @property
    def ladder_steps(self) -> int:
        """How many prices the plan may choose for a block; 0 where it asks `offer_price`."""
        return 0 if self.offer_price > 0 else self.offer_steps or 0

    @property
    def directions(self) -> tuple[Direction, ...]:
        return DIRECTIONS if self.direction == "symmetric" else (self.direction,)


class Backup(Schema):
    """Reserve bought from the grid: deviations up to it, either way, settle as day-ahead."""

    capacity_price: Series = Field(description="Per MW and hour.")
    max_mw: NonNegative | None = None


class Intraday(Schema):
    """The market that `intraday_price` opens, once the day-ahead result is known."""

    auction: IntradayAuction | None = Field(None, description="By default the next after `as_of`.")
    ida1_gate: ClockTime = Field("15:00", description="On the day before delivery.")
    ida2_gate: ClockTime = Field("22:00", description="On the day before delivery.")
    ida3_gate: ClockTime = Field("10:00", description="On the delivery day.")
    ida3_from: ClockTime = Field("12:00", description="The start of what IDA3 trades.")
    lead_minutes: Annotated[int, Field(strict=True, ge=0, le=1440)] = Field(
        60, description="Continuous trading of a step ends this long before it starts."
    )
    spread_per_mwh: NonNegative = Field(
        0, description="Continuous: a sale gets half of it below the quote, a purchase pays above."
    )
    price_min: Number | None = None
    price_max: Number | None = None
    price_step: Positive | None = Field(None, description="The day-ahead tick by default.")
    volume_step_mw: Positive | None = Field(None, description="The day-ahead lot by default.")
    bid_points: PointCount | None = Field(None, description="As day-ahead by default.")


class Market(Schema):
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] = "EUR"
    bid_points: PointCount = 5
    price_points: Annotated[list[Number], Field(min_length=1, max_length=200)] | None = Field(
        None, description="Rising prices for every step's curve, in place of `bid_points`."
    )
    curve: Literal["linear", "step"] = "linear"
    price_min: Number | None = None
    price_max: Number | None = None
    price_step: Positive | None = None
    volume_step_mw: Positive | None = None
    max_curve_points: Annotated[int, Field(strict=True, ge=2, le=10_000)] | None = Field(
        None, description="The exchange's limit, counting the points that an export adds."
    )
    reserve_products: list[ReserveProduct] = Field(default_factory=list)
    backup: Backup | None = None
    allow_imbalance_trading: bool = False
    price_guards: bool | None = Field(
        None,
        description="Carry each curve on to the floor and the cap at the plant's own costs. On by "
        "default, unless `price_points` are given or `bid_points` is 1.",
    )
    balanced: bool = Field(
        False, description="Each step's position is what the plant expects to deliver."
    )
    deliverable: bool | None = Field(
        None,
        description="Make bids that can be delivered at every combination of clearing prices "
        "within `price_band_per_mwh`. By default the value of `balanced`.",
    )
    price_band_per_mwh: NonNegative = Field(
        200, description="How far from its forecast each step's price may clear, either way."
    )
    day_ahead_gate: ClockTime = Field("12:00", description="On the day before delivery.")
    gate_timezone: str | None = Field(None, description="Of all gates; the horizon's by default.")
    intraday: Intraday = Field(default_factory=Intraday)
    preset: str | None = Field(
        None, description=f"One of {', '.join(PRESETS)}; fills in what is left out."
    )

    @property
    def is_deliverable(self) -> bool:
        return self.balanced if self.deliverable is None else self.deliverable

    @model_validator(mode="before")
    @classmethod
    def _fill_products(cls, market: Any) -> Any:
        return fill_products(market)
