"""Heat networks: demand for heat, with a store and a boiler. Other kinds feed them."""

from datetime import datetime

from pydantic import Field

from solver_core.assets.asset import Asset
from solver_core.assets.kind import Forecast, Kind
from solver_core.assets.store import (
    END_VALUE_LINE,
    STORED_ENERGY,
    Leak,
    StoreState,
    expected_energy_mwh,
)
from solver_core.assets.view import View
from solver_core.base.fields import NonNegative, Number

HEAT_LINE = {"heat": "Boiler fuel, heat that is not delivered, and heat pumps' reserve costs."}


class HeatNetwork(Asset):
    store_mwh: NonNegative = Field(0, description="The capacity of its store, in MWh of heat.")
    store_loss_per_h: Leak = Field(
        0, description="The share of the heat in store that is lost in an hour."
    )
    boiler_mw: NonNegative = Field(
        0,
        description="The most that its fuel boiler gives, in MW of heat. The network's "
        "`available` scales it.",
    )
    boiler_cost_per_mwh: Number = Field(
        0, description="The boiler's cost, in money per MWh of heat."
    )
    dump_mw: NonNegative = Field(0, description="The most heat that can be thrown away, in MW.")
    unmet_cost_per_mwh: NonNegative = Field(
        10_000, description="The cost of heat that is not delivered, in money per MWh."
    )

    @property
    def unserved_cost_per_mwh(self) -> float:
        return self.unmet_cost_per_mwh

    def initial_mwh(self, state: StoreState) -> float:
        """The heat in store at the start. A reading just outside it counts as empty or full."""
        return min(max(state.energy_mwh or 0, 0), self.store_mwh)


def _hand_on(view: View, network: HeatNetwork, until: datetime) -> dict[str, object]:
    return {"energy_mwh": min(max(0, expected_energy_mwh(view, network, until)), network.store_mwh)}


KIND = Kind(
    "heat_network",
    HeatNetwork,
    "Heat",
    published={
        "heat_demand_mw": "The heat that a network's customers want.",
        "heat_fed_mw": "The heat that its pumps and generators give.",
        "boiler_mw": "Its boiler's heat.",
        "dump_mw": "Heat thrown away.",
        "unmet_mwh": "Heat not delivered, or energy that cars lack when they leave, in this step.",
        **STORED_ENERGY,
    },
    profit_lines=HEAT_LINE | END_VALUE_LINE,
    state=StoreState,
    forecasts=[
        Forecast(
            "heat_mw",
            HeatNetwork,
            "heat_network",
            low=0,
            error="demand",
            description="By heat network: the demand for heat, in MW. A plan needs it for each.",
        )
    ],
    hand_on=_hand_on,
    store=lambda network: (0, network.store_mwh),
    charted={
        "heat_demand_mw": "Demand",
        "heat_fed_mw": "Pumps and generators",
        "boiler_mw": "Boiler",
        "dump_mw": "Dumped",
    },
    electric=False,
)
