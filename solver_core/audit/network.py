"""Audits that the published voltages and flows are this dispatch's, and each miss has a warning."""

from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel

from solver_core.audit.findings import Findings
from solver_core.audit.power_flow import check_network
from solver_core.results.plan import Plan
from solver_core.results.view import PlanView, values_of


def check(plan: Plan, view: PlanView, findings: Findings) -> None:
    if plan.request.portfolio.network is None:
        return
    if plan.network is None or (stated := plan.summary.network) is None:
        findings.add("network", "the plan has no AC power flow")
        return
    found = check_network(view)
    for name, expected in found.flows.data_vars.items():
        published = values_of(plan.network, str(name), *map(str, expected.dims))
        if not np.allclose(published, expected.values, atol=1e-6, equal_nan=True):
            findings.add("network", f"{name} is not that of the dispatch's AC power flow")
    faults, owed = list(_differences(stated, found.figures)), list(found.warnings)
    # A plan from before the full call was checked makes no claim about it.
    if stated.full_call and found.figures.full_call:
        faults += _differences(stated.full_call, found.figures.full_call, "full_call.")
        (owed if findings.replay else faults).extend(found.call_warnings)
    faults += [f"the plan lacks the warning: {w}" for w in owed if w not in plan.summary.warnings]
    for fault in faults:
        findings.add("network", fault)


def _differences(published: BaseModel, found: BaseModel, prefix: str = "") -> Iterator[str]:
    for name, figure in found:
        stated = getattr(published, name)
        if name == "full_call" or stated == figure:
            continue
        if None in (stated, figure) or not abs(stated - figure) <= 1e-6:
            yield f"{prefix}{name} is {stated}, but the AC power flow gives {figure}"
