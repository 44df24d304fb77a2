"""Checks each asset's state at the start of the horizon."""

from dataclasses import replace

from solver_core.base.review import Review
from solver_core.inputs.kinds import CHECKS
from solver_core.schema.portfolio import KINDS
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import hours_gone


def check_state(review: Review, request: ScheduleRequest) -> None:
    if review.timeline and hours_gone(review.timeline, request.as_of):
        review = replace(review, measured_at=request.as_of)
    assets = {unit.id: (kind, unit) for kind, units in request.portfolio.by_kind for unit in units}
    for name, state in request.state.items():
        place = review.at(name)
        if state.available is not None:
            place.at("available").series(state.available, 0, 1)
        if not place.known(name, assets, "asset"):
            continue
        kind, unit = assets[name]
        for field, value in state:
            if value is not None and field not in kind.state.model_fields:
                meant = next(other for other in KINDS if field in other.state.model_fields)
                place.at(field).fault(
                    f"is for {_one(meant.noun)}, and '{name}' is {_one(kind.noun)}"
                )
        if check := CHECKS[kind.name].state:
            check(place, unit, state)


def _one(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
