"""A grouped plan through the rest of its day, and what each of its devices is told."""

import numpy as np
import pytest

from app.formats.exports import ExportOptions, export
from app.report import schedule_report
from solver_core.audit import audit
from solver_core.dispatch.setpoints import setpoints
from solver_core.evaluation.settlement.actuals import parse_actuals
from solver_core.evaluation.settlement.settling import settle
from solver_core.grouping.requests import grouped
from solver_core.inputs import parse_request
from solver_core.results.archive import plan_from_bytes, plan_to_bytes
from solver_core.results.handover import state_after
from solver_core.results.members import asset_dispatch
from solver_core.scenarios import build_scenarios
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.cases import near, request, solved
from tests.grouping.plants import in_groups

SIZES = [1, 2, 3, 4]


def street(**parts):
    """Home n has n MWh, empty, n MW of sun in the cheap hour and a demand of n / 10 MW."""
    ids = {kind: [f"{kind}{size}" for size in SIZES] for kind in ("b", "pv", "home")}
    ratings = dict.fromkeys(("capacity_mwh", "charge_mw", "discharge_mw"), SIZES)
    document = request(
        [10, 100],
        storages={"id": ids["b"], **ratings, "charge_efficiency": 0.8},
        renewables={"id": ids["pv"], "capacity_mw": 5},
        loads={"id": ids["home"]},
        power_mw={f"pv{n}": [n, 0] for n in SIZES} | {f"home{n}": n / 10 for n in SIZES},
        state={name: {"energy_mwh": 0} for name in ids["b"]},
        **parts,
    )
    return in_groups(document, 2)


# The sun is stored, and 8 MWh of it are sold at 100. The homes' 1 MW costs 10 and 100.
PROFIT = 800 - 110


@pytest.fixture(scope="module")
def plan():
    return plan_from_bytes(plan_to_bytes(solved(street())))


def test_groups_are_stored_and_members_are_worked_out(plan):
    assert plan.summary.expected_profit == near(PROFIT)
    assert plan.dispatch.assets.sizes["asset"] == 3
    assert audit(plan) == []
    for asset, power_mw in {"b3": [-3, 2.4], "pv2": [2, 0], "home4": [-0.4, -0.4]}.items():
        assert asset_dispatch(plan, asset)["power_mw"].values.ravel() == near(power_mw)
    assert state_after(plan, 1)["b3"].energy_mwh == near(2.4)


def test_exports_and_the_report_know_the_groups(plan):
    for table in ("dispatch", "devices"):
        text = export(plan, ExportOptions(format="csv", table=table, asset="b3")).content.decode()
        assert len(text.splitlines()) == 3 and "b3" in text and "2.4" in text
    assert "storage_group_1" in schedule_report(plan)


@pytest.mark.parametrize(("mode", "surplus"), [("hindsight", 4 * 9), ("causal", 0)])
def test_a_settlement_takes_each_members_actuals_and_outages(plan, mode, surplus):
    """3.2 + 0.5 MWh are short at 110. An operator curtails the sun that b4 cannot take."""
    actuals = parse_actuals({"available": {"b4": 0}, "power_mw": {"home1": [0.1, 0.6]}})
    assert settle(plan, actuals, dispatch=mode).profit == near(PROFIT + surplus - 3.7 * 110, 0.01)


def test_a_metered_settlement_takes_each_meter(plan):
    names = [asset.id for asset in plan.request.portfolio.assets]
    meters = {name: asset_dispatch(plan, name)["power_mw"].values.ravel() for name in names}
    meters = {name: (-mw if "home" in name else mw).tolist() for name, mw in meters.items()}
    settled = settle(plan, parse_actuals({"power_mw": meters}), dispatch="metered")
    assert settled.profit == near(PROFIT)


def test_a_redispatch_gives_every_device_its_setpoint(plan):
    news = {
        "as_of": "2026-01-15T01:00:00Z",
        "clearing_prices": {"day_ahead_price": [10, 100]},
        "state": {"b1": {"energy_mwh": 0.3}},
    }
    rest = solve(follow(plan, news), threads=1)
    power_mw = {one.asset: one.power_mw for one in setpoints(rest)}
    assert len(power_mw) == 12
    assert [power_mw[f"b{n}"] for n in SIZES] == near([0.3, 1.6, 2.4, 3.2])
    assert rest.fleets and rest.summary.bound == near(PROFIT - 0.5 * 110, 0.01)


def test_a_sum_is_drawn_with_the_spread_of_its_members_added_up():
    given = parse_request(street(uncertainty={"samples": 4000, "scenarios": 4000}))
    homes = build_scenarios(given)["power_mw"].sel(asset=[f"home{n}" for n in SIZES]).sum("asset")
    summed = build_scenarios(grouped(given).planned)["power_mw"].sel(asset="load_group_1")
    assert float(np.std(summed)) == pytest.approx(float(np.std(homes)), rel=0.03)
