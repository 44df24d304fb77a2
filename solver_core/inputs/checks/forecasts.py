"""Checks forecasts and explicit scenarios: each series' owner and range, and what is missing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from solver_core.assets.kind import noun_of
from solver_core.assets.site import LIMITS
from solver_core.base.review import TOLERANCE, UNREADABLE, Review, check_unique, listing
from solver_core.base.series import Floats
from solver_core.inputs.kinds import CHECKS, owned_series
from solver_core.inputs.layers import (
    DAY_AHEAD,
    SHORTAGE,
    STANDS_FOR,
    SURPLUS,
    Key,
    default_imbalance_prices,
    flatten,
)
from solver_core.inputs.ratings import Ratings
from solver_core.schema.forecasts import Forecasts, Scenario
from solver_core.schema.kinds import FORECASTS, RECORDS
from solver_core.schema.market import Market
from solver_core.schema.portfolio import KINDS, Portfolio
from solver_core.schema.request import ScheduleRequest

Checked = dict[Key, Floats | None]

# What rounding one probability to six decimals can lose.
ROUNDING = 5e-7


class Layers:
    """Checks layers (forecasts, scenarios, actuals) against the series that a plant can have."""

    def __init__(self, portfolio: Portfolio, market: Market) -> None:
        self.market = market
        self.ratings = Ratings(portfolio)
        self.portfolio = portfolio
        self.products = {product.id: product for product in market.reserve_products}
        self.owned = owned_series(portfolio)
        self._owners: dict[str, set[str]] = {each.name: set() for each in FORECASTS}
        for key in self.owned:
            self._owners[key.quantity].add(key.owner)

    def needed(self) -> Iterator[Key]:
        yield DAY_AHEAD
        for key, (forecast, _) in self.owned.items():
            if forecast.default is None and not forecast.stands_for:
                yield key
        yield from (Key("capacity_price", product) for product in self.products)

    def check(
        self, review: Review, layer: Forecasts, *, rated: bool = True, metered: bool = False
    ) -> Checked:
        """Checks each series of one layer, and returns its values by step.

        With `rated` off, a renewable may exceed its capacity. `metered` power may have any value.
        """
        for product in layer.reserve:
            review.at("reserve", product).known(product, self.products, "reserve product")
        checked = {}
        for key, series in flatten(layer).items():
            place = review.at(*key.path)
            self.check_owner(place, key)
            if (other := STANDS_FOR.get(key.quantity)) and key.owner in getattr(layer, other):
                place.fault(f"give either {other} or {key.quantity} for an asset, but not both")
            if key.quantity != "power_mw":
                checked[key] = place.series(series, *self.limits(key))
            elif not metered:
                high = self.ratings.highest_mw(key) if rated else math.inf
                margin = partial(self.ratings.margin_mw, key)
                checked[key] = place.series(
                    series, self.limits(key)[0], high, "capacity_mw", margin
                )
            else:
                checked[key] = place.series(series)
        self._check_records(review, layer)
        return checked

    def _check_records(self, review: Review, layer: Forecasts) -> None:
        for kind in KINDS:
            for records in kind.records:
                owners = {owner.id: owner for owner in self.portfolio.units(records.owner)}
                for name, listed in getattr(layer, records.name).items():
                    place, check = review.at(records.name, name), CHECKS[kind.name].records
                    if review.path[0] == "uncertainty":
                        place.fault("cannot be drawn; give them under forecasts, or by scenario")
                    elif place.known(name, owners, noun_of(records.owner)) and check:
                        check(place, owners[name], listed)

    def check_owner(self, review: Review, key: Key) -> None:
        if key.quantity in self._owners:
            nouns = (noun_of(each.owner) for each in FORECASTS if each.name == key.quantity)
            review.known(key.owner, self._owners[key.quantity], " or ".join(nouns))

    def limits(self, key: Key) -> tuple[float, float]:
        if key in self.owned:
            forecast, owner = self.owned[key]
            return forecast.low, getattr(owner, forecast.rating) if forecast.rating else math.inf
        if key.quantity in LIMITS:
            return 0, math.inf
        if key.quantity == "call_share":
            product = self.products.get(key.owner)
            return 0 if product and product.direction in ("up", "down") else -1, 1
        lows = (each.low for each in FORECASTS if each.name == key.quantity)
        return min(lows, default=-math.inf), math.inf


def check_forecasts(review: Review, request: ScheduleRequest, layers: Layers) -> None:
    forecast = layers.check(review.at("forecasts"), request.forecasts)
    scenarios = request.scenarios or []
    places = [review.at("scenarios", index) for index in range(len(scenarios))]
    own = [layers.check(*pair) for pair in zip(places, scenarios, strict=True)]
    check_unique((place.at("id"), one.id) for place, one in zip(places, scenarios, strict=True))
    _check_probabilities(review.at("scenarios"), scenarios)
    _check_complete(review, request, layers)
    _check_records_given(review, request)
    # A fault of the forecasts is named once, however many scenarios inherit it.
    named: set[tuple[str | int, ...]] = set()
    for place, given in zip(places or [review], own or [{}], strict=True):
        for key, others, detail in _contradictions(place, forecast | given, layers):
            source = place if given.keys() & {key, *others} else review.at("forecasts")
            if (*source.path, *key.path) not in named:
                named.add((*source.path, *key.path))
                source.at(*key.path).fault(detail)


def _check_probabilities(review: Review, scenarios: Sequence[Scenario]) -> None:
    total = sum(scenario.probability for scenario in scenarios)
    if scenarios and abs(total - 1) > ROUNDING * len(scenarios):
        review.fault(f"the probabilities must sum to 1, but sum to {total:.9g}")


def _check_complete(review: Review, request: ScheduleRequest, layers: Layers) -> None:
    quantiles = request.uncertainty.quantiles if request.uncertainty else []
    everywhere = {key.as_power for one in (request.forecasts, *quantiles) for key in flatten(one)}
    own = [{key.as_power for key in flatten(one)} for one in request.scenarios or []]
    for key in layers.needed():
        if _holds(everywhere, key):
            continue
        lacking = [index for index, given in enumerate(own) if not _holds(given, key)]
        either = "".join(
            f", or {measure} in its place"
            for measure, meant in STANDS_FOR.items()
            if meant == key.quantity and Key(measure, key.owner) in layers.owned
        )
        if len(lacking) == len(own):
            review.at("forecasts", *key.path).fault(f"is required{either}")
        elif lacking:
            assert request.scenarios is not None
            ids = [request.scenarios[index].id for index in lacking]
            review.at("scenarios", lacking[0], *key.path).fault(
                f"is required{either}: the forecasts lack it, and so do scenarios {listing(ids)}"
            )


def _check_records_given(review: Review, request: ScheduleRequest) -> None:
    for records in RECORDS:
        everywhere = getattr(request.forecasts, records.name)
        own = [getattr(one, records.name) for one in request.scenarios or []] or [{}]
        for owner in request.portfolio.units(records.owner):
            if not all({owner.id, UNREADABLE} & {*everywhere, *given} for given in own):
                review.at("forecasts", records.name, owner.id).fault(
                    "is required, here or in every scenario; an empty list says that there are none"
                )


def _holds(given: set[Key], key: Key) -> bool:
    return key in given or Key(key.quantity, UNREADABLE) in given


def _contradictions(
    review: Review, series: Mapping[Key, Floats | None], layers: Layers
) -> Iterator[tuple[Key, Sequence[Key], str]]:
    """Finds series that contradict each other within one scenario.

    It yields the series at fault, the others involved, and the reason.
    """
    for checks in CHECKS.values():
        found = checks.series(review, layers.portfolio, series) if checks.series else ()
        for named, others, detail in found:
            yield Key(*named), [Key(*other) for other in others], detail
    price = series.get(DAY_AHEAD)
    if layers.market.allow_imbalance_trading is True and price is not None:
        prices = {**default_imbalance_prices(price), **series}
        shortage, surplus = prices[SHORTAGE], prices[SURPLUS]
        if shortage is not None and surplus is not None:
            crossed = surplus > shortage + TOLERANCE
            if crossed.any():
                yield (
                    SURPLUS if SURPLUS in series else SHORTAGE,
                    [SHORTAGE, DAY_AHEAD],
                    f"surplus_price is above shortage_price{review.when(crossed)}, which with "
                    "allow_imbalance_trading would earn without limit",
                )
