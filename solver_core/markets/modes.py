"""Modes: the named variants of a request that fallbacks, replays and strategies solve.

Each mode takes a request and returns a changed copy, so modes combine by nesting. Code that needs
a variant names it here, and does not rewrite the request's fields itself.
"""

from typing import TypeVar

from pydantic import BaseModel

from solver_core.schema.market import ReserveProduct
from solver_core.schema.request import ScheduleRequest

_Model = TypeVar("_Model", bound=BaseModel)


def fixed_volumes(request: ScheduleRequest) -> ScheduleRequest:
    """Every energy bid is one volume at any price, day-ahead and intraday."""
    one_point = {"bid_points": 1, "price_points": None, "price_guards": False}
    return _overlaid(request, market=one_point | {"intraday": {"bid_points": 1}})


def prices_known(request: ScheduleRequest) -> ScheduleRequest:
    """The bidder knows every price, which bounds what any real bidder can earn.

    It needs no curve and no ladder of asks, is paid the highest accepted capacity price, and is
    free of the rules that protect a bidder from prices that it did not expect.
    """
    products = [
        _overlaid(product, payment="marginal", offer_steps=0) if product.ladder_steps else product
        for product in request.market.reserve_products
    ]
    market = {"balanced": False, "deliverable": False, "reserve_products": products}
    return _overlaid(fixed_volumes(request), market=market)


def no_new_reserve(request: ScheduleRequest) -> ScheduleRequest:
    """Awards are kept, and nothing more is offered."""
    awarded = request.commitments.reserve_mw if request.commitments else {}
    products = [
        product if product.id in awarded else _overlaid(product, min_mw=0, max_mw=0)
        for product in request.market.reserve_products
    ]
    return _overlaid(request, market={"reserve_products": products})


def single_asks(request: ScheduleRequest) -> ScheduleRequest:
    """An offer that is paid as bid asks one price, and any other takes the auction's."""

    def asking(product: ReserveProduct) -> ReserveProduct:
        return _overlaid(product, offer_steps=int(product.payment == "as_bid"), offer_price=0.0)

    products = [*map(asking, request.market.reserve_products)]
    return _overlaid(request, market={"reserve_products": products})


def no_imbalance_trading(request: ScheduleRequest) -> ScheduleRequest:
    """An imbalance never earns more than the market, so the plan does not seek one."""
    return _overlaid(request, market={"allow_imbalance_trading": False})


def no_backup(request: ScheduleRequest) -> ScheduleRequest:
    """No reserve can be bought from the grid."""
    return _overlaid(request, market={"backup": None})


def no_demand_response(request: ScheduleRequest) -> ScheduleRequest:
    """Loads take what their series say, whatever the tariff."""
    return _overlaid(request, options={"demand_response": "none"})


def risk_neutral(request: ScheduleRequest) -> ScheduleRequest:
    """Only the expected profit counts."""
    return with_risk_weight(request, 0.0)


def with_risk_weight(request: ScheduleRequest, beta: float) -> ScheduleRequest:
    """The worst outcomes count `beta` times beside the expected profit."""
    return _overlaid(request, risk={"beta": beta})


def with_solver(request: ScheduleRequest, **settings: object) -> ScheduleRequest:
    """The same problem, searched with other `SolverSettings`."""
    return _overlaid(request, solver=settings)


def _overlaid(model: _Model, **overlay: object) -> _Model:
    """A copy with the fields of `overlay`. A dictionary changes only the fields that it names."""
    if unknown := overlay.keys() - type(model).model_fields.keys():
        raise TypeError(f"{type(model).__name__} has no field {', '.join(sorted(unknown))}")
    changes = {
        name: _overlaid(getattr(model, name), **value) if isinstance(value, dict) else value
        for name, value in overlay.items()
    }
    return model.model_copy(update=changes)
