"""The scenario sets that planning, validation and settlement ask for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from solver_core.base.series import Floats
from solver_core.base.timeline import Timeline
from solver_core.inputs.layers import Key, layer_steps
from solver_core.markets.stage import Stage
from solver_core.scenarios.dataset import assemble, from_outcomes
from solver_core.scenarios.noise import Noise
from solver_core.scenarios.reduction import profile_samples, reduce_samples, spread_of
from solver_core.scenarios.sampling import Sampler, ordinary_steps
from solver_core.schema.forecasts import Outcome
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.uncertainty import Uncertainty

SPREAD_TOLERANCE = 0.1
PRICE_TOLERANCE = 1e-9
# The side of the day-ahead price on which each imbalance price costs money.
_DEARER = {"shortage_price": 1, "surplus_price": -1}


def build_scenarios(
    request: ScheduleRequest, check_time: Callable[[], None] = lambda: None
) -> xr.Dataset:
    """The request's own scenarios, a reduced Monte Carlo sample, or else the forecast alone.

    Drawing calls `check_time` often, and ends with whatever that raises.
    """
    if request.scenarios:
        outcomes = {scenario.id: scenario for scenario in request.scenarios}
        return from_outcomes(request, outcomes, [one.probability for one in request.scenarios])
    if request.uncertainty is None or request.uncertainty.scenarios == 1:
        return from_outcomes(request, {"forecast": Outcome()}, [1.0])
    noise = replace(_noise(request, "plan", request.uncertainty.samples), check_time=check_time)
    scenarios = _drawn(request, noise, request.uncertainty.scenarios)
    smoothing = request.uncertainty.imbalance.smoothing
    scenarios = _smoothed(scenarios, smoothing) if smoothing else scenarios
    markup = _markup(request, request.uncertainty)
    return _marked_up(request, scenarios, markup) if markup else scenarios


def fresh_scenarios(request: ScheduleRequest, count: int) -> xr.Dataset:
    """Equally likely draws that are independent of those that the plan was made on."""
    series = dict(Sampler(request, _noise(request, "fresh", count)).draw())
    return _scenario_set(request, series, np.ones(count))


def outcome_scenario(request: ScheduleRequest, outcome: Outcome) -> xr.Dataset:
    """What happened, as a set of one scenario. Series that it lacks come from the forecasts."""
    return from_outcomes(request, {"actual": outcome}, [1.0], metered=True)


def scenario_warnings(request: ScheduleRequest, scenarios: xr.Dataset) -> list[str]:
    """What the reader of a plan should know about the scenarios that it was made on."""
    found = [scenarios.attrs["spread_warning"]] if "spread_warning" in scenarios.attrs else []
    market, traded = Stage(request).rules, _traded_price(scenarios)
    price, label = scenarios[traded].values, traded.replace("_price", " price").replace("_", "-")
    if not market.allow_imbalance_trading:
        for name, side in _DEARER.items():
            beyond = "below" if side > 0 else "above"
            crossed = side * (price - scenarios[name].values) > PRICE_TOLERANCE
            if crossed.any():
                found.append(
                    f"{name} is {beyond} the {label} in {crossed.sum()} of {crossed.size} "
                    f"scenario steps. The plan uses the {label} there, so that imbalance "
                    "earns nothing; market.allow_imbalance_trading lifts this."
                )
    outside = price != np.clip(price, market.price_min, market.price_max)
    if outside.any():
        found.append(
            f"{traded} is outside the market's price limits in {outside.sum()} of "
            f"{outside.size} scenario steps. Check its unit and currency."
        )
    return found


def _traded_price(scenarios: xr.Dataset) -> str:
    return "intraday_price" if "intraday_price" in scenarios else "day_ahead_price"


def _drawn(request: ScheduleRequest, noise: Noise, count: int) -> xr.Dataset:
    if count >= noise.samples:
        return _scenario_set(request, dict(Sampler(request, noise).draw()), np.ones(noise.samples))
    load_ids = {load.id for load in request.portfolio.loads}
    profile = profile_samples(Sampler(request, noise).draw(), load_ids)
    if profile is None:
        rows, probability = np.array([0]), np.ones(1)
    else:
        rows, probability = reduce_samples(
            profile, count, noise.generator("reduction"), noise.check_time
        )
    series = dict(Sampler(request, replace(noise, rows=rows)).draw())
    scenarios = _scenario_set(request, series, probability)
    if profile is not None:
        scenarios.attrs.update(_spread_warning(profile.sd, series, probability))
    return scenarios


def _smoothed(scenarios: xr.Dataset, weight: float) -> xr.Dataset:
    """Moves each scenario's cost of imbalance towards the step's mean, which stays as it is.

    Spreads are mostly zero, so the few scenarios behind one bid point may show no cost at all on
    one side, and the plan would bid there what it cannot deliver.
    """
    price, prices = scenarios[_traded_price(scenarios)], {}
    for name, side in _DEARER.items():
        cost = (side * (scenarios[name] - price)).clip(min=0)
        mean = (cost * scenarios["probability"]).sum("scenario")
        prices[name] = price + side * ((1 - weight) * cost + weight * mean)
    return scenarios.assign(prices)


def _markup(request: ScheduleRequest, uncertainty: Uncertainty) -> float:
    """Returns the share of the mean price by which the scenarios' imbalance spreads are widened.

    This is the deprecated `imbalance.markup`. By default only storage alone with a history gets it:
    real spreads are mostly zero, so a storage could leave its bid at no cost in each scenario, and
    the plan would hardly care what it bids.
    """
    if uncertainty.imbalance.markup is not None:
        return uncertainty.imbalance.markup
    portfolio, market = request.portfolio, request.market
    is_exempt = market.reserve_products or market.allow_imbalance_trading or not uncertainty.history
    return float(len(portfolio.storages) == len(portfolio.assets) and not is_exempt)


def _marked_up(request: ScheduleRequest, scenarios: xr.Dataset, markup: float) -> xr.Dataset:
    price = scenarios[_traded_price(scenarios)]
    forecasts = layer_steps(request.forecasts, Timeline.of(request.horizon))
    forecast = forecasts.get(Key(_traded_price(scenarios)), price.values[0])
    ordinary = ordinary_steps(forecast, Stage(request).rules)
    extra = markup * float(
        (scenarios["probability"].values @ np.abs(price.values))[ordinary].mean()
    )
    return scenarios.assign(
        {
            name: price + side * ((side * (scenarios[name] - price)).clip(min=0) + extra)
            for name, side in _DEARER.items()
        }
    )


def _noise(request: ScheduleRequest, stream: str, samples: int) -> Noise:
    if request.uncertainty is None or request.uncertainty.seed is None:
        raise ValueError("Drawing scenarios needs a prepared request with `uncertainty`.")
    return Noise(request.uncertainty.seed, stream, samples, Timeline.of(request.horizon))


def _scenario_set(
    request: ScheduleRequest, drawn: dict[Key, Floats], probability: Floats
) -> xr.Dataset:
    forecast = layer_steps(request.forecasts, Timeline.of(request.horizon))
    width = len(str(len(probability)))
    ids = [f"s{number:0{width}}" for number in range(1, len(probability) + 1)]
    return assemble(request, forecast | drawn, ids, probability)


def _spread_warning(
    sampled_sd: dict[Key, float], kept: dict[Key, Floats], probability: Floats
) -> dict[str, str]:
    ratios = {key: spread_of(kept[key], probability) / sd for key, sd in sampled_sd.items() if sd}
    missed = [key for key, ratio in ratios.items() if abs(ratio - 1) > SPREAD_TOLERANCE]
    if not missed:
        return {}
    worst = max(missed, key=lambda key: abs(ratios[key] - 1))
    return {
        "spread_warning": f"Too few scenarios ({len(probability)}) to keep the standard deviation "
        f"of {len(missed)} series within {SPREAD_TOLERANCE:.0%}: that of {worst} "
        f"is {ratios[worst]:.0%} of the samples'. Raise uncertainty.scenarios."
    }
