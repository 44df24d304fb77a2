"""Lays series out as the labelled scenario set that the model reads, filling in the defaults."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from solver_core.base.series import Floats, to_steps
from solver_core.base.timeline import Timeline
from solver_core.inputs.kinds import owned_series
from solver_core.inputs.layers import (
    BY_PRODUCT,
    DAY_AHEAD,
    ENERGY_PRICES,
    INTRADAY,
    OF_GRID,
    STANDS_FOR,
    Key,
    default_imbalance_prices,
    layer_steps,
)
from solver_core.inputs.ratings import Ratings
from solver_core.markets.stage import Stage
from solver_core.schema.forecasts import Forecasts, Outcome
from solver_core.schema.kinds import FORECASTS, RECORDS
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import setting_of


def known_prices(request: ScheduleRequest) -> dict[Key, Floats]:
    """Returns the results of closed auctions, which are the same in every scenario.

    The intraday price is left out, since each intraday trade keeps a price of its own.
    """
    known = layer_steps(request.clearing_prices or Forecasts(), Timeline.of(request.horizon))
    known.pop(INTRADAY, None)
    return known


def latest_price(request: ScheduleRequest, series: Mapping[Key, Floats]) -> Floats:
    """By step, the price of the open market, or else of the last one that traded that step."""
    price = series[DAY_AHEAD]
    if not has_intraday_price(request):
        return price
    timeline, expected = Timeline.of(request.horizon), series.get(INTRADAY, price)
    for auction, volume, paid in request.intraday_held:
        traded = (to_steps(volume, timeline) != 0) | (auction in ("ida1", "ida2"))
        price = np.where(traded, expected if paid is None else to_steps(paid, timeline), price)
    return np.where(Stage(request).open_steps, expected, price)


def has_intraday_price(request: ScheduleRequest) -> bool:
    return bool(request.intraday_held or Stage(request).intraday)


def from_outcomes(
    request: ScheduleRequest,
    outcomes: Mapping[str, Outcome],
    probability: Sequence[float],
    *,
    metered: bool = False,
) -> xr.Dataset:
    """One scenario for each outcome, which overrides the forecasts series by series.

    Power is clipped to each asset's rating, except where it is `metered`.
    """
    timeline = Timeline.of(request.horizon)
    ratings = Ratings(request.portfolio)
    forecast = _converted(request, ratings.clipped(layer_steps(request.forecasts, timeline)))
    known, rows = known_prices(request), []
    for outcome in outcomes.values():
        own = _converted(request, layer_steps(outcome, timeline))
        own = known | own if metered else ratings.clipped(own) | known
        rows.append(_with_defaults(request, forecast | own))
    stacked = {key: np.stack([row[key] for row in rows]) for key in rows[0]}
    return assemble(
        request,
        stacked,
        list(outcomes),
        np.array(probability, dtype=float),
        list(outcomes.values()),
    )


def assemble(
    request: ScheduleRequest,
    series: Mapping[Key, Floats],
    ids: list[str],
    probability: Floats,
    outcomes: Sequence[Outcome] = (),
) -> xr.Dataset:
    """Builds the labelled scenario set from its series, with a default for each that is missing.

    `series` are (scenario, step), or (step) where all scenarios agree. Lists such as charging
    sessions are those of the `outcomes`, or else of the forecasts.
    """
    series = _with_defaults(request, series)
    steps = series[DAY_AHEAD].shape[-1]
    dims = {each.name: each.dim for each in FORECASTS if not each.stands_for}
    labels: dict[str, dict[str, None]] = {dim: {} for dim in dims.values()}
    for key, (forecast, _) in owned_series(request.portfolio).items():
        labels[forecast.dim][key.owner] = None
    dims |= dict.fromkeys(BY_PRODUCT, "product")
    labels["product"] = {product.id: None for product in request.market.reserve_products}

    def table(quantity: str, owners: Sequence[str]) -> Floats:
        values = np.empty((len(ids), len(owners), steps))
        for index, owner in enumerate(owners):
            values[:, index] = series[Key(quantity, owner)]
        return values

    variables: dict[str, tuple[tuple[str, ...], Floats]] = {
        "probability": (("scenario",), probability / probability.sum())
    }
    for price in (*ENERGY_PRICES, *([INTRADAY.quantity] if has_intraday_price(request) else [])):
        variables[price] = (("scenario", "step"), table(price, [""])[:, 0])
    for quantity in OF_GRID:
        variables[quantity] = (("scenario", "step"), table(quantity, [""])[:, 0])
    for quantity, dim in dims.items():
        variables[quantity] = (("scenario", dim, "step"), table(quantity, list(labels[dim])))
    names = {dim: np.array(list(owners), dtype=object) for dim, owners in labels.items()}
    scenarios = xr.Dataset(
        variables, {"scenario": np.array(ids, dtype=object), "step": np.arange(steps), **names}
    )
    for records in RECORDS:
        if owners := request.portfolio.units(records.owner):
            listed = getattr(request.forecasts, records.name)
            own = [listed | getattr(outcome, records.name) for outcome in outcomes]
            lists = own or [listed] * len(ids)
            scenarios.update(records.lay_out(owners, lists, setting_of(request)))
    return scenarios


def _converted(request: ScheduleRequest, series: dict[Key, Floats]) -> dict[Key, Floats]:
    """Converts each series to the measure that the model reads, such as a wind speed to power."""
    if any(key.quantity in STANDS_FOR for key in series):
        for key, (forecast, owner) in owned_series(request.portfolio).items():
            if forecast.stands_for and key in series:
                series[key.as_power] = forecast.stands_for[1](owner, series.pop(key))
    return series


def _with_defaults(request: ScheduleRequest, given: Mapping[Key, Floats]) -> dict[Key, Floats]:
    price = given[DAY_AHEAD]
    zero = np.zeros(price.shape[-1])
    # An imbalance is priced around the last market in which it could have been traded away.
    latest = latest_price(request, given)
    defaults = default_imbalance_prices(latest)
    defaults |= {Key(name): zero + getattr(request.portfolio.grid, name, 0) for name in OF_GRID}
    for key, (forecast, owner) in owned_series(request.portfolio).items():
        if isinstance(forecast.default, str):
            source = Key(forecast.default, key.owner)
            defaults[key] = given[source] if source in given else defaults[source]
        elif forecast.default:
            defaults[key] = zero + forecast.default(owner)
    for product in request.market.reserve_products:
        defaults[Key("activation_price", product.id)] = price
        defaults[Key("call_share", product.id)] = zero
    return {**defaults, **given, INTRADAY: latest}
