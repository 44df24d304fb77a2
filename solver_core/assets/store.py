"""The state of anything that stores energy, with its checks, defaults and value."""

from datetime import datetime
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from solver_core.assets.asset import TELEMETRY_MARGIN, Asset, State
from solver_core.assets.view import View
from solver_core.base.fields import NonNegative, Number
from solver_core.base.review import Review
from solver_core.base.series import Floats

Leak = Annotated[float, Field(strict=True, ge=0, lt=1)]
STORED_ENERGY = {"energy_mwh": "In store at the step's end."}
END_VALUE_LINE = {"end_value": "The value of the energy that stores gain over the horizon."}


class StoreState(State):
    energy_mwh: Number | None = Field(
        None,
        description="Storage or heat network: the energy in store, in MWh. By default half of its "
        "capacity, or `min_mwh` if that is more, with a warning.",
    )
    assumed_energy_mwh: Number | None = Field(
        None,
        description="Internal. Filled in, in MWh, where `energy_mwh` was not given. While the two "
        "are equal, the plan warns that the charge is assumed.",
    )
    final_energy_mwh: NonNegative | None = Field(
        None,
        description="Storage or heat network: the least energy at the end of the horizon, in MWh, "
        "as a hard limit. Without it, `default_final_energy_mwh` counts.",
    )
    default_final_energy_mwh: NonNegative | None = Field(
        None,
        description="What a store without `final_energy_mwh` holds at the end, in MWh, unless "
        "demand would go unserved or it is out of reach. By default the day's first `energy_mwh`, "
        "brought within the store's limits.",
    )
    end_value_per_mwh: Number | None = Field(
        None,
        description="Storage or heat network: money per MWh, earned on the energy gained over the "
        "horizon and paid on the energy lost. A low `final_energy_mwh` lets it alone decide. "
        "By default 0.",
    )


def kept_share(loss_per_h: float, hours: Floats) -> Floats:
    """The share of stored energy that is left after each step's self-discharge.

    Losses compound, so that hours and quarter-hours agree.
    """
    return np.asarray((1 - loss_per_h) ** hours)


def check_store(review: Review, state: StoreState, capacity_mwh: float, field: str) -> None:
    """Checks a store's initial and final energy against its capacity, which `field` names."""
    energy_mwh, margin_mwh = state.energy_mwh or 0, TELEMETRY_MARGIN * capacity_mwh
    if energy_mwh < -margin_mwh or energy_mwh > capacity_mwh + margin_mwh:
        review.at("energy_mwh").fault(
            f"{energy_mwh:g} is far outside 0 to {field} ({capacity_mwh:g}); check its unit"
        )
    if (state.final_energy_mwh or 0) > capacity_mwh:
        review.at("final_energy_mwh").fault(
            f"{state.final_energy_mwh:g} is above {field} ({capacity_mwh:g})"
        )


def store_defaults(state: StoreState, min_mwh: float, capacity_mwh: float) -> dict[str, object]:
    """Fills in a store's state: half full, and aiming to end with what it began with.

    A follow-up inherits that target, and so keeps aiming at the day's first charge.
    """
    energy_mwh, assumed_mwh = state.energy_mwh, state.assumed_energy_mwh
    if energy_mwh is None:
        energy_mwh = assumed_mwh = float(max(capacity_mwh / 2, min_mwh))
    target_mwh = state.default_final_energy_mwh
    target_mwh = energy_mwh if target_mwh is None else target_mwh
    return {
        "energy_mwh": energy_mwh,
        "assumed_energy_mwh": assumed_mwh if assumed_mwh == energy_mwh else None,
        "default_final_energy_mwh": float(min(max(target_mwh, min_mwh), capacity_mwh)),
    }


def final_target_mwh(state: Any) -> float:
    """What a store aims to end with: the user's target, or else the default one."""
    given_mwh = state.final_energy_mwh
    return float((state.default_final_energy_mwh or 0) if given_mwh is None else given_mwh)


def expected_energy_mwh(view: View, unit: Asset, until: datetime) -> float:
    """The mean energy in store at an instant. Within a step it changes evenly."""
    at_ends_mwh = view.probability @ view.asset("energy_mwh", unit.id)
    levels_mwh = [view.state(unit.id).energy_mwh, *at_ends_mwh]
    passed_h = view.setting.hours_until(until).sum()
    return round(float(np.interp(passed_h, [0, *view.hours.cumsum()], levels_mwh)), 9)


def end_value(view: View, unit: Asset) -> Floats:
    """(scenario, step): the value of the energy gained, booked in the last step."""
    state, money = view.state(unit.id), np.zeros(view.shape)
    if state.end_value_per_mwh:
        gained_mwh = view.asset("energy_mwh", unit.id)[:, -1] - state.energy_mwh
        money[:, -1] = state.end_value_per_mwh * gained_mwh
    return money
