"""What a request means in each mode."""

import pytest

from solver_core.inputs import parse_request
from solver_core.markets import modes
from solver_core.markets.stage import Stage
from tests.cases import offers, request, solved

ENGINE = {"id": "g", "max_mw": 5, "cost_per_mwh": 50, "reserve": {"max_up_mw": 5}}
CURVES = {"price_points": [0, 50, 100], "price_guards": True, "intraday": {"bid_points": 4}}


@pytest.mark.parametrize("mode", [modes.fixed_volumes, modes.prices_known])
@pytest.mark.parametrize("stage", [{}, {"intraday_price": 60, "commitments": {"energy_mw": 0}}])
def test_a_fixed_volume_has_one_point_at_every_stage(mode, stage):
    asked = parse_request(request([60], generators=[ENGINE], market=CURVES, **stage))
    fixed = Stage(mode(asked))
    assert (fixed.rules.bid_points, fixed.rules.price_points) == (1, None)
    assert not fixed.has_price_guards
    assert Stage(asked).has_price_guards


def test_known_prices_lift_the_rules_against_surprises():
    market = {"balanced": True, "deliverable": True}
    known = modes.prices_known(parse_request(request([60], generators=[ENGINE], market=market)))
    assert not (known.market.balanced or known.market.is_deliverable)


def test_no_new_reserve_keeps_the_awards():
    document = request(
        [10],
        generators=[ENGINE],
        products=[{"id": name, "direction": "up", "spinning": False} for name in ("won", "open")],
        reserve={name: {"capacity_price": 30} for name in ("won", "open")},
        commitments={"reserve_mw": {"won": 2}},
    )
    assert offers(solved(document), "open") == [3]
    plan = solved(modes.no_new_reserve(parse_request(document)).model_dump(mode="json"))
    assert (offers(plan, "won"), offers(plan, "open")) == ([2], [0])


def test_a_misspelt_setting_is_refused():
    with pytest.raises(TypeError, match="no field time_limit"):
        modes.with_solver(parse_request(request([60], generators=[ENGINE])), time_limit=1)
