"""Loads, and the programmes under which their customers answer tariffs and sell reserve."""

from typing import Annotated

from pydantic import Field

from solver_core.assets.asset import Asset, Efficiency, ReserveTerms
from solver_core.assets.kind import Forecast, Kind
from solver_core.base.fields import Id, NonNegative, Number, Schema, Share


class Load(Asset):
    power_factor: Efficiency = Field(
        1, description="Active over apparent power, lagging. It matters only with a `network`."
    )
    programme: Id | None = Field(
        None, description="The id of the programme that its customers belong to. By default none."
    )
    lost_load_cost_per_mwh: NonNegative = Field(
        10_000, description="The cost of demand that is not served, in money per MWh."
    )

    @property
    def unserved_cost_per_mwh(self) -> float:
        return self.lost_load_cost_per_mwh


class CustomerReserve(ReserveTerms):
    max_up_share: Share = Field(
        0,
        description="The most up reserve (drawing less) that may be contracted, as a share of its "
        "loads' forecast demand.",
    )
    max_down_share: Share = Field(
        0,
        description="The most down reserve (drawing more) that may be contracted, as a share of "
        "its loads' forecast demand.",
    )
    response_mean: Annotated[float, Field(strict=True, ge=0, le=2)] = Field(
        1,
        description="The mean of the response ratio: what customers give, over what is asked of "
        "them.",
    )
    response_sd: Share = Field(0, description="The standard deviation of the response ratio.")
    confidence: Annotated[float, Field(strict=True, ge=0.5, lt=1)] = Field(
        0.95,
        description="Customers back offers at the response ratio that they reach with this "
        "probability.",
    )


class Programme(Schema):
    id: Id = Field(
        description="The name by which loads join it. It may not be that of an asset that can "
        "hold reserve."
    )
    participation: Share = Field(
        0, description="The share of its loads' demand that answers the tariff."
    )
    periods: Annotated[list[Id], Field(min_length=24, max_length=24)] | None = Field(
        None,
        description="A class name, such as `peak`, for each of the 24 local hours. Required with "
        "`elasticity`; by default none.",
    )
    elasticity: dict[Id, dict[Id, Number]] = Field(
        default_factory=dict,
        description="`elasticity[a][b]` is the relative change of demand in class `a` for a "
        "relative change of the tariff in class `b`; usually negative where they are the same. "
        "By default 0.",
    )
    sheddable_share: Share = Field(
        1,
        description="The most that curtailing lowers a step's demand, as a share of its forecast.",
    )
    shiftable_share: Share = Field(
        1, description="The most that shifting changes a step's demand, as a share of its forecast."
    )
    reserve: CustomerReserve | None = Field(
        None,
        description="The terms on which its customers hold reserve. By default they hold none.",
    )


KIND = Kind(
    "load",
    Load,
    "Load",
    published={
        "baseline_mw": "A load's demand before price response.",
        "demand_mw": "Its demand after price response.",
        "shed_mw": "Demand that is not served.",
        "response_mw": "Demand really given up as customer reserve; negative for down.",
    },
    profit_lines={
        "customer_revenue": "Customer revenue",
        "customer_reserve": "Customer reserve",
        "lost_load": "Lost load",
    },
    forecasts=(
        Forecast(
            "power_mw",
            Load,
            "asset",
            error="demand",
            description="By load: its demand, in MW; negative while its meter runs backwards.",
        ),
        Forecast(
            "tariff",
            Load,
            "load",
            default=lambda load: 0,
            known_in_advance=True,
            description="By load: what its customers pay, in money per MWh. By default 0.",
        ),
        Forecast(
            "base_tariff",
            Load,
            "load",
            default="tariff",
            known_in_advance=True,
            description="By load: the tariff at which demand is as forecast, in money per MWh; "
            "above 0 where customers respond. By default its `tariff`.",
        ),
        Forecast(
            "response_ratio",
            Programme,
            "programme",
            low=0,
            default=lambda programme: programme.reserve.response_mean if programme.reserve else 1,
            error="response",
            outcome_only=True,
            description="By programme: what its customers give, over what is asked of them. By "
            "default its `response_mean`.",
        ),
    ),
)
