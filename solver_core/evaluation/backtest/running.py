"""Splits a backtest into units and runs them."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, timedelta

from solver_core.base.errors import PlanningError
from solver_core.evaluation.backtest.days import Days
from solver_core.evaluation.backtest.processes import in_processes
from solver_core.evaluation.backtest.summary import summarise
from solver_core.schema.backtest import Backtest, BacktestRequest, StrategyName, Unit, UnitResult
from solver_core.schema.results import Progress

# Fewer units do not repay the seconds that a process takes to start.
UNITS_PER_PROCESS = 20
# A worker runs unit after unit of one backtest, and would fit its forecasts again for each.
_last_days: list[Days] = []


def backtest_units(backtest: BacktestRequest) -> list[Unit]:
    """A unit for each strategy on each day that the history covers, by day.

    A unit waits for the day before only if the plant has a state to carry.
    """
    return _units(Days(backtest))


def _units(days: Days) -> list[Unit]:
    position: dict[tuple[date, StrategyName], int] = {}
    units: list[Unit] = []
    for day in sorted(days.traded):
        eve = day - timedelta(1)
        for strategy in days.backtest.strategies:
            after = position[eve, strategy] if days.is_carried_on(eve) else None
            position[day, strategy] = len(units)
            units.append(Unit(day=day, strategy=strategy, after=after))
    return units


def run_unit(
    backtest: BacktestRequest,
    unit: Unit,
    previous: UnitResult | None = None,
    *,
    threads: int | None = None,
) -> UnitResult:
    """Bids and settles one day. `previous` is the result of the unit at `unit.after`.

    A day that cannot be planned comes back with its `error`.
    """
    if not _last_days or _last_days[0].backtest is not backtest:
        _last_days[:] = [Days(backtest)]
    return _run(_last_days[0], unit, previous, threads)


def run_backtest(
    backtest: BacktestRequest,
    *,
    threads: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    done: Iterable[UnitResult] = (),
    on_result: Callable[[UnitResult], None] | None = None,
    processes: int = 1,
) -> Backtest:
    """Runs every unit, and hands each new result to `on_result`.

    Several `processes` have one thread each. They are started only where enough units are left.

    The results in `done`, from an earlier run of the same backtest, are kept, unless the day
    that they started from has to be solved again.
    """
    days = Days(backtest)
    units = _units(days)
    earlier = {(result.day, result.strategy): result for result in done}
    results: dict[int, UnitResult] = {}
    for position, unit in enumerate(units):
        if (unit.day, unit.strategy) in earlier and (unit.after is None or unit.after in results):
            results[position] = earlier[unit.day, unit.strategy]

    def in_order() -> Iterator[tuple[int, UnitResult]]:
        for position, unit in enumerate(units):
            if position not in results:
                previous = None if unit.after is None else results[unit.after]
                yield position, _run(days, unit, previous, threads)

    def report() -> None:
        if on_progress:
            on_progress(Progress(phase="backtest", done=len(results), total=len(units)))

    count = min(processes, (len(units) - len(results)) // UNITS_PER_PROCESS)
    solved = (
        in_processes(run_unit, backtest, units, dict(results), count) if count > 1 else in_order()
    )
    report()
    for position, result in solved:
        results[position] = result
        if on_result:
            on_result(result)
        report()
    return summarise(backtest, results.values())


def _run(days: Days, unit: Unit, previous: UnitResult | None, threads: int | None) -> UnitResult:
    from solver_core.evaluation.backtest.simulation import simulate

    try:
        return simulate(days, unit, previous, threads)
    except PlanningError as error:
        return UnitResult(day=unit.day, strategy=unit.strategy, error=str(error))
