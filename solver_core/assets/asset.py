"""The fields that every kind of asset shares."""

from typing import Annotated

from pydantic import Field

from solver_core.base.fields import Id, NonNegative, Schema, Series

Efficiency = Annotated[float, Field(strict=True, gt=0, le=1)]
# Past its rating by more than this share, a reading is a mistake and no longer telemetry noise.
TELEMETRY_MARGIN = 0.25


class Asset(Schema):
    id: Id = Field(
        description="A name that no other asset has. Forecasts, state and results refer to it."
    )
    bus: Id | None = Field(
        None,
        description="The bus of `network` that it is connected to; required with a network. A "
        "heat network has none.",
    )

    @property
    def unserved_cost_per_mwh(self) -> float:
        """What it costs to leave its demand unmet. A physical limit gives way only after that."""
        return 0


class State(Schema):
    """An asset at the start of the horizon."""

    available: Series | None = Field(
        None,
        description="Any asset: a series from 0 to 1 that scales its power, for known outages. By "
        "default 1.",
    )


class ReserveTerms(Schema):
    capacity_cost_per_mw_h: NonNegative = Field(
        0,
        description="The cost of holding reserve, in money per MW and hour, paid in each "
        "direction.",
    )
    deploy_cost_per_mwh: NonNegative = Field(
        0,
        description="The cost of reserve that is called, in money per MWh, on top of the energy's "
        "own cost.",
    )
    products: list[Id] | None = Field(
        None, description="The ids of the reserve products that it may back. By default all."
    )


class UnitReserve(ReserveTerms):
    max_up_mw: NonNegative = Field(
        0,
        description="The most up reserve that it may hold, in MW. Up is giving more or drawing "
        "less.",
    )
    max_down_mw: NonNegative = Field(
        0,
        description="The most down reserve that it may hold, in MW. Down is giving less or "
        "drawing more.",
    )
    max_standby_mw: NonNegative = Field(
        0,
        description="Generators only: the most that an idle one may hold for non-spinning "
        "products, in MW.",
    )
