"""A schedule made inside the day is settled for the whole day, as its chain ran that day."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from solver_core.base.review import listing
from solver_core.base.series import instant_text, to_steps
from solver_core.dispatch.record import decided_all_day, measured_mwh
from solver_core.dispatch.rest_of_day import whole_day
from solver_core.markets.clearing import intraday_trade
from solver_core.results.members import Members
from solver_core.results.plan import Plan
from solver_core.results.statistics import expected_price
from solver_core.schema.forecasts import Outcome
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import day_timeline
from solver_core.trading.solving import solve

# Of a store's capacity: what a reading may be missed by without a word.
_NOTICEABLE_SHARE = 0.02


def whole_day_plan(rest: Plan, actuals: Outcome) -> tuple[Plan, list[str]]:
    """The day from its start, with the chain's trades, commitment, backing and readings.

    The warnings name the units for which the chain does not tell what was decided.
    """
    decided = decided_all_day(rest)
    request = whole_day(
        _with_open_bids_cleared(rest, actuals), measured_mwh=measured_mwh(rest), **decided
    )
    day = solve(request, threads=1)
    solved = day.decisions.model_dump(include=set(decided))
    decisions = day.decisions.model_copy(update=_overlaid(solved, decided))
    unknown = sorted(
        {name for field, own in solved.items() for name in own if name not in decided[field]}
    )
    warning = (
        f"The schedule does not record the commitment or backing of {listing(unknown)} "
        "before its as_of. That is decided again for the whole day, on the forecasts."
    )
    return replace(day, decisions=decisions), [warning] if unknown else []


def missed_readings(day: Plan) -> Iterator[str]:
    """A warning for the stores whose settled energy is not what the chain measured."""
    if day.request.elapsed is None or not (readings := day.request.elapsed.measured_mwh):
        return
    tables = [day.dispatch.assets]
    if day.fleets and (members := Members(day)).storages:
        tables.append(members.dispatch([unit.id for unit in members.storages]))
    settled_mwh = {
        name: by_step
        for table in tables
        if "energy_mwh" in table
        for name, by_step in zip(table["asset"].values, table["energy_mwh"].values[0], strict=True)
    }
    missed: dict[str, tuple[float, int]] = {}
    for kind, units in day.request.portfolio.by_kind:
        for unit in units:
            if kind.store and (own := readings.get(unit.id)):
                apart = abs(np.array(own, dtype=float) - settled_mwh[unit.id][: len(own)])
                step = int(np.nan_to_num(apart).argmax())
                if apart[step] > _NOTICEABLE_SHARE * kind.store(unit)[1] + 1e-6:
                    missed[unit.id] = apart[step], step
    if missed:
        most_mwh, step = max(missed.values())
        yield (
            f"The settled energy of {listing(list(missed))} is up to {most_mwh:.3g} MWh from what "
            f"a re-dispatch measured, at {instant_text(day.timeline.edges[step + 1])}. Check the "
            "state at the day's start and the actuals."
        )


def _with_open_bids_cleared(rest: Plan, actuals: Outcome) -> ScheduleRequest:
    """The plan's request, holding what its intraday bids get at the true or the expected price."""
    request = rest.request
    if not rest.stage.intraday:
        return request
    quote = expected_price(rest, "intraday_price")
    if actuals.intraday_price is not None:
        quote = to_steps(actuals.intraday_price, day_timeline(request))[-len(quote) :]
    trades = [*rest.stage.held.intraday_trades, intraday_trade(request, rest.decisions, quote)]
    held = rest.stage.held.model_copy(update={"intraday_trades": trades})
    return request.model_copy(update={"commitments": held})


def _overlaid(solved: Mapping[str, Any], decided: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _overlaid(part, decided.get(name, {}))
        if isinstance(part, dict)
        else decided.get(name, part)
        for name, part in solved.items()
    }
