"""A request for tomorrow's schedule."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from solver_core.assets.asset import State
from solver_core.base.fields import (
    Direction,
    Extended,
    Id,
    InputWarnings,
    Instant,
    Number,
    Schema,
    Series,
)
from solver_core.base.timeline import Horizon
from solver_core.schema.forecasts import Forecasts, Scenario
from solver_core.schema.kinds import STATE_FIELDS, with_fields
from solver_core.schema.market import Backup, IntradayAuction, Market
from solver_core.schema.portfolio import Portfolio
from solver_core.schema.presets import fill_timezone
from solver_core.schema.uncertainty import Uncertainty


@with_fields(STATE_FIELDS)
class AssetState(State, Extended):
    """An asset at the start of the horizon. Each kind takes only its own fields."""


class CustomerCommitment(Schema):
    up_mw: Series = Field(0, description="A series: the up reserve contracted, in MW.")
    down_mw: Series = Field(0, description="A series: the down reserve contracted, in MW.")


class IntradayTrade(Schema):
    auction: IntradayAuction | None = Field(
        None,
        description="The market that it was made in, which then counts as passed. By default "
        "unknown.",
    )
    volume_mw: Series = Field(
        description="A series: the change in position, in MW; sale is positive."
    )
    price: Series = Field(description="A series: the price of the trade, in money per MWh.")


class Commitments(Schema):
    """What is already awarded or contracted. Whatever is left out is still decided."""

    energy_mw: Series | None = Field(
        None,
        description="The day-ahead result, in MW; sale is positive. By default it is still to be "
        "bid for.",
    )
    intraday_mw: Series | None = Field(
        None,
        description="What was traded since the day-ahead auction, in MW, at "
        "`clearing_prices.intraday_price` or else the forecast; sale is positive. It needs "
        "`energy_mw`. By default nothing.",
    )
    intraday_trades: list[IntradayTrade] = Field(
        default_factory=list, description="Further intraday trades, each with its own prices."
    )
    reserve_mw: dict[Id, Series] = Field(
        default_factory=dict,
        description="By product: the award, in MW, constant within each block.",
    )
    reserve_price: dict[Id, Series] = Field(
        default_factory=dict,
        description="By product: what the award earns, in money per MW and hour. By default its "
        "`capacity_price`.",
    )
    backup_mw: Series | None = Field(
        None,
        description="The backup already bought, in MW. It needs `market.backup`. By default it is "
        "still to be decided.",
    )
    customer_reserve: dict[Id, CustomerCommitment] = Field(
        default_factory=dict,
        description="By programme: the reserve that its customers are contracted for.",
    )


class Elapsed(Schema):
    """Internal: the part of the delivery day before the horizon, which a re-dispatch records."""

    steps: Annotated[int, Field(strict=True, ge=0, le=100_000)] = Field(
        description="Internal. The number of the day's steps that lie before the horizon."
    )
    profit_breakdown: dict[str, Number] = Field(
        description="Internal. The money earned in those steps, by component."
    )
    state: dict[Id, AssetState] = Field(
        description="Internal. By asset: its state at the start of the day."
    )
    counted_on_mw: Series = Field(
        description="Internal. The renewable power less demand that the position counted on, in "
        "MW, for the whole day."
    )
    forecasts: Forecasts = Field(description="Internal. The forecasts for the whole day.")
    commitments: Commitments = Field(description="Internal. The positions held for the whole day.")
    clearing_prices: Forecasts | None = Field(
        None, description="Internal. The auction results for the whole day, if any."
    )
    backup: Backup | None = Field(
        None, description="Internal. The terms of backup for the whole day, if any."
    )
    warnings: list[str] = Field(
        default_factory=list,
        description="Internal. Warnings about this re-dispatch, which the next one does not "
        "inherit.",
    )
    since: Instant | None = Field(
        None,
        description="Internal. The instant at which `state` holds, if the day's first schedule was "
        "made inside its first step. By default the day's start.",
    )
    until: Instant | None = Field(
        None,
        description="Internal. The instant up to which `profit_breakdown` counts. By default the "
        "horizon's start.",
    )
    on: dict[Id, list[bool]] = Field(
        default_factory=dict,
        description="Internal. With day-ahead commitment, by generator: whether it was last "
        "committed, for each step of the whole day. Empty by default.",
    )
    unit_reserve_mw: dict[Id, dict[Id, dict[Direction, list[Number]]]] = Field(
        default_factory=dict,
        description="Internal. With per-unit backing, by unit, product and direction: the MW that "
        "it was last given, for each step of the whole day. Empty by default.",
    )
    measured_state: dict[Id, AssetState] | None = Field(
        None,
        description="Internal. By asset: its state as a follow-up made at the day's start had it. "
        "By default `state` counts.",
    )
    measured_mwh: dict[Id, list[Number | None]] = Field(
        default_factory=dict,
        description="Internal. By store: the MWh that earlier follow-ups measured at the end of "
        "each step from the day's start, or null. Empty by default.",
    )
    measured_now: list[Id] = Field(
        default_factory=list,
        description="Internal. The stores whose `energy_mwh` in this request is measured, and not "
        "taken from the schedule followed. Empty by default.",
    )


class Risk(Schema):
    beta: Annotated[float, Field(strict=True, ge=0, le=1e4)] = Field(
        0,
        description="The weight of the worst outcomes: the objective is expected profit + `beta` "
        "× CVaR. 0 is risk neutral.",
    )
    alpha: Annotated[float, Field(strict=True, ge=0, lt=1)] = Field(
        0.95, description="The CVaR is the mean profit of the worst 1 − `alpha` of outcomes."
    )


GroupCount = Annotated[int, Field(strict=True, ge=0, le=1000)]


class Options(Schema):
    reserve_backing: Literal["pooled", "per_unit"] = Field(
        "pooled",
        description="With `pooled`, each scenario chooses the units that hold the reserve. With "
        "`per_unit`, each unit's part is fixed a day ahead.",
    )
    commitment: Literal["per_scenario", "day_ahead"] = Field(
        "per_scenario",
        description="Whether generators are switched on and off in each scenario "
        "(`per_scenario`), or once for all of them (`day_ahead`).",
    )
    demand_response: Literal["both", "curtail", "shift", "none"] = Field(
        "both",
        description="How customers answer tariffs: by lowering demand (`curtail`), moving it "
        "within the day (`shift`), `both` or `none`.",
    )
    storage_groups: GroupCount | None = Field(
        None,
        description="Plans the storages as about so many groups; 0 never groups. By default large "
        "fleets are grouped, as finely as their steps and scenarios allow.",
    )
    session_groups: GroupCount | None = Field(
        None,
        description="Plans the charging sessions as about so many groups; 0 never groups. By "
        "default large fleets are grouped, as finely as their steps and scenarios allow.",
    )
    delivery_markup: Annotated[float, Field(strict=True, ge=0, le=100)] | None = Field(
        None,
        description="Steers the plan away from imbalance that weather and demand do not explain, "
        "by a cost per MWh of so many times the mean price. The cost is no part of the profit. "
        "By default 1 where `market.deliverable` holds, and otherwise 0.",
    )


class SolverSettings(Schema):
    time_limit_s: Annotated[float, Field(strict=True, gt=0, le=86_400)] = Field(
        300,
        description="The time for a whole schedule, in seconds, from when a solver takes it. In a "
        "study or a backtest, each solve has this long.",
    )
    gap: Annotated[float, Field(strict=True, ge=0, le=1)] = Field(
        0.01,
        description="The search stops once (bound − objective) / abs(objective) is proven to be "
        "no more than this.",
    )
    absolute_gap: Annotated[float, Field(strict=True, ge=0, le=1e12)] = Field(
        0,
        description="The search also stops once bound − objective is proven to be no more than "
        "this, in money. A plan that meets either gap is `optimal`.",
    )
    method: Literal["auto", "direct", "decomposed"] = Field(
        "auto",
        description="`direct` solves the model as a whole, `decomposed` splits it by scenario, "
        "and `auto` chooses.",
    )
    fallback: bool = Field(
        False,
        description="Whether to publish a plan for the central forecast, with no new reserve and "
        "marked `fallback`, if the search gives none.",
    )


class ValidationSettings(Schema):
    """Asks for the plan to be tried on scenarios that it has not seen."""

    scenarios: Annotated[int, Field(strict=True, ge=2)] = Field(
        200, description="The number of fresh scenarios that the plan is tried on."
    )
    confidence: Annotated[float, Field(strict=True, gt=0, lt=1)] = Field(
        0.95, description="The confidence level of the intervals in the result."
    )
    dispatch: Literal["hindsight", "causal"] = Field(
        "hindsight",
        description="Whether each fresh day is run knowing all of it (`hindsight`) or only its "
        "past (`causal`).",
    )


class ScheduleRequest(Schema):
    portfolio: Portfolio = Field(description="The plant: its grid connection and assets.")
    horizon: Horizon = Field(description="The steps to plan.")
    forecasts: Forecasts = Field(
        default_factory=Forecasts,
        description="The expected prices, power, tariffs and charging sessions.",
    )
    scenarios: Annotated[list[Scenario], Field(min_length=1)] | None = Field(
        None,
        description="The possible courses of the day, in place of `uncertainty`. With neither, "
        "the plan has one scenario and a warning.",
    )
    uncertainty: Uncertainty | None = Field(
        None,
        description="Draws scenarios around the forecasts, in place of `scenarios`; `{}` takes "
        "every default. By default a schedule draws none.",
    )
    state: dict[Id, AssetState] = Field(
        default_factory=dict,
        description="By asset id: its state at the start of the horizon, or at `as_of` if that "
        "lies in the first step planned, and its outages.",
    )
    market: Market = Field(
        default_factory=Market, description="The rules that bids and offers must obey."
    )
    commitments: Commitments | None = Field(
        None,
        description="What is already awarded or contracted, and so held fixed. By default nothing.",
    )
    risk: Risk = Field(
        default_factory=Risk,
        description="How much the worst outcomes count beside the expected profit.",
    )
    options: Options = Field(
        default_factory=Options, description="Choices in how the plant is modelled."
    )
    solver: SolverSettings = Field(
        default_factory=SolverSettings,
        description="How long to search, and how close to the optimum.",
    )
    validation: ValidationSettings | None = Field(
        None,
        description="Tries the plan on fresh scenarios; `{}` takes every default. It needs "
        "`uncertainty`. By default the plan is not tried.",
    )
    name: Id | None = Field(
        None, description="A label for people, which changes nothing in the plan. By default none."
    )
    follows: Annotated[str, Field(min_length=1, max_length=4096)] | None = Field(
        None,
        description="The schedule whose request and positions this one inherits: its id, or for "
        "`vpp solve` a plan file. By default none.",
    )
    as_of: Instant | None = Field(
        None,
        description="The present, as a time with an offset. Gates before it are closed, and with "
        "`follows` only the steps that are left are planned. Inside a step, it is the time of "
        "`state`, and only the rest of that step is planned. By default no gate closes by the "
        "clock.",
    )
    clearing_prices: Forecasts | None = Field(
        None,
        description="Auction results: `day_ahead_price`, `intraday_price` and each product's "
        "`capacity_price`. With `follows`, the awards are worked out from them. By default none "
        "are known.",
    )
    elapsed: Elapsed | None = Field(
        None,
        description="Internal: leave it out. A re-dispatch writes here the part of the day that "
        "has passed, so that its request is complete.",
    )
    input_warnings: InputWarnings = Field(default_factory=list)

    @property
    def intraday_held(self) -> list[tuple[IntradayAuction | None, Series, Series | None]]:
        """Each intraday trade's auction, volume and price. With no price, the forecast's counts."""
        held = self.commitments or Commitments()
        trades: list[tuple[IntradayAuction | None, Series, Series | None]] = [
            (trade.auction, trade.volume_mw, trade.price) for trade in held.intraday_trades
        ]
        if held.intraday_mw is not None:
            price = self.clearing_prices.intraday_price if self.clearing_prices else None
            trades.append((None, held.intraday_mw, price))
        return trades

    @model_validator(mode="before")
    @classmethod
    def _fill_timezone(cls, request: Any) -> Any:
        return fill_timezone(request)

    @property
    def delivery_markup(self) -> float:
        given = self.options.delivery_markup
        return float(self.market.is_deliverable) if given is None else given

    @property
    def layers(self) -> list[Forecasts]:
        """Everything that gives series for the horizon."""
        quantiles = self.uncertainty.quantiles if self.uncertainty else []
        return [self.forecasts, *(self.scenarios or []), *quantiles]
