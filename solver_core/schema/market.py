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
    id: Id = Field(
        description="The name that forecasts and results use. With the id of a preset's product, "
        "the preset fills in the fields that are left out."
    )
    direction: Literal["up", "down", "symmetric"] = Field(
        description="`up` is giving more or drawing less, `down` the opposite, and `symmetric` "
        "the same volume both ways. A preset sets it for its products."
    )
    spinning: bool = Field(
        True, description="Whether a generator must be running to back it. A preset may set it."
    )
    block_h: Positive | None = Field(
        None,
        description="The hours for which one offer holds: whole steps, at most 24 hours, counted "
        "from local midnight. By default the preset's, or else one step.",
    )
    min_mw: NonNegative = Field(
        0, description="The smallest offer other than 0, in MW. A preset may set it."
    )
    step_mw: Positive | None = Field(
        None,
        description="The lot, in MW: offers are whole multiples of it. By default the preset's, "
        "or else any volume.",
    )
    max_mw: NonNegative | None = Field(
        None, description="The largest offer in a block, in MW. By default no limit."
    )
    sustain_h: NonNegative = Field(
        1,
        description="The hours for which stored energy must last under a full call. A preset may "
        "set it.",
    )
    usable_energy_h: NonNegative = Field(
        0,
        description="The MWh that a full storage must be able to deliver for each MW held, both "
        "directions together, whatever its charge. A preset may set it.",
    )
    non_delivery_penalty_per_mwh: NonNegative = Field(
        1000,
        description="The penalty on an award that is not backed or a call that is not delivered, "
        "in money per MWh.",
    )
    offer_price: NonNegative = Field(
        0,
        description="The price asked, in money per MW and hour. Given, it is kept; otherwise see "
        "`offer_steps`.",
    )
    payment: Literal["marginal", "as_bid"] = Field(
        "marginal",
        description="What an award earns: the auction's price (`marginal`) or its own (`as_bid`). "
        "A preset may set it.",
    )
    gate: ClockTime | None = Field(
        None,
        description="When its auction closes, as HH:MM on the day before delivery. By default the "
        "preset's, or else the day-ahead gate.",
    )
    offer_steps: Annotated[int, Field(strict=True, ge=0, le=10)] | None = Field(
        None,
        description="The most prices that the plan chooses for a block's offer; 0 asks "
        "`offer_price`. By default 1 with `as_bid` or a `gate`, also a preset's, unless "
        "`offer_price` is given; otherwise 0.",
    )
    headroom: Annotated[float, Field(strict=True, ge=1, le=10)] = Field(
        1,
        description="The MW of a storage's or a car's power kept free for each MW held, in the "
        "same direction. A preset may set it.",
    )
    opposite_headroom: Annotated[float, Field(strict=True, ge=0, le=10)] = Field(
        0,
        description="The MW of a storage's or a car's power kept free for each MW held, in the "
        "other direction. A preset may set it.",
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

    capacity_price: Series = Field(
        description="A series: the price of backup, in money per MW and hour."
    )
    max_mw: NonNegative | None = Field(
        None, description="The most that can be bought in a step, in MW. By default no limit."
    )


class Intraday(Schema):
    """The market that `intraday_price` opens, once the day-ahead result is known."""

    auction: IntradayAuction | None = Field(
        None,
        description="The market to bid in. By default the next after `as_of` and the latest trade.",
    )
    ida1_gate: ClockTime = Field(
        "15:00",
        description="When the first auction closes, as HH:MM on the day before delivery. A preset "
        "sets it.",
    )
    ida2_gate: ClockTime = Field(
        "22:00",
        description="When the second auction closes, as HH:MM on the day before delivery. A "
        "preset sets it.",
    )
    ida3_gate: ClockTime = Field(
        "10:00",
        description="When the third auction closes, as HH:MM on the delivery day. A preset sets "
        "it.",
    )
    ida3_from: ClockTime = Field(
        "12:00",
        description="The start of what the third auction trades, as HH:MM on the delivery day. A "
        "preset sets it.",
    )
    lead_minutes: Annotated[int, Field(strict=True, ge=0, le=1440)] = Field(
        60,
        description="Continuous trading of a step ends this many minutes before it starts. A "
        "preset sets it.",
    )
    spread_per_mwh: NonNegative = Field(
        0,
        description="The bid-ask spread of continuous trading, in money per MWh. A sale gets half "
        "of it below `intraday_price`, and a purchase pays half above.",
    )
    price_min: Number | None = Field(
        None,
        description="The lowest intraday price, in money per MWh. By default the preset's if the "
        "currency is EUR, or else no limit.",
    )
    price_max: Number | None = Field(
        None,
        description="The highest intraday price, in money per MWh. By default the preset's if the "
        "currency is EUR, or else no limit.",
    )
    price_step: Positive | None = Field(
        None,
        description="The tick, in money per MWh. By default the preset's, or else the day-ahead "
        "tick.",
    )
    volume_step_mw: Positive | None = Field(
        None, description="The lot, in MW. By default the preset's, or else the day-ahead lot."
    )
    bid_points: PointCount | None = Field(
        None, description="The most points of an auction's curve. By default as many as day-ahead."
    )


class Market(Schema):
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] = Field(
        "EUR",
        description="The three-letter code of all money in the request and its results. Nothing "
        "is converted.",
    )
    bid_points: PointCount = Field(
        5,
        description="The most points of a step's curve, besides its guards. They lie at quantiles "
        "of the scenarios' prices; 1 bids a fixed quantity.",
    )
    price_points: Annotated[list[Number], Field(min_length=1, max_length=200)] | None = Field(
        None,
        description="Rising prices for every step's curve, in money per MWh. By default "
        "`bid_points` chooses them.",
    )
    curve: Literal["linear", "step"] = Field(
        "linear",
        description="How a curve clears between its points: by interpolation (`linear`), or at "
        "the last point not above the price (`step`). A preset sets it.",
    )
    price_min: Number | None = Field(
        None,
        description="The day-ahead price floor, in money per MWh. By default the preset's if the "
        "currency is EUR, or else no limit.",
    )
    price_max: Number | None = Field(
        None,
        description="The day-ahead price cap, in money per MWh. By default the preset's if the "
        "currency is EUR, or else no limit.",
    )
    price_step: Positive | None = Field(
        None,
        description="The tick, in money per MWh; limits and points must be multiples of it. By "
        "default the preset's, or else any price.",
    )
    volume_step_mw: Positive | None = Field(
        None,
        description="The lot, in MW: bid volumes are whole multiples of it. By default the "
        "preset's, or else any volume.",
    )
    max_curve_points: Annotated[int, Field(strict=True, ge=2, le=10_000)] | None = Field(
        None,
        description="The most points that the exchange takes in a curve, counting those that an "
        "export adds. By default the preset's; with none, only price guards are limited, to 200.",
    )
    reserve_products: list[ReserveProduct] = Field(
        default_factory=list,
        description="The reserve products on offer. A preset adds those of its own that the "
        "forecasts or commitments name, unless this is given as an empty list.",
    )
    backup: Backup | None = Field(
        None,
        description="Reserve that the plant can buy against its own deviations. By default none.",
    )
    allow_imbalance_trading: bool = Field(
        False,
        description="Whether the plan may count on imbalance prices that are better than the "
        "market's.",
    )
    price_guards: bool | None = Field(
        None,
        description="Whether each curve is carried on to the floor and the cap at the plant's own "
        "costs. By default it is, unless `price_points` are given. A fixed quantity "
        "(`bid_points` 1) never is.",
    )
    balanced: bool = Field(
        False,
        description="Whether each step's position must be what the plant expects to deliver, to "
        "within a lot. Every preset turns it on, unless `allow_imbalance_trading` is set.",
    )
    deliverable: bool | None = Field(
        None,
        description="Make bids that can be delivered at every combination of clearing prices "
        "within `price_band_per_mwh`. By default the value of `balanced`.",
    )
    price_band_per_mwh: NonNegative = Field(
        200,
        description="How far from its forecast each step's price may clear, either way, with "
        "the bids still deliverable, in money per MWh.",
    )
    day_ahead_gate: ClockTime = Field(
        "12:00",
        description="When the day-ahead auction closes, as HH:MM on the day before delivery. A "
        "preset sets it.",
    )
    gate_timezone: str | None = Field(
        None,
        description="The IANA zone of all gates. By default the preset's, or else the horizon's.",
    )
    intraday: Intraday = Field(
        default_factory=Intraday, description="The rules of the intraday markets."
    )
    preset: str | None = Field(
        None,
        description="The market whose rules fill in what is left out: one of "
        f"{', '.join(PRESETS)}. By default none.",
    )

    @property
    def is_deliverable(self) -> bool:
        return self.balanced if self.deliverable is None else self.deliverable

    @model_validator(mode="before")
    @classmethod
    def _fill_products(cls, market: Any) -> Any:
        return fill_products(market)
