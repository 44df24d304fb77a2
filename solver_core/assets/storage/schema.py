"""Batteries and other stores of electricity."""

import math
from datetime import datetime
from typing import Annotated, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from solver_core.assets.asset import Asset, Efficiency, UnitReserve
from solver_core.assets.kind import Kind
from solver_core.assets.store import (
    END_VALUE_LINE,
    STORED_ENERGY,
    Leak,
    StoreState,
    expected_energy_mwh,
)
from solver_core.assets.view import View
from solver_core.base.fields import NonNegative, Schema, Share

ONE_WAY_EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")


class ChargeTaper(Schema):
    """Charging power falls in a straight line as the unit fills."""

    from_share: Annotated[float, Field(strict=True, ge=0, le=0.999)] = Field(
        description="The share of `capacity_mwh` from which charging power falls."
    )
    power_share_when_full: Share = Field(
        description="The share of `charge_mw` that is left when it is full."
    )


class Storage(Asset):
    capacity_mwh: NonNegative = Field(description="The most energy that it holds, in MWh.")
    min_mwh: NonNegative = Field(0, description="The least energy that it must keep, in MWh.")
    charge_mw: NonNegative = Field(description="The most power that it draws at the bus, in MW.")
    discharge_mw: NonNegative = Field(description="The most power that it gives at the bus, in MW.")
    charge_efficiency: Efficiency = Field(
        1, description="The share of the energy drawn that is stored."
    )
    discharge_efficiency: Efficiency = Field(
        1, description="The share of the energy taken out that reaches the bus."
    )
    round_trip_efficiency: Efficiency | None = Field(
        None,
        description="The share of the energy drawn that comes back. It takes the place of the two "
        "other efficiencies, which are then its square root. By default those two count.",
    )
    cycle_cost_per_mwh: NonNegative = Field(
        0,
        description="Wear, in money for each MWh charged and each MWh discharged, measured at the "
        "bus.",
    )
    self_discharge_per_h: Leak = Field(
        0, description="The share of the stored energy that is lost in an hour."
    )
    max_cycles_per_day: NonNegative | None = Field(
        None,
        description="The most energy taken out in a local day, over `capacity_mwh`. Reserve that "
        "is called counts; reserve that is only held does not. By default no limit.",
    )
    charge_taper: ChargeTaper | None = Field(
        None, description="How charging slows as it fills. By default it does not."
    )
    reserve: UnitReserve | None = Field(
        None, description="The terms on which it holds reserve. By default it holds none."
    )

    @model_validator(mode="after")
    def _split_round_trip(self) -> Self:
        """Gives each direction the square root of `round_trip_efficiency`.

        The two fields are not marked as set, so that the checks can tell if the user gave them too.
        """
        if self.round_trip_efficiency is not None:
            one_way = math.sqrt(self.round_trip_efficiency)
            self.__dict__.update(dict.fromkeys(ONE_WAY_EFFICIENCIES, one_way))
        return self

    # A return type would replace the model's schema in the API's description.
    @model_serializer(mode="wrap")
    def _as_given(self, write: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        derived = () if self.round_trip_efficiency is None else ONE_WAY_EFFICIENCIES
        return {name: value for name, value in write(self).items() if name not in derived}

    @property
    def taper_per_mwh(self) -> float:
        """The share of `charge_mw` that each MWh beyond `taper_from_mwh` takes away."""
        if self.charge_taper is None or self.capacity_mwh == 0:
            return 0
        lost_share = 1 - self.charge_taper.power_share_when_full
        return lost_share / (self.capacity_mwh - self.taper_from_mwh)

    @property
    def taper_from_mwh(self) -> float:
        return self.capacity_mwh * (self.charge_taper.from_share if self.charge_taper else 1)


class StorageState(StoreState):
    cycles_today: NonNegative | None = Field(
        None,
        description="Storage: the cycles already made on the local day on which the horizon "
        "starts. By default 0.",
    )


def _hand_on(view: View, unit: Storage, until: datetime) -> dict[str, object]:
    state: dict[str, object] = {"energy_mwh": expected_energy_mwh(view, unit, until)}
    if unit.max_cycles_per_day is not None and unit.capacity_mwh > 0:
        timeline, hours = view.timeline, view.setting.hours_until(until)
        day = until.astimezone(timeline.zone).date()
        today = [step for step in range(len(hours)) if timeline.local_starts[step].date() == day]
        given_mwh = view.probability @ view.asset("discharge_mw", unit.id)[:, today] @ hours[today]
        cycles = given_mwh / unit.discharge_efficiency / unit.capacity_mwh
        earlier = view.state(unit.id).cycles_today if 0 in today else None
        state["cycles_today"] = max(0.0, round(float(cycles + (earlier or 0)), 9))
    return state


KIND = Kind(
    "storage",
    Storage,
    "Storage",
    published={
        "charge_mw": "Power drawn to charge.",
        "discharge_mw": "Power given by discharging.",
        **STORED_ENERGY,
    },
    profit_lines={"storage": "Wear and reserve costs.", **END_VALUE_LINE},
    state=StorageState,
    hand_on=_hand_on,
    store=lambda unit: (unit.min_mwh, unit.capacity_mwh),
)
