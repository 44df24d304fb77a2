"""Collects each asset kind's checks, and lists the series that a portfolio's assets can have."""

from typing import Any, NamedTuple

from solver_core.assets.checks import Checks
from solver_core.assets.kind import Forecast
from solver_core.inputs.layers import Key
from solver_core.schema.kinds import FORECASTS
from solver_core.schema.portfolio import KINDS, Portfolio

CHECKS: dict[str, Checks[Any]] = {kind.name: kind.load("checks").CHECKS for kind in KINDS}


class Owned(NamedTuple):
    forecast: Forecast[Any]
    owner: Any


def owned_series(portfolio: Portfolio) -> dict[Key, Owned]:
    """Every series that the portfolio may be given, in the order of the kinds and their units."""
    return {
        Key(forecast.name, owner.id): Owned(forecast, owner)
        for forecast in FORECASTS
        for owner in portfolio.units(forecast.owner)
    }
