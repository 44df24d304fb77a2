"""Renewables: no more than the weather gives, and no less unless curtailable."""

from solver_core.audit.findings import Findings
from solver_core.readings import Readings

PUBLISHED: tuple[str, ...] = ("available_mw", "curtailed_mw")


def check(readings: Readings, findings: Findings) -> None:
    for unit in readings.request.portfolio.renewables:
        available_mw = readings.availability(unit.id) * readings.given("power_mw", asset=unit.id)
        subject = findings.about(unit.id, available_mw.max())
        power_mw = readings.asset("power_mw", unit.id)
        subject.equal("its forecast", readings.asset("available_mw", unit.id), available_mw)
        subject.at_most("its available power", power_mw, available_mw)
        subject.at_least("output being positive", power_mw, 0)
        if not unit.curtailable:
            subject.at_least("curtailable", power_mw, available_mw)
        curtailed_mw = readings.asset("curtailed_mw", unit.id)
        subject.equal("curtailment being the rest", curtailed_mw, available_mw - power_mw)
        reactive_mvar = readings.asset("reactive_mvar", unit.id)
        subject.equal("having no reactive power", reactive_mvar, 0, "Mvar")
