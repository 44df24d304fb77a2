"""Values a dispatch that is already decided at other prices, or with other meter readings."""

from dataclasses import replace
from typing import TYPE_CHECKING

from solver_core.results.accounts import profit_by_component
from solver_core.results.plan import Dispatch, Plan
from solver_core.schema.results import ProfitBreakdown
from solver_core.schema.setting import setting_of

if TYPE_CHECKING:
    import xarray as xr


def repriced(day: Plan, actual: "xr.Dataset", dispatch: Dispatch, *, true_prices: bool) -> Plan:
    """Returns a one-scenario plan with its profit worked out anew on `actual` and `dispatch`."""
    profit = profit_by_component(
        day.request, actual, day.decisions, dispatch, true_prices=true_prices
    )
    parts = dict(zip(profit["component"].values, profit.values[0] + 0.0, strict=True))
    total = float(profit.values.sum())
    imbalance_mw = dispatch.grid["surplus_mw"].values + dispatch.grid["shortage_mw"].values
    update = {
        **dict.fromkeys(("expected_profit", "var", "cvar"), total),
        "objective": (1 + day.request.risk.beta) * total,
        "profit_breakdown": ProfitBreakdown(**parts),
        "expected_imbalance_mwh": float((imbalance_mw * setting_of(day.request).hours).sum()),
    }
    summary = day.summary.model_copy(update=update)
    return replace(day, summary=summary, scenarios=actual, dispatch=dispatch, profit=profit)
