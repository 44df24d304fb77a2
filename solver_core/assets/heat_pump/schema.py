"""Heat pumps, and electric boilers as pumps with a COP of 1."""

from pydantic import Field

from solver_core.assets.asset import Asset, UnitReserve
from solver_core.assets.heat import Given
from solver_core.assets.heat_network.schema import HEAT_LINE
from solver_core.assets.kind import Forecast, Kind
from solver_core.base.fields import Id, NonNegative, Positive
from solver_core.base.series import Floats


class HeatPump(Asset):
    heat_network: Id = Field(description="The id of the heat network that it feeds.")
    max_mw: NonNegative = Field(description="The most electric power that it draws, in MW.")
    cop: Positive = Field(
        description="The MWh of heat from each MWh drawn, where the forecasts give none. An "
        "electric boiler has 1."
    )
    reserve: UnitReserve | None = Field(
        None, description="The terms on which it holds reserve. By default it holds none."
    )

    def heat_per_injection(self, given: Given) -> Floats:
        return -given("cop", heat_pump=self.id)


KIND = Kind(
    "heat_pump",
    HeatPump,
    "Heat pumps",
    published={"heat_mw": "The heat that a pump gives."},
    profit_lines=HEAT_LINE,
    forecasts=[
        Forecast(
            "cop",
            HeatPump,
            "heat_pump",
            low=0,
            default=lambda pump: pump.cop,
            description="By heat pump: the MWh of heat from each MWh drawn. By default its own "
            "`cop`.",
        )
    ],
)
