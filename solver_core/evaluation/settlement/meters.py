"""The meter readings among a day's actuals."""

from solver_core.base.errors import InvalidRequest
from solver_core.base.review import Review
from solver_core.base.series import Floats
from solver_core.base.timeline import Timeline
from solver_core.inputs.kinds import owned_series
from solver_core.inputs.layers import Key
from solver_core.markets import modes
from solver_core.schema.forecasts import Outcome
from solver_core.schema.request import AssetState, ScheduleRequest
from solver_core.schema.setting import hours_gone


def split_meters(request: ScheduleRequest, actuals: Outcome) -> tuple[dict[str, Floats], Outcome]:
    """Each asset's injection, and the actuals without the meters that no forecast has.

    Demand is given as a positive number, as it is forecast. Raises InvalidRequest.
    """
    review = Review(timeline=Timeline.of(request.horizon))
    forecast = owned_series(request.portfolio)
    meters_mw, others = {}, dict(actuals.power_mw)
    for asset in request.portfolio.electric_assets:
        place = review.at("actuals", "power_mw", asset.id)
        if asset.id not in others:
            place.fault("is required, since dispatch is metered")
        elif (meter_mw := place.series(others[asset.id])) is not None:
            series, _ = forecast.get(Key("power_mw", asset.id), (None, None))
            meters_mw[asset.id] = -meter_mw if series and series.error == "demand" else meter_mw
            if series is None:
                del others[asset.id]
    if review.faults:
        raise InvalidRequest(review.faults)
    return meters_mw, actuals.model_copy(update={"power_mw": others})


def taking_meters_as_they_are(request: ScheduleRequest, actuals: Outcome) -> ScheduleRequest:
    """A meter already shows what an outage or a tariff did, and it covers whole steps."""
    state = request.state | {
        name: request.state.get(name, AssetState()).model_copy(update={"available": None})
        for name in actuals.power_mw
    }
    timeline = Timeline.of(request.horizon)
    as_of = timeline.start if hours_gone(timeline, request.as_of) else request.as_of
    return modes.no_demand_response(request).model_copy(update={"state": state, "as_of": as_of})
