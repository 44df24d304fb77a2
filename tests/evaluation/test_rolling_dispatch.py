"""The rolling dispatch keeps one solver all day. A loop over ordinary solves must agree with it."""

import numpy as np
import pytest

from solver_core.evaluation import parse_actuals, settle
from tests.cases import dispatch, grid, near, request, solved

STEPS = 5
BATTERY = {"id": "b", "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1}
BATTERY |= {"charge_efficiency": 0.9, "cycle_cost_per_mwh": 1}
ENGINE = {"id": "g", "min_mw": 0.6, "max_mw": 2, "cost_per_mwh": 70, "start_cost": 11}
ENGINE |= {"no_load_cost_per_h": 3, "min_up_h": 2, "min_down_h": 2, "ramp_up_mw_per_h": 1}


def ordinary_plan(series, first, state):
    """Trading on imbalance is allowed, so that a dispatch has the objective of any other plan."""
    left = {name: values[first:].tolist() for name, values in series.items()}
    document = request(
        left["price"],
        grid=grid(3, 3),
        storages=[BATTERY],
        generators=[ENGINE],
        renewables=[{"id": "wind", "capacity_mw": 4}],
        power_mw={"wind": left["wind"]},
        shortage_price=left["shortage"],
        surplus_price=left["surplus"],
        commitments={"energy_mw": left["sold"]},
        market={"allow_imbalance_trading": True},
        state=state,
    )
    document["horizon"]["start"] = f"2026-01-15T{first:02}:00:00Z"
    return solved(document)


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_a_loop_over_ordinary_solves(seed):
    random = np.random.default_rng(seed)
    price, forecast_mw = random.uniform(30, 90, STEPS), random.uniform(0.5, 2.5, STEPS)
    true_mw = forecast_mw * random.uniform(0, 1.5, STEPS)
    series = {
        "price": price,
        "shortage": price + random.uniform(10, 90, STEPS),
        "surplus": price - random.uniform(5, 25, STEPS),
        "sold": forecast_mw + random.uniform(-0.5, 0.5, STEPS),
        "wind": forecast_mw,
    }
    first_state = {"b": {"energy_mwh": 1, "final_energy_mwh": 0}, "g": {"on": False, "for_h": 9}}

    state, looped_mw = first_state, {"b": [], "g": [], "wind": []}
    for step in range(STEPS):
        known_mw = np.where(np.arange(STEPS) <= step, true_mw, forecast_mw)
        plan = ordinary_plan(series | {"wind": known_mw}, step, state)
        for asset, power_mw in looped_mw.items():
            power_mw.append(dispatch(plan, asset)[0])
        on = dispatch(plan, "g", "on")[0] > 0.5
        for_h = 1 + (state["g"]["for_h"] if on == state["g"]["on"] else 0)
        state = {
            "b": {"energy_mwh": dispatch(plan, "b", "energy_mwh")[0], "final_energy_mwh": 0},
            "g": {"on": on, "for_h": for_h, "power_mw": looped_mw["g"][-1] * on},
        }

    day = ordinary_plan(series, 0, first_state)
    actuals = parse_actuals({"power_mw": {"wind": true_mw.tolist()}})
    rolled = settle(day, actuals, dispatch="causal", threads=1)
    for asset, power_mw in looped_mw.items():
        assert [row.power_mw for row in rolled.dispatch if row.asset == asset] == near(power_mw)
    assert looped_mw["b"] != near(dispatch(day, "b")), "the news must change the dispatch"
