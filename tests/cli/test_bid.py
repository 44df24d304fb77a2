"""From a file of prices to curve orders and a report."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from solver_core.base.series import to_steps
from solver_core.examples import small_plants
from solver_core.results.archive import plan_from_bytes
from tests.markets.oracle import cleared_mw, least_imbalance_mwh

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")


def test_the_readmes_three_commands_on_an_entsoe_file(vpp, shared):
    shutil.copy(shared / "data/exports/entsoe_de_lu_2024-03-31_23h.csv", "prices.csv")
    block = re.search(r"^vpp bid .*?(?=```)", README, re.M | re.S)[0].replace("\\\n", "")
    commands = [shlex.split(line, comments=True)[1:] for line in block.splitlines()]

    assert len(commands) == 3
    for command in commands:
        ending = vpp(*command)
        assert ending.status == 0, ending.err

    curves = json.loads(Path("curve-order-2024-04-01.json").read_text())["curves"]
    volumes = [point["volume"] for curve in curves for point in curve["curvePoints"]]
    assert len(curves) == 24
    assert -5 <= min(volumes) < 0 < max(volumes) <= 5
    plan = plan_from_bytes(Path("plan.zip").read_bytes())
    assert plan.summary.undeliverable_mwh == 0
    forecast = to_steps(plan.request.forecasts.day_ahead_price, plan.timeline)
    for shift in (-200, 200):
        assert least_imbalance_mwh(plan, cleared_mw(plan, forecast + shift)) < 1e-4
    assert "2024-04-01, the last whole day" in Path("report.html").read_text(encoding="utf-8")


@pytest.fixture
def prices(vpp):
    """Two days of quarter hours, which cost 1 øre/kWh before noon and 3 after."""
    rows = [
        f"2026-01-{day}T{n // 4:02}:{n % 4 * 15:02}+01:00,{1 if n < 48 else 3}\n"
        for day in (15, 16)
        for n in range(96)
    ]
    Path("prices.csv").write_text("".join(["time,price [øre/kWh]\n", *rows]), encoding="utf-8")
    return "prices.csv"


def test_a_request_of_ones_own_takes_the_files_day_and_steps(vpp, prices):
    plant = {
        "portfolio": {
            "grid": {"import_limit_mw": 0, "export_limit_mw": 2},
            "generators": [{"id": "engine", "max_mw": 2, "cost_per_mwh": 2}],
        }
    }
    flags = ["--day", "2026-01-15", "--exchange-rate", 0.1, "-o", "plan.zip", "--json"]

    summary = vpp("bid", prices, "--plant", plant, *flags).json

    assert summary["expected_profit"] == pytest.approx(12 * 2 * (3 - 2))
    horizon = plan_from_bytes(Path("plan.zip").read_bytes()).request.horizon
    assert (str(horizon.delivery_day), horizon.step_minutes) == ("2026-01-15", 15)


def test_a_refusal_names_the_flag(vpp, prices):
    assert "(see --exchange-rate)" in vpp("bid", prices).err
    assert "no value in the horizon" in vpp("bid", prices, "--day", "2026-02-01").err
    assert vpp("bid", prices, "--plant", small_plants()["wind"], "--mw", 1).status == 2


ENGINE = {
    "portfolio": {
        "grid": {"import_limit_mw": 0, "export_limit_mw": 1},
        "generators": [{"id": "engine", "max_mw": 1, "cost_per_mwh": 0}],
    },
    "uncertainty": {"samples": 1, "scenarios": 1},
}


def hourly(days, offset="", broken=None):
    """Every hour of a day in January 2027 costs that day's number."""
    rows = [
        f"2027-01-{day}T{hour:02}:00{offset},{'?' if (day, hour) == broken else day}\n"
        for day in days
        for hour in range(24)
    ]
    Path("prices.csv").write_text("".join(["time,price [EUR/MWh]\n", *rows]))
    return "prices.csv"


def planned(vpp, *arguments):
    """The day, its zone, the prices that were used, and the warnings as one text."""
    warnings = vpp("bid", *arguments, "-o", "plan.zip", "--json").json["warnings"]
    request = plan_from_bytes(Path("plan.zip").read_bytes()).request
    prices = {point.value for point in request.forecasts.day_ahead_price}
    return request.horizon.delivery_day.day, request.horizon.timezone, prices, " ".join(warnings)


def test_a_fault_on_another_day_is_a_warning(vpp):
    flags = [hourly([14, 15], broken=(15, 9)), "--plant", ENGINE, "--timezone", "Europe/Berlin"]

    day, _, prices, warnings = planned(vpp, *flags, "--day", "2027-01-14")

    assert (day, prices) == (14, {14})
    assert "A fault on 2027-01-15" in warnings
    for choice in (["--day", "2027-01-15"], []):
        assert "line 35" in vpp("bid", *flags, *choice).err


@pytest.mark.parametrize("plant", ["battery", ENGINE])
def test_prices_from_outside_europe_are_planned_for_their_own_day(vpp, plant):
    flags = ["--plant", plant, "--timezone", "Australia/Brisbane"]
    day, zone, prices, warnings = planned(vpp, hourly([14, 15]), *flags)
    assert (day, zone, prices) == (15, "Australia/Brisbane", {15})
    assert "2027-01-15 in Australia/Brisbane" in warnings


@pytest.mark.parametrize(
    ("offset", "flags", "begins"),
    [
        ("", ["--plant", ENGINE, "--timezone", "UTC"], "2027-01-14 23:00"),
        ("", ["--plant", ENGINE, "--timezone", "Europe/Helsinki"], "2027-01-15 01:00"),
        ("+10:00", ["--plant", ENGINE], "2027-01-15 09:00"),
        (
            "",
            [
                "--plant",
                ENGINE | {"horizon": {"timezone": "Europe/Brussels"}},
                "--timezone",
                "Australia/Brisbane",
            ],
            "2027-01-15 09:00",
        ),
    ],
)
def test_a_day_on_another_clock_than_the_prices_is_said_to_be(vpp, offset, flags, begins):
    _, zone, _, warnings = planned(vpp, hourly([14, 15, 16], offset), *flags, "--day", "2027-01-15")
    assert zone == "Europe/Brussels"
    assert f"in Europe/Brussels, which begins at {begins}" in warnings


def test_the_days_zone_can_be_chosen(vpp):
    flags = [hourly([15], "+02:00"), "--plant", ENGINE]
    assert "--day-timezone" in vpp("bid", *flags).err
    day, zone, prices, _ = planned(vpp, *flags, "--day-timezone", "Europe/Helsinki")
    assert (day, zone, prices) == (15, "Europe/Helsinki", {15})


@pytest.mark.parametrize(("flags", "energy_mwh"), [([], 2), (["--energy-mwh", 0.5], 0.5)])
def test_the_battery_s_charge_is_given_or_said_to_be_assumed(vpp, prices, flags, energy_mwh):
    fixed = ["--mwh", 4, "--exchange-rate", 0.1, "-o", "plan.zip", "--json"]
    summary = vpp("bid", prices, *fixed, *flags).json

    assert any("--energy-mwh" in warning for warning in summary["warnings"]) == (not flags)
    state = plan_from_bytes(Path("plan.zip").read_bytes()).request.state
    assert state["battery"].energy_mwh == energy_mwh
