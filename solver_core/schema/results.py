"""What a plan tells its reader. Money is in the market's currency."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field, model_validator

from solver_core.base.errors import Breach
from solver_core.base.fields import Result
from solver_core.schema.kinds import PROFIT_LINES, with_fields
from solver_core.schema.market import Direction, IntradayAuction


class Progress(Result):
    phase: str
    objective: float | None = Field(None, description="Of the best audited plan so far.")
    bound: float | None = None
    gap: float | None = None
    done: int | None = Field(None, description="Cases or days finished, in a study or backtest.")
    total: int | None = None
    warning: str | None = Field(None, description="Set while half the time is gone with no plan.")


class BidPoint(Result):
    price: float
    volume_mw: float = Field(description="Sale is positive.")


class Bid(Result):
    start: datetime
    end: datetime
    points: list[BidPoint]
    expected_volume_mw: float
    market: Literal["day_ahead", "intraday"] = Field(
        "day_ahead", description="An intraday curve is for the change in position."
    )


class ReserveBacking(Result):
    asset: str = Field(description="An asset or a programme.")
    direction: Direction
    volume_mw: float = Field(description="Mean over scenarios and steps; customers at firm ratio.")


class OfferStep(Result):
    """One bid of a ladder. It wins if its price is at most the auction's highest accepted."""

    price: float = Field(description="Asked per MW and hour.")
    volume_mw: float
    award_probability: float
    resale_mw: list[float] = Field(
        default_factory=list,
        description="Should it lose: what the plan adds to the day-ahead curve in each step of "
        "the block. Empty for nothing.",
    )


class ReserveOffer(Result):
    product: str
    direction: Literal["up", "down", "symmetric"]
    start: datetime
    end: datetime
    volume_mw: float = Field(description="The sum of its steps.")
    price: float = Field(description="Asked per MW and hour; the lowest of its steps.")
    break_even_price: float | None = Field(
        description="Capacity price at which the last MW offered just pays; null with no offer."
    )
    backing: list[ReserveBacking]
    steps: list[OfferStep] = Field(default_factory=list, description="By rising price.")

    @model_validator(mode="before")
    @classmethod
    def _one_step_by_default(cls, offer: Any) -> Any:
        """Release 1.0 stored no steps, and planned on every offer winning."""
        if isinstance(offer, dict) and offer.get("steps") is None:
            step = {"price": offer.get("price"), "volume_mw": offer.get("volume_mw")}
            steps = [step | {"award_probability": 1}] if step["volume_mw"] else []
            return offer | {"steps": steps}
        return offer

    @property
    def duration_h(self) -> float:
        return (self.end - self.start).total_seconds() / 3600


class Position(Result):
    """What is held in one market: energy in a step, or reserve in a block."""

    market: str = Field(description="`day_ahead`, `intraday` or a reserve product's id.")
    start: datetime
    end: datetime
    volume_mw: float = Field(description="Sale is positive.")
    price: float = Field(description="Per MWh, or per MW and hour; expected where not yet given.")
    auction: IntradayAuction | None = Field(None, description="Of an intraday trade, if known.")


class Setpoint(Result):
    asset: str
    start: datetime
    end: datetime
    power_mw: float = Field(description="Injection is positive. It includes the expected calls.")


class Decisions(Result):
    """Everything decided a day ahead. Lists of numbers hold one value per step."""

    bids: list[Bid]
    reserves: list[ReserveOffer] = Field(description="Every block of every product, zeros too.")
    backup_mw: list[float]
    customer_reserve_mw: dict[str, dict[Direction, list[float]]] = Field(
        description="Contracted, by programme and direction."
    )
    unit_reserve_mw: dict[str, dict[str, dict[Direction, list[float]]]] = Field(
        description="With per-unit backing: held by unit, product and direction."
    )
    on: dict[str, list[bool]] = Field(description="With day-ahead commitment: by generator.")
    setpoints_mw: dict[str, list[float]] = Field(
        default_factory=dict, description="In a re-dispatch: by asset."
    )


class UnmetAward(Result):
    """An award that the plant can no longer meet in full. Figures are means over scenarios."""

    product: str = Field(description="A reserve product, or `energy` for the day-ahead award.")
    start: datetime
    awarded_mw: float
    shortfall_mw: float
    penalty: float


# The lines of the first kinds are written out, since clients rely on their order.
@with_fields({line: (float, Field(0, description=label)) for line, label in PROFIT_LINES.items()})
class ProfitBreakdown(Result):
    """Signed parts that add up to the profit: income is positive and costs are negative."""

    day_ahead: float
    customer_revenue: float
    reserve_capacity: float
    reserve_activation: float
    imbalance: float = Field(description="Includes deviations settled through backup.")
    generators: float
    storage: float
    customer_reserve: float
    backup: float
    lost_load: float
    non_delivery: float
    intraday: float = 0
    grid_fees: float = Field(0, description="Grid fees")


class NetworkExtremes(Result):
    """Over the AC power flows of all scenarios and steps."""

    voltage_excess_pu: float
    min_voltage_pu: float
    max_voltage_pu: float
    max_loading: float | None = Field(description="Of the lines that have a limit; 1 is full.")


class NetworkCheck(NetworkExtremes):
    """The plan against an AC power flow of every scenario and step."""

    export_error_mw: float
    export_tolerance_mw: float
    full_call: NetworkExtremes | None = Field(
        default=None, description="With the whole reserve award called up, and called down."
    )


class PriceExposure(Result):
    """What the open curves would pay, should every step clear at a price limit."""

    guarded: bool = Field(description="Whether every curve has its price guards.")
    price_min: float | None
    price_max: float | None
    loss_at_floor: float | None = Field(description="Paid for what is still sold there.")
    loss_at_cap: float | None = Field(description="Paid for what is still bought there.")


class Estimate(Result):
    value: float
    low: float
    high: float


class Validation(Result):
    """The plan on fresh scenarios, with confidence intervals."""

    scenarios: int
    confidence: float
    expected_profit: Estimate
    cvar: Estimate
    gain_over_mean_forecast: Estimate
    distance_to_perfect_foresight: Estimate
    dispatch: Literal["hindsight", "causal"] = "hindsight"


UNDELIVERABLE = "NOT DELIVERABLE"


class Summary(Result):
    status: Literal["optimal", "feasible"] = Field(description="Optimal: within the gap asked for.")
    currency: str
    expected_profit: float
    cvar: float
    var: float
    objective: float
    bound: float | None = Field(description="No plan has a higher objective; null if unproven.")
    gap: float | None = Field(description="Null with no bound, or a zero objective below it.")
    gap_money: float | None
    profit_breakdown: ProfitBreakdown
    expected_imbalance_mwh: float
    expected_undelivered_mwh: float
    expected_shed_mwh: float
    warnings: list[str]
    unmet_awards: list[UnmetAward] = Field(default_factory=list)
    breaches: list[Breach] = Field(default_factory=list, description="Only ever in a replay.")
    network: NetworkCheck | None = None
    validation: Validation | None = None
    price_exposure: PriceExposure | None = Field(
        None, description="Null without price limits or an open auction."
    )
    method: Literal["direct", "decomposed"] = Field(
        description="The method that found this plan. `decomposed` hands a small model on to "
        "`direct` to finish."
    )
    scenario_count: int
    solve_time_s: float
    first_plan_s: float = Field(description="Seconds until the first audited plan.")
    fallback: bool = Field(False, description="The search failed; see `solver.fallback`.")
    undeliverable_mwh: float | None = Field(
        None,
        description="The most that the plant could not take or give, over all clearings within "
        "`market.price_band_per_mwh` of the forecast. Null in a plan from before release 1.2.",
    )
    bound_scope: list[str] = Field(
        default_factory=list, description="What the bound takes as given; empty if nothing."
    )

    @property
    def undeliverable_warning(self) -> str | None:
        """Set where `undeliverable_mwh` is more than rounding to lots explains."""
        return next((text for text in self.warnings if text.startswith(UNDELIVERABLE)), None)
