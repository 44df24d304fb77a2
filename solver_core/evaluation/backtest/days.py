"""The days of a backtest: which are asked for, and which the history can serve."""

from datetime import date, timedelta
from functools import cached_property

from solver_core.forecasting.records import Missing
from solver_core.inputs.layers import INTRADAY
from solver_core.schema.backtest import BacktestRequest, SkippedDay
from solver_core.trading.outlook import Outlook


class Days(Outlook):
    """The days of a checked backtest."""

    def __init__(self, backtest: BacktestRequest) -> None:
        super().__init__(backtest.request, backtest)
        self.backtest = backtest

    @cached_property
    def wanted(self) -> list[date]:
        if self.backtest.days is not None:
            return sorted(self.backtest.days)
        first = self.backtest.first_day or self._records.first_day
        last = self.backtest.last_day or self._records.last_day
        return [first + timedelta(days) for days in range((last - first).days + 1)]

    @cached_property
    def skipped(self) -> list[SkippedDay]:
        skipped = []
        for day in self.wanted:
            try:
                self.forecaster.actuals(day)
                self.forecaster.check(day)
            except Missing as missing:
                skipped.append(SkippedDay(day=day, reason=str(missing)))
        return skipped

    @cached_property
    def traded(self) -> set[date]:
        return set(self.wanted) - {one.day for one in self.skipped}

    def is_carried_on(self, day: date) -> bool:
        """Whether the next day starts from the state that this one leaves."""
        has_state = any(kind.hand_on and units for kind, units in self._request.portfolio.by_kind)
        return has_state and day in self.traded and day + timedelta(1) in self.traded

    def has_intraday(self, day: date) -> bool:
        """Whether the intraday auction was held, and could be forecast."""
        if INTRADAY not in self.forecaster.actual_columns:
            return False
        try:
            self.forecaster.actuals(day, intraday=True)
            self.forecaster.check(day, intraday=True)
        except Missing:
            return False
        return True
