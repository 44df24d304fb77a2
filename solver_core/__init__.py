"""The optimisation behind vpp-scheduler: typed requests in, audited plans out.

The names in `__all__` are the public surface. Everything else may change between releases.
"""

from solver_core.base.errors import Fault, Infeasible, InvalidRequest, NoPlan, PlanningError
from solver_core.inputs import parse_request
from solver_core.planning.inspection import linopy_model
from solver_core.results.plan import Plan
from solver_core.scheduling import schedule as solve
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Progress, Summary

__all__ = [
    "Fault",
    "Infeasible",
    "InvalidRequest",
    "NoPlan",
    "Plan",
    "PlanningError",
    "Progress",
    "ScheduleRequest",
    "Summary",
    "linopy_model",
    "parse_request",
    "solve",
]
