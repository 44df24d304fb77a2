"""The manual states the model's rows, and its steps for a new asset kind work."""

import csv
import os
import re
import shutil
import sys
import types
from pathlib import Path

import pytest

from solver_core.assets.kind import kind_of
from solver_core.assets.load.schema import Load
from solver_core.inputs import parse_request, prepare
from solver_core.model.build import build_model
from solver_core.model.problem import Fixed, Problem, Purpose
from solver_core.scenarios import build_scenarios
from tests.cases import equally_likely, near, request
from tests.random_requests import FEATURES, random_request
from tests.service.harness import Service

ROOT = Path(__file__).parents[2]
# Between them, these plants have every row.
SEEDS = (1, 9)
BATTERY = {"id": "b", "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1, "max_cycles_per_day": 1}
RESERVE = {"reserve": {"max_up_mw": 1, "max_down_mw": 1}}
TAPER = {"charge_taper": {"from_share": 0, "power_share_when_full": 0}}
STAY = {"arrive": "2026-01-15T00:00:00Z", "depart": "2026-01-15T02:00:00Z"}
# The rows that the random plants lack.
FURTHER = request(
    [50, 60],
    storages=[BATTERY | RESERVE | TAPER],
    ev_fleets=[{"id": "cars"} | RESERVE],
    heat_pumps=[{"id": "pump", "heat_network": "town", "max_mw": 1, "cop": 3} | RESERVE],
    heat_networks=[{"id": "town", "store_mwh": 1}],
    sessions={"cars": [STAY | {"energy_mwh": 1, "charge_mw": 1, "discharge_mw": 1}]},
    heat_mw={"town": 1},
    products=[{"id": "fcr", "direction": "symmetric", "usable_energy_h": 4}],
    reserve={"fcr": {"capacity_price": 10, "call_share": 0.1}},
)
FURTHER["forecasts"]["grid"] = {"import_fee_per_mwh": [1, -1]}
# They come in the middle of a step and stay beyond the horizon, behind a small connection.
OVERNIGHT = {"arrive": "2026-01-15T00:30:00Z", "depart": "2026-01-15T03:00:00Z", "energy_mwh": 2}
EARLY = OVERNIGHT | {"arrive": "2026-01-15T00:00:00Z"}
CROWDED = request(
    [50, 60],
    grid={"import_limit_mw": 1, "export_limit_mw": 1},
    storages=[BATTERY],
    ev_fleets=[{"id": "cars"}],
    sessions={"cars": [one | {"charge_mw": 1, "discharge_mw": 1} for one in (OVERNIGHT, EARLY)]},
)
LADDER = {"id": "afrr", "direction": "symmetric", "gate": "09:00", "offer_steps": 2, "max_mw": 1}
PRICED = request(
    [50, 60],
    storages=[BATTERY | RESERVE],
    products=[LADDER],
    market={"balanced": True},
    scenarios=equally_likely(*({"reserve": {"afrr": {"capacity_price": p}}} for p in (9, 20, 30))),
)
DELIVERABLE = request(
    [50, 60],
    generators=[{"id": "engine", "max_mw": 1} | RESERVE],
    renewables=[{"id": "wind", "capacity_mw": 1}],
    loads=[{"id": "site"}],
    heat_pumps=FURTHER["portfolio"]["heat_pumps"],
    heat_networks=FURTHER["portfolio"]["heat_networks"],
    power_mw={"wind": 1, "site": 1},
    heat_mw={"town": 1},
    products=[{"id": "fcr", "direction": "symmetric"}],
    reserve={"fcr": {"capacity_price": 10}},
    storages=[BATTERY | RESERVE],
    scenarios=equally_likely({"day_ahead_price": 10}, {"day_ahead_price": 90}),
    market={"balanced": True},
)
INTRADAY = request(
    [50, 60],
    storages=[BATTERY],
    intraday_price=[60, 50],
    commitments={"energy_mw": 0},
    market={"intraday": {"auction": "continuous", "spread_per_mwh": 4}},
)


def row_names(document):
    parsed, _ = prepare(parse_request(document))
    scenarios = build_scenarios(parsed)
    replay = Fixed(unit_reserve_mw={"generator0": {}})
    problems = (
        Problem(parsed, scenarios, Fixed.by_commitments(parsed)),
        Problem(parsed, scenarios, replay, Purpose.REPLAY),
    )
    names = (name for one in problems for name in build_model(one).builder.rows)
    return {name.removeprefix("witness_") for name in names}


def test_the_equations_are_those_of_the_model():
    off = ["day_ahead_commitment", "quarter_hours"]
    built = set().union(*(row_names(random_request(seed, on=FEATURES, off=off)) for seed in SEEDS))
    built = built.union(*map(row_names, (FURTHER, CROWDED, PRICED, DELIVERABLE, INTRADAY)))
    page = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").rglob("*.md"))
    tables = "".join(re.findall(r"^\| Row \| Equation \|\n((?:\|.*\n)+)", page, re.MULTILINE))
    first_column = "".join(line.split("|")[1] for line in tables.splitlines())
    stated = set(re.findall(r"`(\w+)`", first_column))
    assert stated == built, f"not built: {stated - built}; not in the manual: {built - stated}"


def patched(source, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        assert source.count(old) == 1, (
            f"docs/reference/extending.md no longer fits the code:\n{old}"
        )
        source = source.replace(old, new)
    return source


def with_electrolysers(folder):
    """A copy of the core with the manual's kind. Returns the files that were already there."""
    shutil.copytree(ROOT / "solver_core", folder / "solver_core")
    (folder / "solver_core/assets/electrolyser").mkdir()
    (folder / "solver_core/assets/electrolyser/__init__.py").touch()
    page = (ROOT / "docs/reference/extending.md").read_text(encoding="utf-8")
    edited = []
    for language, name, text in re.findall(r'```(\w+) title="(.+?)"\n(.*?)```', page, re.DOTALL):
        path = folder / name
        edited += [name] if path.exists() else []
        source = patched(path.read_text(encoding="utf-8"), text) if language == "diff" else text
        path.write_text(source, encoding="utf-8")
    return edited


def test_a_new_kind_is_planned_audited_stored_exported_and_drawn(tmp_path):
    assert with_electrolysers(tmp_path) == ["solver_core/schema/portfolio.py"]
    # A MWh makes hydrogen worth 60, so 1 MWh is taken at 50 and 1 MWh at 20.
    document = request([50, 20, 90], step_minutes=30)
    document["portfolio"]["electrolysers"] = [{"id": "stack", "max_mw": 2}]
    with Service(tmp_path) as service:
        service.environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), str(ROOT)])
        service.serve()
        refusal = service.http.post("/v1/schedules", json=document).json()
        assert [fault["pointer"] for fault in refusal["errors"]] == [
            "#/forecasts/price_per_kg/stack"
        ]
        document["forecasts"]["price_per_kg"] = {"stack": 3}
        path = f"/v1/schedules/{service.solve(document)}"
        summary, rows = service.get(path), service.get(f"{path}/dispatch")["items"]
        export = service.http.get(f"{path}/export", params={"format": "csv", "table": "dispatch"})
        report = service.http.get(f"{path}/report").text
    assert (summary["expected_profit"], summary["profit_breakdown"]["hydrogen"]) == near((50, 120))
    assert [row["hydrogen_kg"] for row in rows] == near([20, 20, 0])
    exported = csv.DictReader(export.text.splitlines())
    assert [float(row["hydrogen_kg"]) for row in exported] == near([20, 20, 0])
    assert '"stack"' in report and "makes all the hydrogen it can" in report


def test_a_kind_with_a_file_missing_is_an_error(tmp_path, monkeypatch):
    schema = types.SimpleNamespace(__file__=tmp_path / "schema.py")
    for name in ("schema", "checks", "model", "costs"):
        (tmp_path / f"{name}.py").touch()
    monkeypatch.setitem(sys.modules, Load.__module__, schema)
    with pytest.raises(ImportError, match=r"lacks audit\.py"):
        kind_of(Load)
