"""Fleets of electric vehicles, known by their charging sessions."""

from typing import Annotated

from pydantic import Field

from solver_core.assets.asset import Asset, Efficiency, State, UnitReserve
from solver_core.assets.ev_fleet import cars, sessions
from solver_core.assets.kind import Kind, Records
from solver_core.base.fields import Id, Instant, NonNegative, Schema
from solver_core.base.tables import OR_TABLE


class Session(Schema):
    """One car's stay at a charger."""

    id: Id | None = Field(
        None,
        description="A name that no other session of its list has. By default `#` and its place "
        "in the list, from 1.",
    )
    arrive: Instant = Field(
        description="When the car is plugged in, as a time with an offset. In a part of a step it "
        "has that part of its power."
    )
    depart: Instant = Field(description="When the car leaves, as a time with an offset.")
    energy_mwh: NonNegative = Field(
        description="The energy that its battery is to gain, in MWh. It never gains more."
    )
    charge_mw: NonNegative = Field(
        description="The most power that it draws at the charger, in MW."
    )
    discharge_mw: NonNegative = Field(
        0, description="The most power that it feeds back at the charger, in MW."
    )
    spare_mwh: NonNegative = Field(
        0, description="How far below its charge on arrival it may be drawn, in MWh."
    )


Sessions = Annotated[
    list[Session], OR_TABLE, Field(description="A list, or a table with a list for each field.")
]


class EvFleet(Asset):
    charge_efficiency: Efficiency = Field(
        1, description="The share of the energy drawn that reaches a car's battery."
    )
    discharge_efficiency: Efficiency = Field(
        1, description="The share of the energy taken from a car's battery that reaches the bus."
    )
    unmet_cost_per_mwh: NonNegative = Field(
        10_000, description="The cost of energy that a car lacks when it leaves, in money per MWh."
    )
    reserve: UnitReserve | None = Field(
        None,
        description="The terms on which it holds reserve; the maxima are for the whole fleet. By "
        "default it holds none.",
    )

    @property
    def unserved_cost_per_mwh(self) -> float:
        return self.unmet_cost_per_mwh


class RelaxedFleet(EvFleet):
    """A fleet whose sessions are grouped for the bound, and not for a plan. No request has one."""

    relaxed: bool = True


class FleetState(State):
    sessions: Sessions | None = Field(
        None,
        description="EV fleet: the cars that are plugged in, each with the energy that it is "
        "still owed. They replace the forecast sessions that arrive before the plan starts, "
        "which by default are taken to need all their energy.",
    )


KIND = Kind(
    "ev_fleet",
    EvFleet,
    "Cars",
    published={
        "charge_mw": "Power drawn to charge.",
        "discharge_mw": "Power given by discharging.",
        "plugged_mw": "The most that the cars plugged in could draw.",
        "unmet_mwh": "Energy that cars lack when they leave in this step.",
    },
    profit_lines={"ev_fleets": "Energy that cars do not get, and their reserve costs."},
    state=FleetState,
    records=[
        Records(
            "sessions",
            EvFleet,
            Sessions,
            sessions.lay_out,
            sessions.known_by,
            description="By EV fleet: its charging sessions, as a list or as a table with a list "
            "for each field. A scenario or the actuals replace a fleet's whole list.",
        )
    ],
    hand_on=cars.hand_on,
    device_rows=cars.rows,
    charted={"plugged_mw": "Plugged in", "charge_mw": "Charging", "discharge_mw": "Discharging"},
)
