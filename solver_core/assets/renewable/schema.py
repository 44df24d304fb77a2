"""Wind and solar."""

import numpy as np
from pydantic import Field

from solver_core.assets.asset import Asset
from solver_core.assets.kind import Forecast, Kind
from solver_core.base.fields import NonNegative, Positive, Schema
from solver_core.base.series import Floats


class PowerCurve(Schema):
    """Output rises with the cube of wind speed from cut-in to rated, and stops at cut-out."""

    cut_in_m_s: NonNegative = Field(3, description="The wind speed at which output begins, in m/s.")
    rated_m_s: Positive = Field(
        12, description="The wind speed at which output reaches `capacity_mw`, in m/s."
    )
    cut_out_m_s: Positive = Field(
        25, description="The wind speed from which the turbines stop, in m/s."
    )


class Renewable(Asset):
    capacity_mw: NonNegative = Field(description="Its rated power, in MW.")
    curtailable: bool = Field(
        True, description="Whether the plan may use less than the available power."
    )
    power_curve: PowerCurve | None = Field(
        None,
        description="Turns a forecast of `wind_speed_m_s` into power. By default a curve with "
        "every default.",
    )


def wind_power_mw(unit: Renewable, speed_m_s: Floats) -> Floats:
    curve = unit.power_curve or PowerCurve()
    rising = (speed_m_s**3 - curve.cut_in_m_s**3) / (curve.rated_m_s**3 - curve.cut_in_m_s**3)
    return unit.capacity_mw * np.clip(rising, 0, 1) * (speed_m_s < curve.cut_out_m_s)


KIND = Kind(
    "renewable",
    Renewable,
    "Renewables",
    published={
        "available_mw": "What the weather would let a renewable give.",
        "curtailed_mw": "The part of that which it does not give.",
    },
    forecasts=(
        Forecast(
            "power_mw",
            Renewable,
            "asset",
            low=0,
            rating="capacity_mw",
            error="weather",
            description="By renewable: the power that the weather allows, in MW, up to its "
            "`capacity_mw`.",
        ),
        Forecast(
            "wind_speed_m_s",
            Renewable,
            "asset",
            low=0,
            stands_for=("power_mw", wind_power_mw),
            description="By renewable: the wind speed, in m/s, in place of its `power_mw`.",
        ),
    ),
)
