"""Dispatchable generators."""

from datetime import datetime

import numpy as np
from pydantic import Field

from solver_core.assets.asset import Asset, State, UnitReserve
from solver_core.assets.heat import Given
from solver_core.assets.kind import Forecast, Kind
from solver_core.assets.view import View
from solver_core.base.fields import Id, NonNegative, Number, Positive, Schema


class HeatOutput(Schema):
    """Combined heat and power at a fixed ratio."""

    network: Id = Field(description="The id of the heat network that it feeds.")
    heat_per_mwh: Positive = Field(description="The MWh of heat that come with each MWh of power.")


class Generator(Asset):
    min_mw: NonNegative = Field(0, description="The least output while it runs, in MW.")
    max_mw: NonNegative = Field(description="The most output, in MW.")
    cost_per_mwh: Number = Field(
        0,
        description="Fuel and other costs of output, in money per MWh of power, where the "
        "forecasts give none.",
    )
    no_load_cost_per_h: NonNegative = Field(
        0, description="The cost of running at any output, in money per hour."
    )
    start_cost: NonNegative = Field(0, description="The cost of each start, in money.")
    stop_cost: NonNegative = Field(0, description="The cost of each stop, in money.")
    ramp_up_mw_per_h: NonNegative | None = Field(
        None,
        description="How fast its output may rise, in MW per hour. A start may always reach "
        "`min_mw`. By default no limit.",
    )
    ramp_down_mw_per_h: NonNegative | None = Field(
        None,
        description="How fast its output may fall, in MW per hour. It may always stop from "
        "`min_mw`. By default no limit.",
    )
    min_up_h: NonNegative = Field(
        0,
        description="The least time that it runs once started, in hours, rounded up to whole "
        "steps.",
    )
    min_down_h: NonNegative = Field(
        0,
        description="The least time that it rests once stopped, in hours, rounded up to whole "
        "steps.",
    )
    max_mvar: NonNegative = Field(
        0,
        description="The most reactive power that it gives or takes while running, in Mvar. It "
        "matters only with a `network`.",
    )
    reserve: UnitReserve | None = Field(
        None, description="The terms on which it holds reserve. By default it holds none."
    )
    heat: HeatOutput | None = Field(
        None, description="The heat that it gives with its power. By default none."
    )

    @property
    def heat_network(self) -> str | None:
        return self.heat.network if self.heat else None

    def heat_per_injection(self, given: Given) -> float:
        return self.heat.heat_per_mwh if self.heat else 0


class GeneratorState(State):
    on: bool | None = Field(
        None, description="Generator: whether it is running. By default it is off."
    )
    for_h: NonNegative | None = Field(
        None,
        description="Generator: the hours for which it has been on, or off. By default long "
        "enough for its minimum times.",
    )
    power_mw: NonNegative | None = Field(
        None,
        description="Generator: its present output, in MW. By default unknown, so that no ramp "
        "limits the first step of a running unit.",
    )


def _hand_on(view: View, unit: Generator, until: datetime) -> dict[str, object]:
    """Returns a generator's most likely state at `until`, for the next plan to start from."""
    hours = view.setting.hours_until(until)
    steps = len(hours)
    running = view.asset("on", unit.id)[:, :steps] > 0.5
    on = bool(view.probability @ running[:, -1] > 0.5)
    scenario = int(np.argmax(view.probability * (running[:, -1] == on)))
    unchanged = int(np.cumprod(running[scenario, ::-1] == on).sum())
    for_h: float | None = round(float(hours[steps - unchanged :].sum()), 9)
    start = view.state(unit.id)
    if unchanged == steps and bool(start.on) == on:
        for_h = None if start.for_h is None else start.for_h + for_h
    output_mw = view.asset("power_mw", unit.id)[scenario, steps - 1]
    power_mw = float(np.clip(output_mw, unit.min_mw, unit.max_mw)) if on else 0.0
    return {"on": on, "for_h": for_h, "power_mw": power_mw}


KIND = Kind(
    "generator",
    Generator,
    "Generators",
    published={
        "on": "1 while a generator runs, else 0.",
        "standby_mw": "The part of `power_mw` that an idle generator gives on call.",
    },
    profit_lines={"generators": "Fuel, running, starts, stops and reserve."},
    state=GeneratorState,
    forecasts=[
        Forecast(
            "cost_per_mwh",
            Generator,
            "generator",
            default=lambda unit: unit.cost_per_mwh,
            description="By generator: the cost of its output, in money per MWh. By default its "
            "own `cost_per_mwh`.",
        )
    ],
    hand_on=_hand_on,
)
