"""Re-dispatch around awards, replay of a plan on other days, and perfect foresight."""

import numpy as np
import pytest

from solver_core.inputs import parse_request
from solver_core.planning.planner import replay, wait_and_see
from solver_core.scenarios import build_scenarios
from tests.cases import (
    curve,
    dispatch,
    equally_likely,
    grid,
    near,
    offers,
    plan_for,
    profits,
    request,
    solved,
)
from tests.random_requests import random_request

GENERATOR = {"id": "gen", "max_mw": 4, "cost_per_mwh": 50, "reserve": {"max_up_mw": 2}}
BATTERY = {"id": "battery", "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1}
WIND = {"id": "wind", "capacity_mw": 9}
UP = {"id": "r", "direction": "up", "non_delivery_penalty_per_mwh": 400}


def replayed(document, *outcomes, **options):
    """The plan for `document`, on days that differ from its forecasts as `outcomes` say."""
    plan = solved(document)
    days = build_scenarios(parse_request(document | {"scenarios": equally_likely(*outcomes)}))
    return replay(plan.request, plan.decisions, days, threads=1, **options)


def awards(plan):
    return [(one.product, one.shortfall_mw, one.penalty) for one in plan.summary.unmet_awards]


class TestCommitments:
    def test_an_energy_award_is_held_and_its_shortfall_is_priced(self):
        plan = plan_for(
            [60, 60],
            step_minutes=30,
            generators=[GENERATOR],
            shortage_price=90,
            commitments={"energy_mw": [4, 5]},
        )
        assert [curve(plan, step) for step in (0, 1)] == [[(60, 4)], [(60, 5)]]
        assert awards(plan) == [("energy", near(1), near(15))]
        assert profits(plan) == near([40 - 15])

    def test_a_reserve_award_is_kept_though_it_no_longer_pays(self):
        parts = {"products": [UP | {"step_mw": 1}], "reserve": {"r": {"capacity_price": 1}}}
        plan = plan_for(90, generators=[GENERATOR], commitments={"reserve_mw": {"r": 1.5}}, **parts)
        assert (offers(plan, "r"), dispatch(plan, "gen"), awards(plan)) == ([1.5], near([2.5]), [])

    def test_a_call_on_a_backed_award_is_delivered_at_a_loss(self):
        reserve = {"r": {"capacity_price": 10, "call_share": 1, "activation_price": 0}}
        parts = {"products": [UP], "reserve": reserve, "commitments": {"reserve_mw": {"r": 2}}}
        plan = plan_for(50, generators=[GENERATOR], **parts)
        assert (profits(plan), awards(plan)) == (near([20 - 2 * 50]), [])

    @pytest.mark.parametrize("backing", ["pooled", "per_unit"])
    @pytest.mark.parametrize(("call_share", "undelivered_mwh"), [(0, 0), (1, 1)])
    def test_a_megawatt_that_cannot_be_backed_is_penalised_once(
        self, backing, call_share, undelivered_mwh
    ):
        plan = plan_for(
            50,
            generators=[GENERATOR],
            products=[UP],
            reserve={"r": {"capacity_price": 10, "call_share": call_share}},
            commitments={"reserve_mw": {"r": 3}},
            options={"reserve_backing": backing},
        )
        assert awards(plan) == [("r", near(1), near(400))]
        assert profits(plan) == near([30 - 400])
        assert plan.summary.expected_undelivered_mwh == near(undelivered_mwh)
        assert any("award of r is not met" in warning for warning in plan.summary.warnings)


class TestReplay:
    def test_the_curve_clears_at_the_new_price(self):
        # The curve runs from 0 MW at 20 to 4 MW at 80. At 65 it sells 3, and 1 more is surplus.
        scenarios = equally_likely({"day_ahead_price": 20}, {"day_ahead_price": 80})
        document = request(0, generators=[GENERATOR], scenarios=scenarios, market={"bid_points": 2})
        plan = replayed(document, {"day_ahead_price": 65})
        assert profits(plan) == near([3 * 65 + 58.5 - 200])

    @pytest.mark.parametrize(("true_prices", "profit"), [(False, 150), (True, 190)])
    def test_a_lucky_imbalance_pays_only_at_the_true_prices(self, true_prices, profit):
        document = request(50, renewables=[WIND], power_mw={"wind": 2})
        day = {"power_mw": {"wind": 3}, "surplus_price": 90, "shortage_price": 90}
        assert profits(replayed(document, day, true_prices=true_prices)) == near([profit])

    def test_a_day_ahead_commitment_stays(self):
        unit = GENERATOR | {"min_mw": 1}
        document = request(80, generators=[unit], options={"commitment": "day_ahead"})
        assert dispatch(replayed(document, {"day_ahead_price": 10}), "gen") == near([1])

    def test_a_stop_that_the_ramp_no_longer_allows_is_listed(self):
        unit = GENERATOR | {"min_mw": 1, "ramp_down_mw_per_h": 1}
        document = request(10, generators=[unit], options={"commitment": "day_ahead"})
        plan = solved(document | {"state": {"gen": {"on": True, "power_mw": 1}}})
        faster = parse_request(document | {"state": {"gen": {"on": True, "power_mw": 3}}})
        [breach] = replay(faster, plan.decisions, plan.scenarios, threads=1).summary.breaches
        assert (breach.owner, breach.limit, breach.shortfall) == (
            "gen",
            "ramp_down_mw_per_h",
            near(2),
        )

    def test_crossed_imbalance_prices_are_not_traded_on(self):
        market = {"allow_imbalance_trading": True}
        document = request(50, renewables=[WIND], power_mw={"wind": 2}, market=market)
        plan = solved(document)
        days = plan.scenarios.assign(surplus_price=plan.scenarios["shortage_price"] + 10)
        day = replay(plan.request, plan.decisions, days, true_prices=True, threads=1)
        assert profits(day) == near([100]) and "without limit" in day.summary.warnings[0]

    @pytest.mark.parametrize(("backing", "gain"), [("per_unit", 0), ("pooled", 40 - 5)])
    @pytest.mark.parametrize("kind", ["generators", "storages"])
    def test_only_a_pool_moves_its_reserve_to_another_unit(self, kind, backing, gain):
        # At 52 the generator holds for 2 and the other unit for 5. At 100 the generator's fourth
        # megawatt would earn 40 as surplus.
        other = GENERATOR | {"id": "dear", "cost_per_mwh": 500} if kind == "generators" else BATTERY
        units = {"generators": [GENERATOR], "storages": []}
        units[kind].append(other | {"reserve": {"max_up_mw": 1, "capacity_cost_per_mw_h": 5}})
        document = request(
            52,
            **units,
            products=[UP | {"max_mw": 1}],
            reserve={"r": {"capacity_price": 30}},
            options={"reserve_backing": backing},
            market={"price_guards": False},
        )
        assert profits(replayed(document, {"day_ahead_price": 100})) == near([3 * 50 + 30 + gain])

    def test_customers_who_are_absent_on_one_day_still_count_on_another(self):
        document = request(
            50,
            loads=[{"id": "town", "programme": "homes"}],
            programmes=[{"id": "homes", "reserve": {"max_up_share": 0.5}}],
            power_mw={"town": 2},
            tariff={"town": 50},
            products=[UP],
            reserve={"r": {"capacity_price": 10}},
        )
        plan = replayed(document, {}, {"power_mw": {"town": 0}})
        assert plan.profit.sel(component="non_delivery").values == near([0, -400])

    def test_a_limit_that_cannot_be_kept_is_listed(self):
        wind = WIND | {"curtailable": False}
        document = request(50, renewables=[wind], power_mw={"wind": 2}, grid=grid(5, 5))
        (breach,) = replayed(document, {"power_mw": {"wind": 6}}).summary.breaches
        assert (breach.owner, breach.limit, breach.shortfall) == ("wind", "curtailable", near(1))

    def test_no_price_buys_the_final_energy(self):
        plan = replayed(request(50, storages=[BATTERY]), {"day_ahead_price": 90_000})
        assert (dispatch(plan, "battery", "energy_mwh"), plan.summary.breaches) == (near([1]), [])

    def test_no_price_buys_a_voltage_limit(self):
        lines = [{"from_bus": "a", "to_bus": "b", "r_ohm": 1, "x_ohm": 0}]
        network = {"base_kv": 10, "grid_bus": "a", "lines": lines}
        document = request(
            50, renewables=[WIND | {"bus": "b"}], power_mw={"wind": 9}, network=network
        )
        plan = replayed(document, {"day_ahead_price": 3000})
        assert plan.summary.network.max_voltage_pu < 1.051

    def test_load_is_shed_before_the_import_limit_gives_way(self):
        town = {"id": "town", "lost_load_cost_per_mwh": 1e6}
        document = request(50, loads=[town], power_mw={"town": 1}, grid=grid(2, 2))
        plan = replayed(document, {"power_mw": {"town": 3}})
        assert (plan.summary.expected_shed_mwh, plan.summary.breaches) == (near(1), [])

    @pytest.mark.parametrize("seed", range(6))
    def test_a_plan_earns_the_same_on_its_own_scenarios_and_has_a_dispatch_on_others(self, seed):
        # Per unit, a replay may move customers between products, and so earn a little more.
        features = {"on": ["reserve"], "off": ["network", "ticks"]}
        plan = solved(random_request(seed, **features), gap=1e-5)
        others = build_scenarios(parse_request(random_request(seed, scenarios=5, **features)))
        again = replay(plan.request, plan.decisions, plan.scenarios, threads=1)
        rough = plan.request.solver.model_copy(update={"gap": 1})
        any_dispatch = plan.request.model_copy(update={"solver": rough})
        fresh = replay(any_dispatch, plan.decisions, others, threads=1)
        gain = np.subtract(profits(again), profits(plan))
        pooled = plan.request.options.reserve_backing == "pooled"
        assert -0.01 <= gain.min() <= gain.max() <= (0.01 if pooled else 1)
        assert [bid.points for bid in fresh.decisions.bids] == [
            bid.points for bid in plan.decisions.bids
        ]
        assert fresh.decisions.unit_reserve_mw == plan.decisions.unit_reserve_mw


class TestForesight:
    def test_it_sells_exactly_the_wind(self):
        scenarios = equally_likely({"power_mw": {"wind": 1}}, {"power_mw": {"wind": 3}})
        parsed = parse_request(request(50, renewables=[WIND], scenarios=scenarios))
        assert wait_and_see(parsed, build_scenarios(parsed), threads=1) == near([50, 150], 0.01)

    def test_a_scenario_with_no_dispatch_has_no_profit(self):
        scenarios = equally_likely({"power_mw": {"wind": 1}}, {"power_mw": {"wind": 7}})
        parts = {"renewables": [WIND | {"curtailable": False}], "grid": grid(5, 5)}
        parsed = parse_request(request(50, scenarios=scenarios, **parts))
        assert np.isnan(wait_and_see(parsed, build_scenarios(parsed))).tolist() == [False, True]

    @pytest.mark.parametrize("seed", range(5))
    def test_it_is_the_plan_for_each_scenario_alone(self, seed):
        document = random_request(seed, scenarios=2, off=["network", "ticks", "price_points"])
        plan = solved(document)
        alone = [
            profits(solved(document | {"scenarios": [scenario | {"probability": 1}]}))[0]
            for scenario in document["scenarios"]
        ]
        best = wait_and_see(plan.request, plan.scenarios, threads=1)
        assert best == pytest.approx(alone, rel=0.002, abs=0.02)
        assert (best >= np.array(profits(plan)) - 0.02).all()
