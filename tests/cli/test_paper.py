import json
from pathlib import Path

import xarray as xr
from pytest import approx

from solver_core.evaluation.studies import paper
from solver_core.scenarios import build_scenarios
from tests.evaluation.plants import engine


def town(scenarios):
    """Curtails a tenth of 2 MW, and is paid 5 for 0.1 of its demand as reserve that sells at 25."""
    programme = {
        "id": "homes",
        "participation": 1,
        "periods": ["day"] * 24,
        "elasticity": {"day": {"day": -0.1}},
        "reserve": {"max_up_share": 0.1, "capacity_cost_per_mw_h": 5, "deploy_cost_per_mwh": 999},
    }
    certain = {"relative_sd": 0}
    errors = dict.fromkeys(["day_ahead_price", "loads", "reserve_prices"], certain)
    document = engine(uncertainty={"samples": 2, "scenarios": scenarios} | errors)
    document["portfolio"] |= {
        "loads": [{"id": "town", "programme": "homes"}],
        "programmes": [programme],
    }
    document["forecasts"] |= {
        "power_mw": {"town": 2},
        "tariff": {"town": 40},
        "base_tariff": {"town": 20},
    }
    return document


def profits(part):
    items = json.loads(Path(f"out/paper/{part}.json").read_text())["items"]
    return [item["expected_profit"] for item in items]


def test_each_part_of_the_study_changes_what_it_names(vpp, monkeypatch):
    """The engine earns 45. Each MW of demand loses 10, and each MW of its reserve earns 20."""
    monkeypatch.setattr(paper, "paper_plant", town)

    ending = vpp("paper", "--scenarios=1", "--betas=1.6", "--counts=1", "--fresh=2", "--gap=0")

    assert ending.status == 0, ending.err
    still, curtailed = 45 - 20, 45 - 18
    assert profits("demand_response") == approx(
        [still, curtailed + 3.6, still + 4, curtailed + 3.6]
    )
    assert profits("customer_reserve") == approx([curtailed + 3.6, curtailed])
    assert profits("scenario_count") == approx([curtailed + 3.6])
    assert len(list(Path("out/paper").glob("*.html"))) == 3


def test_the_cases_meet_the_same_scenarios_with_per_unit_reserve():
    study = paper.PaperStudy(scenarios=3, betas=[0], gap=0.01, time_limit_s=60)
    (_, without), *_, (_, both) = study.demand_response()

    assert without.options.reserve_backing == both.options.reserve_backing == "per_unit"
    xr.testing.assert_equal(build_scenarios(without), build_scenarios(both))
