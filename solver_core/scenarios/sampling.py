"""Monte Carlo paths of every uncertain series.

Three common drivers tie the series together: the weather, demand, and whether the power system
is short. Series are produced one at a time, so memory does not grow with the number of assets.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from solver_core.assets.site import LIMITS
from solver_core.base.series import Floats
from solver_core.inputs.kinds import owned_series
from solver_core.inputs.layers import (
    DAY_AHEAD,
    INTRADAY,
    SHORTAGE,
    STANDS_FOR,
    SURPLUS,
    Key,
    default_imbalance_prices,
    layer_steps,
    quantile_steps,
)
from solver_core.inputs.ratings import Ratings, loads_that_feed_in
from solver_core.markets.stage import Stage
from solver_core.scenarios import marginals
from solver_core.scenarios.dataset import has_intraday_price, known_prices, latest_price
from solver_core.scenarios.history import PastPaths
from solver_core.scenarios.noise import Noise
from solver_core.schema.market import Market, ReserveProduct
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.uncertainty import PriceError

Drawn = tuple[Key, Floats]


def ordinary_steps(forecast: Floats, market: Market) -> NDArray[np.bool_]:
    """Marks the steps that set the day's price level: those forecast within the price limits.

    One absurd price must not widen every other step's scenarios. If none is within, all count.
    """
    inside = forecast == np.clip(forecast, market.price_min, market.price_max)
    return np.asarray(inside | ~inside.any())


class Sampler:
    def __init__(self, request: ScheduleRequest, noise: Noise) -> None:
        assert request.uncertainty is not None
        self.request = request
        self.noise = noise
        self.model = model = request.uncertainty
        self.forecast = Ratings(request.portfolio).clipped(
            layer_steps(request.forecasts, noise.timeline)
        )
        self.owned = owned_series(request.portfolio)
        self.feeding_in = loads_that_feed_in(request)
        for key, (forecast, owner) in self.owned.items():
            if callable(forecast.default) and key not in self.forecast:
                self.forecast[key] = np.full(noise.timeline.steps, forecast.default(owner))
        self.quantiles = quantile_steps(model.quantiles, noise.timeline)
        self.past = PastPaths(model.history, request.horizon, noise) if model.history else None
        self.weather = noise.shocks("weather")
        self.demand = noise.shocks("demand")
        self.system_short = noise.mixed(
            (model.imbalance.renewable_correlation, self.weather), own=("system",)
        )
        self.intraday = has_intraday_price(request)
        price_error = model.intraday_price if self.intraday else model.day_ahead_price
        self.price_shocks = noise.mixed(
            (price_error.renewable_correlation, self.weather),
            (price_error.load_correlation, self.demand),
            own=DAY_AHEAD,
        )
        self.price_score = noise.persistent(self.price_shocks, price_error.persistence)
        self.known = known_prices(request)
        if self.intraday:
            self.known.setdefault(DAY_AHEAD, self.forecast[DAY_AHEAD])
        stage = Stage(request)
        if stage.intraday == "continuous":
            self.known[INTRADAY] = self.forecast[INTRADAY]
        self.forecast |= self.known
        self.price = self._energy_price(DAY_AHEAD, model.day_ahead_price, request.market)
        drawn = {DAY_AHEAD: self.price}
        if stage.intraday:
            drawn[INTRADAY] = self._energy_price(INTRADAY, model.intraday_price, stage.rules)
        self.market_price = latest_price(request, drawn)

    def draw(self) -> Iterator[Drawn]:
        """Each uncertain series (sample, step), in an order that depends only on the ids."""
        yield DAY_AHEAD, self.price
        if self.intraday:
            yield INTRADAY, self.market_price
        yield from self._imbalance_prices()
        yield from ((key, self._by_weather(key)) for key in self._following("weather"))
        yield from ((key, self._by_demand(key)) for key in self._following("demand"))
        for product in sorted(self.request.market.reserve_products, key=lambda one: one.id):
            yield from self._reserve_prices(product)
            yield Key("call_share", product.id), self._call_share(product)
        for key in self._following("response"):
            yield from self._response_ratio(key)
        for key in (*self._following(None), *map(Key, LIMITS)):
            if key in self.quantiles or (self.past and key in self.past):
                yield key, self._as_given(key)

    def _following(self, error: str | None) -> list[Key]:
        """Lists the series of assets and programmes that the error model `error` draws."""
        found = self.owned.items()
        return sorted(
            key for key, (each, _) in found if each.error == error and not each.stands_for
        )

    def _within_limits(self, key: Key, values: Floats) -> Floats:
        if key not in self.owned:
            return values.clip(min=0)
        forecast, owner = self.owned[key]
        # No error turns an ordinary load into a source.
        only_draws = key.quantity == "power_mw" and key.owner not in self.feeding_in
        return values.clip(
            0 if only_draws else forecast.low, forecast.rating and getattr(owner, forecast.rating)
        )

    def _values(self, key: Key, score: Floats, modelled: Callable[[], Floats]) -> Floats:
        """Draws a series from the first it has of a result, history, quantiles or error model."""
        if key in self.known:
            return np.broadcast_to(self.known[key], score.shape).copy()
        if self.past and key in self.past:
            price = None if key == DAY_AHEAD else self.price
            return self.past.draw(key, self.forecast.get(key), price)
        if key in self.quantiles:
            return marginals.from_quantiles(score, *self.quantiles[key])
        return modelled()

    def _score(self, key: Key, common: Floats, correlation: float, persistence: float) -> Floats:
        return self.noise.persistent(self.noise.mixed((correlation, common), own=key), persistence)

    def _normal(self, score: Floats) -> Floats:
        return marginals.seven_intervals(score) if self.model.seven_intervals else score

    def _energy_price(self, key: Key, error: PriceError, market: Market) -> Floats:
        def modelled() -> Floats:
            forecast = self.forecast[key]
            # The day's level counts too, or a price near zero would look certain.
            own = np.abs(np.clip(forecast, market.price_min, market.price_max))
            size = (own + own[ordinary_steps(forecast, market)].mean()) / 2
            sd: Floats = error.relative_sd * size + error.sd_per_mwh
            return forecast + sd * self._normal(self.price_score)

        price = self._values(key, self.price_score, modelled)
        return np.clip(price, market.price_min, market.price_max)

    def _imbalance_prices(self) -> Iterator[Drawn]:
        error = self.model.imbalance
        short = self.noise.persistent(self.system_short, error.persistence)
        above, below = (
            marginals.spike(score, error.frequency)
            if error.model == "spiky"
            else np.maximum(0, 1 + error.relative_sd * self._normal(score))
            for score in (short, -short)
        )

        def price(key: Key) -> Floats:
            def modelled() -> Floats:
                if key in self.forecast:
                    spread = self.forecast[key] - latest_price(self.request, self.forecast)
                else:
                    spread = default_imbalance_prices(self.market_price)[key] - self.market_price
                return self.market_price + spread * np.where(spread > 0, above, below)

            return self._values(key, self.price_score, modelled)

        shortage, surplus = price(SHORTAGE), price(SURPLUS)
        if self.request.market.allow_imbalance_trading:
            surplus = np.minimum(surplus, shortage)  # Crossed prices would be free money.
        yield SHORTAGE, shortage
        yield SURPLUS, surplus

    def _evened_out(self, key: Key, site_correlation: float) -> tuple[float, float]:
        """Returns a series' correlation with the common driver, and a factor on its deviation.

        In a sum of many sites, the part of the error that is each one's own evens out.
        """
        if (sites := getattr(self.owned[key].owner, "sites", 1)) == 1:
            return math.sqrt(site_correlation), 1
        variance = site_correlation + (1 - site_correlation) / sites
        return math.sqrt(site_correlation / variance), math.sqrt(variance)

    def _by_weather(self, power: Key) -> Floats:
        forecast, owner = self.owned[power]
        error = self.model.renewables
        capacity_mw: float = getattr(owner, str(forecast.rating))
        correlation, scale = self._evened_out(power, error.site_correlation)
        score = self._score(power, self.weather, correlation, error.persistence)

        def weibull_speed() -> Floats:
            return marginals.weibull(score, self.forecast[speed], error.weibull_shape)

        def bounded_power() -> Floats:
            share = np.minimum(1, self.forecast[power] / (capacity_mw or 1))
            return capacity_mw * marginals.bounded_share(score, share, scale * error.capacity_sd)

        for speed in (Key(measure, power.owner) for measure in STANDS_FOR):
            if speed in self.forecast and (stands_for := self.owned[speed].forecast.stands_for):
                return stands_for[1](owner, self._values(speed, score, weibull_speed))
        return self._within_limits(power, self._values(power, score, bounded_power))

    def _by_demand(self, key: Key) -> Floats:
        error = self.model.loads
        correlation, scale = self._evened_out(key, error.site_correlation)
        score = self._score(key, self.demand, correlation, error.persistence)

        def modelled() -> Floats:
            return self.forecast[key] * (1 + scale * error.relative_sd * self._normal(score))

        return self._within_limits(key, self._values(key, score, modelled))

    def _as_given(self, key: Key) -> Floats:
        """Draws a series that has no error model of its own, from the history or its quantiles."""
        score = self.noise.persistent(self.noise.shocks(*key), self.model.response_persistence)
        return self._within_limits(key, self._values(key, score, lambda: self.forecast[key]))

    def _reserve_prices(self, product: ReserveProduct) -> Iterator[Drawn]:
        error = self.model.reserve_prices
        capacity, activation = (
            Key(quantity, product.id) for quantity in ("capacity_price", "activation_price")
        )
        score = self._score(
            capacity, self.price_shocks, error.day_ahead_correlation, error.persistence
        )

        def factor(score: Floats) -> Floats:
            return np.maximum(0, 1 + error.relative_sd * self._normal(score))

        def modelled_activation() -> Floats:
            if activation not in self.forecast:
                return self.price
            own = self.noise.persistent(self.noise.shocks(*activation), error.persistence)
            return self.price + (self.forecast[activation] - self.forecast[DAY_AHEAD]) * factor(own)

        price = self._values(capacity, score, lambda: self.forecast[capacity] * factor(score))
        # Capacity prices turn negative only where the forecast itself does.
        yield capacity, np.where(self.forecast[capacity] < 0, price, np.maximum(0, price))
        yield activation, self._values(activation, self.price_score, modelled_activation)

    def _call_share(self, product: ReserveProduct) -> Floats:
        error, key = self.model.calls, Key("call_share", product.id)
        towards = -1 if product.direction == "down" else 1
        score = self._score(
            key, self.system_short, towards * error.imbalance_correlation, error.persistence
        )
        symmetric = product.direction == "symmetric"

        def modelled() -> Floats:
            mean = self.forecast.get(key, np.zeros(score.shape[1]))
            sign = np.where(mean < 0, -1.0, 1.0)
            share = sign * marginals.call_share(sign * score, np.abs(mean), error.frequency)
            return share + error.symmetric_sd * score if symmetric else share

        return np.clip(self._values(key, score, modelled), -1 if symmetric else 0, 1)

    def _response_ratio(self, key: Key) -> Iterator[Drawn]:
        terms = self.owned[key].owner.reserve
        if terms is None:
            return
        score = self.noise.persistent(self.noise.shocks(*key), self.model.response_persistence)
        ratio = self._values(key, score, lambda: terms.response_mean + terms.response_sd * score)
        yield key, np.maximum(0, ratio)
