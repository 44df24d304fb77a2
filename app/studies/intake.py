"""Checks a request for a study, and makes a unit of each case."""

import json
from typing import Any

from app.jobs.drafts import SUMMING_UP, Draft, UnitDraft
from app.limits import check_size, count_sessions, require_within
from app.portfolios.references import with_portfolio
from app.runtime import Runtime
from app.settings import Settings
from solver_core.base.errors import InvalidRequest
from solver_core.evaluation import parse_study, study_cases
from solver_core.evaluation.studies.cases import Case
from solver_core.schema.evaluation import StudyRequest


class _Abandoned(Exception):
    """Ends the expansion of a study at once, where a refused case would let it go on."""

    def __init__(self, refusal: InvalidRequest) -> None:
        self.refusal = refusal


def draft_study(runtime: Runtime, tenant: str, body: dict[str, Any]) -> Draft:
    request, links = with_portfolio(runtime.database, tenant, body.get("request"), "#/request")
    document = body | {"request": request}
    units = [
        UnitDraft(case.solver.time_limit_s, json.dumps(settings).encode())
        for settings, case in _admitted_cases(runtime.settings, parse_study(document))
    ]
    return Draft(document, [*units, SUMMING_UP], links)


def _admitted_cases(settings: Settings, study: StudyRequest) -> list[Case]:
    """Each case is parsed with its own copy of the sessions, so they count once for each."""
    sessions = 0

    def admit(case: dict[str, Any]) -> None:
        nonlocal sessions
        sessions += count_sessions(case)
        try:
            require_within(settings, "sessions", sessions, "#", "sessions, added up over cases")
        except InvalidRequest as refusal:
            raise _Abandoned(refusal) from None
        check_size(settings, case)

    try:
        return study_cases(study, admit=admit)
    except _Abandoned as abandoned:
        raise abandoned.refusal from None
