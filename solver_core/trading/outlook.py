"""A plant and its history, read as the request and the forecasts of each delivery day."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np

from solver_core.base.fields import Series
from solver_core.base.series import Floats
from solver_core.forecasting.checks import spacing_warnings
from solver_core.forecasting.forecaster import Forecaster, Layer, document
from solver_core.forecasting.records import Missing
from solver_core.inputs.layers import DAY_AHEAD, INTRADAY, Key, flatten
from solver_core.inputs.ratings import Ratings
from solver_core.schema.forecasts import Forecasts, Outcome
from solver_core.schema.history import HistorySources
from solver_core.schema.kinds import RECORDS
from solver_core.schema.request import AssetState, ScheduleRequest
from solver_core.schema.uncertainty import Uncertainty


class Outlook:
    """`shared` is the part of the request that all days have in common.

    Only `outcome` and `auction_prices` read what a day's gates could not know. Methods raise
    Missing where the history lacks what they need.
    """

    def __init__(self, shared: ScheduleRequest, sources: HistorySources) -> None:
        self._request, self._sources = shared, sources
        self._ratings = Ratings(shared.portfolio)
        self._fixed = flatten(shared.forecasts)
        self.forecaster = Forecaster(sources, shared.horizon, self._fixed, self._completed)
        self._records = self.forecaster.records
        # Every strategy asks for these, at every gate.
        self.uncertainty = lru_cache(maxsize=4)(self._uncertainty)

    def forecasts(self, layer: Layer) -> Forecasts:
        """A day's series, with the shared forecasts that are lists with their own times."""
        listed = {one.name: getattr(self._request.forecasts, one.name) for one in RECORDS}
        return Forecasts.model_validate(document(layer) | listed)

    def table_warnings(self) -> Iterator[str]:
        """What is doubtful in the columns that are used."""
        table = self._records.table
        forecasts, actuals = (
            {key: table.values(source) for key, source in columns.items()}
            for columns in (self.forecaster.forecast_columns, self.forecaster.actual_columns)
        )
        yield from self._ratings.forecast_warnings([forecasts])
        yield from self._ratings.meter_warnings(actuals)
        yield from spacing_warnings(self._sources.history, table, self._request.horizon)

    def request(self, day: date, carried: Mapping[str, AssetState]) -> ScheduleRequest:
        """The request as it stood at the day's first gate, starting from the `carried` state.

        Its `uncertainty` lacks the past days, which every later gate would copy and check again.
        """
        shared = self._request
        market = shared.market
        if market.backup:
            price = {"capacity_price": self._on_day(market.backup.capacity_price, day)}
            market = market.model_copy(update={"backup": market.backup.model_copy(update=price)})
        changes = {
            "horizon": self._records.horizon(day),
            "forecasts": self.forecasts(self.forecaster.forecasts(day)),
            "market": market,
            "state": self.state(day, carried),
        }
        return shared.model_copy(update=changes)

    def state(self, day: date, carried: Mapping[str, AssetState]) -> dict[str, AssetState]:
        """The request's state, with whatever the day before has changed."""
        state = {}
        for name, own in self._request.state.items():
            changes = {field: value for field, value in carried.get(name, ()) if value is not None}
            if name in carried and carried[name].on is not None:
                changes["for_h"] = carried[name].for_h
            if own.available is not None:
                changes["available"] = self._on_day(own.available, day)
            state[name] = own.model_copy(update=changes)
        return state

    def outcome(self, day: date, intraday: bool = False) -> Outcome:
        return Outcome.model_validate(document(self.forecaster.actuals(day, intraday)))

    def auction_prices(self, day: date, intraday: bool) -> Layer:
        """The results of the day's auctions. A product with no actuals clears at its forecast."""
        prices = self.forecaster.simple_forecasts(day) | self.forecaster.actuals(day, intraday)
        return {
            key: values
            for key, values in prices.items()
            if key in (DAY_AHEAD, INTRADAY) or key.quantity == "capacity_price"
        }

    def yesterday(self, key: Key, day: date) -> Floats:
        """The last result known at the day's gate, or the forecast of a series with none."""
        with suppress(Missing):
            if key in self.forecaster.actual_columns:
                return self.forecaster.last_known(key, day)[0][self._records.clock(day)]
        return self.forecaster.simple_forecasts(day)[key]

    def _uncertainty(self, day: date, intraday: bool) -> Uncertainty:
        """With the past days. By default each is one scenario, as a forecast gives them."""
        shared = self._request.uncertainty or Uncertainty()
        history = self.forecaster.history(day, intraday)
        changes: dict[str, object] = {"history": history}
        if history and shared.samples == self._sources.error_days:
            changes |= {"samples": len(history), "scenarios": min(len(history), shared.scenarios)}
        return shared.model_copy(update=changes)

    def _completed(self, from_table: Layer, day: date) -> Layer:
        steps = self._records.timeline(day).steps
        fixed = {key: np.full(steps, self._on_day(one, day)) for key, one in self._fixed.items()}
        return fixed | self._ratings.clipped(from_table)

    def _on_day(self, series: Series, day: date) -> Series:
        """A list over the 24-hour clock, laid on a day that may have 23 or 25 hours."""
        if not isinstance(series, list):
            return series
        return [float(value) for value in np.array(series)[self._records.clock(day)]]
