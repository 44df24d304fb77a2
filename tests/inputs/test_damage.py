"""Whatever stands in any field of any document, it is refused by name or read. Nothing crashes."""

import copy
import math
import random
from typing import get_args, get_origin

import pytest

from solver_core.base.errors import InvalidRequest
from solver_core.evaluation.backtest.parsing import parse_backtest
from solver_core.forecasting.forecast import parse_forecast
from solver_core.inputs import parse_request
from solver_core.inputs.parse_partial import forms_of, is_model
from solver_core.schema.backtest import BacktestRequest
from solver_core.schema.forecasting import ForecastRequest
from solver_core.schema.request import ScheduleRequest
from solver_core.trading.following import follow
from tests.assets.test_docs import FURTHER, INTRADAY, PRICED
from tests.cases import solved
from tests.evaluation.backtest.histories import small_backtest
from tests.inputs.documents import full_request

JUNK = [None, math.nan, "x", -1, 0, 1e300, 10**400, True, [], [1], [{}], {}, "0001-01-01T00:00:00Z"]
TRIES = 100


def paths(kind, node, depth=7):
    """Every place that the schema knows, under the names that `node` uses where it has some."""
    yield ()
    for form in forms_of(kind) if depth else ():
        given = node if isinstance(node, dict) else {}
        if is_model(form):
            inner = [(name, f.annotation, given.get(name)) for name, f in form.model_fields.items()]
        elif get_origin(form) is list:
            inner = [(0, get_args(form)[0], node[0] if isinstance(node, list) and node else None)]
        elif get_origin(form) is dict:
            name = next(iter(given), "x")
            inner = [(name, get_args(form)[1], given.get(name))]
        else:
            continue
        for key, part, value in inner:
            yield from ((key, *rest) for rest in paths(part, value, depth - 1))


def planted(node, path, value):
    if not path:
        return value
    key, *rest = path
    if key == 0:
        first, *others = node if isinstance(node, list) and node else [None]
        return [planted(first, rest, value), *others]
    node = node if isinstance(node, dict) else {}
    return node | {key: planted(node.get(key), rest, value)}


def a_forecast():
    parts = small_backtest(1, past_days=3)
    day = {"horizon": {"timezone": "UTC", "delivery_day": parts["first_day"]}, "min_error_days": 1}
    return day | {name: parts[name] for name in ("history", "forecasts", "actuals")}


def following(as_of):
    plan = solved(PRICED)
    prices = {"day_ahead_price": 55, "reserve": {"afrr": {"capacity_price": 20}}}
    document = {"as_of": as_of, "clearing_prices": prices}
    return ScheduleRequest, lambda data: follow(plan, data), document


def redispatch():
    _, read, document = following("2026-01-15T01:00:00Z")
    document["state"] = {"b": {"energy_mwh": 1}}
    return ScheduleRequest, parse_request, read(document).model_dump(mode="json", exclude_none=True)


DOCUMENTS = {
    "feeder": lambda: (ScheduleRequest, parse_request, full_request()),
    "cars and heat": lambda: (ScheduleRequest, parse_request, FURTHER),
    "ladders": lambda: (ScheduleRequest, parse_request, PRICED),
    "intraday": lambda: (ScheduleRequest, parse_request, INTRADAY),
    "follow-up": lambda: following("2026-01-14T12:00:00Z"),
    "follow-up within the day": lambda: following("2026-01-15T01:00:00Z"),
    "re-dispatch": redispatch,
    "backtest": lambda: (BacktestRequest, parse_backtest, small_backtest(1, past_days=3)),
    "forecast": lambda: (ForecastRequest, parse_forecast, a_forecast()),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_junk_in_any_field_is_refused_or_read(name):
    model, read, document = DOCUMENTS[name]()
    chance, places, refused = random.Random(0), list(paths(model, document)), 0
    places = [place for place in places if len(place) <= 2] + chance.sample(places, TRIES)
    for place in places:
        try:
            read(copy.deepcopy(planted(document, place, chance.choice(JUNK))))
        except InvalidRequest:
            refused += 1
    assert refused > len(places) / 2
