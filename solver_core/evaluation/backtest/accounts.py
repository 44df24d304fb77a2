"""The figures of one settled day."""

from collections.abc import Sequence
from functools import partial

from solver_core.assets.store import final_target_mwh
from solver_core.forecasting.forecaster import Layer, document
from solver_core.markets.clearing import Clearing
from solver_core.results.handover import state_after
from solver_core.results.plan import Plan
from solver_core.results.statistics import expected_price
from solver_core.schema.backtest import Dispatching, SettledDay, Unit
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.request import AssetState


def settled_row(
    unit: Unit,
    plans: Sequence[Plan],
    day: Plan,
    prices: Layer,
    before: SettledDay | None,
    dispatch: Dispatching,
) -> SettledDay:
    """`day` is the settlement of the last of the `plans`; `prices` are the auctions' results."""
    summary, step_h = day.summary, day.timeline.step_h
    end_state = state_after(day, day.timeline.steps)
    debt = _energy_debt(day, end_state)
    borrowed = debt - (before.energy_debt if before else 0)
    breakdown = summary.profit_breakdown
    offered_mw_h = {}
    for plan in plans:
        held = plan.request.commitments.reserve_mw if plan.request.commitments else {}
        for offer in plan.decisions.reserves:
            if offer.product not in held:
                offered_mw_h[offer.product, offer.start] = offer.volume_mw * offer.duration_h
    awarded_mw_h, capacity_revenue = _awards(plans[-1], prices)
    return SettledDay(
        day=unit.day,
        strategy=unit.strategy,
        dispatch=dispatch,
        profit=summary.expected_profit - borrowed,
        profit_breakdown=breakdown.model_copy(update={"storage": breakdown.storage - borrowed}),
        capacity_revenue=capacity_revenue,
        expected_profit=plans[0].summary.expected_profit,
        gap_money=plans[0].summary.gap_money,
        windfall=_windfall(day),
        energy_debt=debt,
        cycles=_cycles(day),
        imbalance_mwh=summary.expected_imbalance_mwh,
        offered_mw_h=sum(offered_mw_h.values()),
        awarded_mw_h=awarded_mw_h,
        undelivered_mwh=summary.expected_undelivered_mwh,
        unbacked_mw_h=float(day.dispatch.reserve["unbacked_mw"].sum()) * step_h,
        shed_mwh=summary.expected_shed_mwh,
        breaches=len(summary.breaches),
        start_state={name: _carried(day.request.state[name]) for name in end_state},
        end_state=end_state,
    )


def _awards(last: Plan, prices: Layer) -> tuple[float, dict[str, float]]:
    """The MW·h of reserve that was won, and what each product's capacity earned."""
    results = Forecasts.model_validate(document(prices))
    awards = Clearing(last.request, last.decisions, results, partial(expected_price, last)).awards()
    step_h = last.timeline.step_h
    revenue = {name: float((mw * step_h) @ price) for name, (mw, price) in awards.items()}
    return sum(float(mw.sum()) * step_h for mw, _ in awards.values()), revenue


def _windfall(day: Plan) -> float:
    """What imbalances earned beyond the last market in which they could have been traded."""
    prices, grid = day.scenarios, day.dispatch.grid
    market = prices.get("intraday_price", prices["day_ahead_price"])
    saved = (market - prices["shortage_price"]).values.clip(min=0)
    gained = (prices["surplus_price"] - market).values.clip(min=0)
    per_h = saved * grid["shortage_mw"].values + gained * grid["surplus_mw"].values
    return float(per_h.sum()) * day.timeline.step_h


def _energy_debt(day: Plan, end_state: dict[str, AssetState]) -> float:
    """What it would cost, at the day's mean price, to bring each storage up to its target."""
    missing_mwh = sum(
        max(0, final_target_mwh(day.request.state[unit.id]) - end_state[unit.id].energy_mwh)
        / unit.charge_efficiency
        for unit in day.request.portfolio.storages
    )
    return round(missing_mwh * max(0, float(day.scenarios["day_ahead_price"].mean())), 6)


def _cycles(day: Plan) -> float | None:
    """Energy taken out of the storages, over their capacity."""
    units = day.grouped.request.portfolio.storages
    if not (capacity_mwh := sum(unit.capacity_mwh for unit in units)):
        return None
    given_mw = day.dispatch.assets["discharge_mw"]
    taken_mw = sum(given_mw.sel(asset=unit.id).sum() / unit.discharge_efficiency for unit in units)
    return float(taken_mw) * day.timeline.step_h / capacity_mwh


def _carried(state: AssetState) -> AssetState:
    of_the_request = (
        "available",
        "assumed_energy_mwh",
        "final_energy_mwh",
        "default_final_energy_mwh",
    )
    return state.model_copy(update=dict.fromkeys(of_the_request))
