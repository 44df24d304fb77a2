"""Expands a study into one checked request for each combination of its settings."""

import itertools
import json
import math
from collections.abc import Callable, Sequence
from typing import Any

from pydantic import ValidationError

from solver_core.base.errors import Fault, InvalidRequest, pointer
from solver_core.evaluation.studies.settings import assign
from solver_core.inputs import faults_of, parse_request
from solver_core.schema.evaluation import Settings, StudyRequest
from solver_core.schema.request import ScheduleRequest

MAX_CASES = 500

Admit = Callable[[dict[str, Any]], object]
Case = tuple[Settings, ScheduleRequest]


def parse_study(data: object) -> StudyRequest:
    """Checks the study's own shape; `study_cases` checks its requests. Raises InvalidRequest."""
    try:
        return StudyRequest.model_validate(data)
    except ValidationError as error:
        raise InvalidRequest(faults_of(error, StudyRequest)) from None


def study_cases(
    study: StudyRequest, *, admit: Admit | None = None, max_cases: int = MAX_CASES
) -> list[Case]:
    """Every combination, the last setting changing fastest. Raises InvalidRequest.

    `admit` sees each case as plain JSON before it is parsed, and may refuse it for its size.
    """
    count = math.prod(len(values) for values in study.vary.values())
    if count > max_cases:
        detail = f"makes {count} cases, and a study may have at most {max_cases}"
        raise InvalidRequest([Fault(pointer("vary"), detail)])
    cases = []
    failing: dict[Fault, list[Settings]] = {}
    for picks in itertools.product(*(range(len(values)) for values in study.vary.values())):
        choice = dict(zip(study.vary, picks, strict=True))
        settings = {name: study.vary[name][pick] for name, pick in choice.items()}
        try:
            cases.append((settings, _case(study, choice, admit)))
        except InvalidRequest as error:
            for fault in error.faults:
                failing.setdefault(fault, []).append(settings)
    if failing:
        raise InvalidRequest([_with_case(fault, hit, count) for fault, hit in failing.items()])
    return cases


def _case(study: StudyRequest, choice: dict[str, int], admit: Admit | None) -> ScheduleRequest:
    document = study.model_dump(include={"request"})["request"]
    sources: dict[str, str] = {}
    for name, pick in choice.items():
        for place in assign(document, name, study.vary[name][pick]):
            sources = {old: source for old, source in sources.items() if not _within(old, place)}
            sources[place] = pointer("vary", name, pick)
    for name, pick in choice.items():
        if pointer("vary", name, pick) not in sources.values():
            detail = "has no effect, because a later setting replaces it; put that one first"
            raise InvalidRequest([Fault(pointer("vary", name), detail)])
    # Cases share their draws, also when one replaces `uncertainty` as a whole.
    shared, own = study.request.get("uncertainty"), document.get("uncertainty")
    if isinstance(shared, dict) and isinstance(own, dict):
        own.setdefault("seed", shared.get("seed"))
    try:
        if admit:
            admit(document)
        return parse_request(document)
    except InvalidRequest as error:
        raise InvalidRequest([_in_study(fault, sources) for fault in error.faults]) from None


def _in_study(fault: Fault, sources: dict[str, str]) -> Fault:
    """Points at the varied value that is at fault, or else into the study's request."""
    for place, source in reversed(sources.items()):
        if _within(fault.pointer, place):
            return Fault(source + fault.pointer.removeprefix(place), fault.detail)
        if _within(place, fault.pointer):
            return Fault(source, f"{fault.pointer}: {fault.detail}")
    return Fault("#/request" + fault.pointer[1:], fault.detail)


def _within(inner: str, outer: str) -> bool:
    return f"{inner}/".startswith(f"{outer}/")


def _with_case(fault: Fault, hit: Sequence[Settings], count: int) -> Fault:
    """Names a case that shows the fault, unless the pointer does or every case has it."""
    if len(hit) == count or fault.pointer.startswith("#/vary/"):
        return fault
    return Fault(fault.pointer, f"{fault.detail} (in the case {json.dumps(hit[0])})")
