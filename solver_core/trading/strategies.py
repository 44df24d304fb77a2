"""The table of strategies: how each one shapes its request, and what it believes at a gate."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from solver_core.forecasting.asks import best_ask
from solver_core.inputs.layers import DAY_AHEAD, INTRADAY, Key
from solver_core.markets import modes
from solver_core.schema.forecasts import Forecasts, Outcome
from solver_core.schema.request import Commitments, ScheduleRequest
from solver_core.trading.agenda import Closing
from solver_core.trading.outlook import Outlook

if TYPE_CHECKING:
    import xarray as xr

DEFAULT_BETA = 1.0
# What `simple_reserve` asks where offers are paid as bid, as a share of yesterday's highest.
ASKED_SHARE = 0.65
FORESIGHT_GAP = 1e-4


@dataclass(frozen=True)
class Bidding:
    """What a strategy is told about the day that it bids for.

    `products` are the reserve products that it may offer, and `intraday` says whether it trades
    in an intraday auction.
    """

    outlook: Outlook
    day: date
    products: list[str]
    intraday: bool


@dataclass(frozen=True)
class Strategy:
    """A way of bidding through a day."""

    opening: Callable[[Bidding, ScheduleRequest], ScheduleRequest]
    """Turns the day's risk-neutral or risk-averse request into that of the first gate."""
    scenarios: Callable[[Bidding, ScheduleRequest, Closing], "xr.Dataset"]
    """The scenarios on which a gate is planned."""
    is_risk_averse: bool = False
    uses_simple_forecasts: bool = False
    trades_intraday: bool = True
    needs_intraday: bool = False
    """Without an intraday auction it would be another strategy of the table."""
    names_products: bool = False
    """It lives on reserve alone, and its name may end with `:a+b` to offer only a and b."""
    foresees: bool = False
    """It reads the day's outcome, so it is a yardstick for a backtest and cannot be traded."""
    bids_all_at_once: bool = False
    named: str | None = None
    """What follows the colon in its name."""

    def products(self, ids: list[str]) -> list[str]:
        """The reserve products that its name lists, or all `ids`. An id may itself hold a `+`."""
        if self.named is None:
            return ids
        return [self.named] if self.named in ids else self.named.split("+")


def _as_asked(_: Bidding, request: ScheduleRequest) -> ScheduleRequest:
    return request


def _energy_rule(bidding: Bidding, request: ScheduleRequest) -> ScheduleRequest:
    """Bids fixed volumes on the simple forecast, and offers no reserve."""
    return _rule(replace(bidding, products=[]), request)


def _rule(bidding: Bidding, request: ScheduleRequest) -> ScheduleRequest:
    """With reserve to offer, a rule sees a flat energy price, so it offers all that it can back."""
    outlook, products = bidding.outlook, request.market.reserve_products
    layer = outlook.forecaster.simple_forecasts(bidding.day)
    if bidding.products:
        layer[DAY_AHEAD] = np.full_like(layer[DAY_AHEAD], layer[DAY_AHEAD].mean())
    for product in products:
        if product.id in bidding.products:
            key = Key("capacity_price", product.id)
            share = ASKED_SHARE if product.payment == "as_bid" else 1
            layer[key] = share * outlook.yesterday(key, bidding.day)
    withheld = {product.id: 0.0 for product in products if product.id not in bidding.products}
    changes = {
        "forecasts": outlook.forecasts(layer),
        "commitments": Commitments(reserve_mw=withheld) if withheld else None,
    }
    return modes.single_asks(modes.fixed_volumes(request)).model_copy(update=changes)


def _foresight(_: Bidding, request: ScheduleRequest) -> ScheduleRequest:
    """A yardstick is solved more exactly than what is measured against it."""
    gap = min(request.solver.gap, FORESIGHT_GAP)
    return modes.with_solver(modes.fixed_volumes(request), gap=gap)


def _foresight_across_auctions(bidding: Bidding, request: ScheduleRequest) -> ScheduleRequest:
    """With an intraday auction to undo it in, the best day-ahead volume ignores the plant.

    It is the most that may be sold where that auction is cheaper, and bought where it is dearer.
    """
    request = _foresight(bidding, request)
    if not bidding.intraday:
        return request
    prices, grid = bidding.outlook.auction_prices(bidding.day, True), request.portfolio.grid
    sells = prices[DAY_AHEAD] > prices[INTRADAY]
    volume_mw = np.where(sells, grid.export_limit_mw, -grid.import_limit_mw)
    if lot_mw := request.market.volume_step_mw:
        volume_mw = np.trunc(volume_mw / lot_mw * (1 + 1e-9)) * lot_mw
    known = {key.quantity: prices[key].tolist() for key in (DAY_AHEAD, INTRADAY)}
    changes = {
        "commitments": Commitments(energy_mw=volume_mw.round(9).tolist()),
        "clearing_prices": Forecasts(day_ahead_price=known[DAY_AHEAD.quantity]),
        "forecasts": request.forecasts.model_copy(update=known),
    }
    return request.model_copy(update=changes)


# The functions below import `scenarios` late, so that checking a backtest loads no xarray.


def _forecast(_: Bidding, request: ScheduleRequest, __: Closing) -> "xr.Dataset":
    from solver_core.scenarios import outcome_scenario

    return outcome_scenario(request, Outcome())


def _outcome(bidding: Bidding, request: ScheduleRequest, closing: Closing) -> "xr.Dataset":
    from solver_core.scenarios import outcome_scenario

    return outcome_scenario(request, bidding.outlook.outcome(bidding.day, closing.is_intraday))


def _drawn(bidding: Bidding, request: ScheduleRequest, closing: Closing) -> "xr.Dataset":
    from solver_core.scenarios import build_scenarios

    uncertainty = bidding.outlook.uncertainty(bidding.day, closing.is_intraday)
    return build_scenarios(request.model_copy(update={"uncertainty": uncertainty}))


def _mean(bidding: Bidding, request: ScheduleRequest, closing: Closing) -> "xr.Dataset":
    from solver_core.scenarios import mean_scenario

    return mean_scenario(_drawn(bidding, request, closing))


def _mean_with_best_asks(
    bidding: Bidding, request: ScheduleRequest, closing: Closing
) -> "xr.Dataset":
    """A product paid as bid counts at its ask at its own gate, and at ask × chance before it."""
    from solver_core.scenarios import mean_scenario

    drawn = _drawn(bidding, request, closing)
    mean = mean_scenario(drawn)
    prices = mean["capacity_price"].copy()
    for product in request.market.reserve_products:
        if product.payment == "as_bid" and product.ladder_steps:
            outcomes = drawn["capacity_price"].sel(product=product.id).values
            ask, chance = best_ask(outcomes, drawn["probability"].values)
            is_offered = product.id in closing.products
            prices.loc[{"product": product.id}] = ask * (1 if is_offered else chance)
    return mean.assign(capacity_price=prices)


# In the order of a backtest's results, where each is compared with those before it.
STRATEGIES = {
    "simple_day_ahead": Strategy(
        _energy_rule, _forecast, uses_simple_forecasts=True, trades_intraday=False
    ),
    "simple_intraday": Strategy(
        _energy_rule, _forecast, uses_simple_forecasts=True, needs_intraday=True
    ),
    "simple_reserve": Strategy(
        _rule, _forecast, uses_simple_forecasts=True, trades_intraday=False, names_products=True
    ),
    "mean_forecast": Strategy(_as_asked, _mean),
    "best_ask": Strategy(_as_asked, _mean_with_best_asks),
    "risk_neutral": Strategy(_as_asked, _drawn),
    "risk_averse": Strategy(_as_asked, _drawn, is_risk_averse=True),
    "gate_foresight": Strategy(_foresight, _outcome, foresees=True),
    "perfect_foresight": Strategy(
        _foresight_across_auctions, _outcome, foresees=True, bids_all_at_once=True
    ),
}


def strategy_named(name: str) -> Strategy:
    """The table's entry for a name such as `best_ask` or `simple_reserve:fcr`. Raises KeyError."""
    row, has_colon, named = name.partition(":")
    if not has_colon:
        return STRATEGIES[name]
    if not STRATEGIES[row].names_products:
        raise KeyError(name)
    return replace(STRATEGIES[row], named=named)


def in_order(names: Iterable[str]) -> list[str]:
    """Names of strategies, in the order of the table."""
    return sorted(names, key=lambda name: list(STRATEGIES).index(name.partition(":")[0]))
