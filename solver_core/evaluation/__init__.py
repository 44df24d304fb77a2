"""Judges plans and decides nothing: settlements, backtests, studies and validation.

The solver is imported only when something is solved, so a request can be checked without it.
"""

from solver_core.evaluation.settlement.actuals import check_actuals, parse_actuals
from solver_core.evaluation.settlement.settling import check_settlement, settle
from solver_core.evaluation.studies.cases import parse_study, study_cases
from solver_core.evaluation.studies.running import run_case, study_table

__all__ = [
    "check_actuals",
    "check_settlement",
    "parse_actuals",
    "parse_study",
    "run_case",
    "settle",
    "study_cases",
    "study_table",
]
