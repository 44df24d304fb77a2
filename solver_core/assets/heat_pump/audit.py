"""Heat pumps: within their rating, also when their reserve is called."""

from collections.abc import Iterator, Sequence

from solver_core.assets.audit import (
    Audit,
    Limit,
    check_most_held,
    reaches,
    reserve_limits,
    span_mw,
)
from solver_core.assets.findings import Findings
from solver_core.assets.heat_pump.reach import reach
from solver_core.assets.heat_pump.schema import HeatPump
from solver_core.assets.view import View


def _check(view: View, pumps: Sequence[HeatPump], findings: Findings) -> None:
    for pump in pumps:
        subject, drawn_mw = findings.about(pump.id, pump.max_mw), -view.asset("power_mw", pump.id)
        max_mw = view.availability(pump.id) * pump.max_mw
        subject.at_least("never generating", drawn_mw, 0)
        subject.at_most("max_mw", drawn_mw, max_mw)
        heat_mw = drawn_mw * view.given("cop", heat_pump=pump.id)
        subject.equal("cop", view.asset("heat_mw", pump.id), heat_mw)
        subject.equal("having no reactive power", view.asset("reactive_mvar", pump.id), 0, "Mvar")
        if pump.reserve:
            check_most_held(view, subject, pump)
            lowest_mw, highest_mw = span_mw(view, pump)
            subject.at_most("power for up reserve", highest_mw, 0)
            subject.at_most("power for down reserve", -lowest_mw, max_mw)


def _binding(view: View, pumps: Sequence[HeatPump]) -> Iterator[Limit]:
    for pump in pumps:
        lowest_mw, _ = span_mw(view, pump)
        reached = reaches(-lowest_mw, view.availability(pump.id) * pump.max_mw)
        yield pump.id, "max_mw", pump.max_mw, "MW", "rating fully used", reached
        yield from reserve_limits(view, pump)


AUDIT = Audit(_check, _binding, reach=reach)
