"""Renewables: no more than the weather gives, and no less unless curtailable."""

from collections.abc import Sequence

from solver_core.assets.audit import Audit
from solver_core.assets.findings import Findings
from solver_core.assets.renewable.reach import reach
from solver_core.assets.renewable.schema import Renewable
from solver_core.assets.view import View


def _check(view: View, units: Sequence[Renewable], findings: Findings) -> None:
    for unit in units:
        available_mw = view.availability(unit.id) * view.given("power_mw", asset=unit.id)
        subject = findings.about(unit.id, available_mw.max())
        power_mw = view.asset("power_mw", unit.id)
        subject.equal("its forecast", view.asset("available_mw", unit.id), available_mw)
        subject.at_most("its available power", power_mw, available_mw)
        subject.at_least("output being positive", power_mw, available_mw.clip(max=0))
        if not unit.curtailable:
            subject.at_least("curtailable", power_mw, available_mw)
        curtailed_mw = view.asset("curtailed_mw", unit.id)
        subject.equal("curtailment being the rest", curtailed_mw, available_mw - power_mw)
        reactive_mvar = view.asset("reactive_mvar", unit.id)
        subject.equal("having no reactive power", reactive_mvar, 0, "Mvar")


AUDIT = Audit(_check, reach=reach)
