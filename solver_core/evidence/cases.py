"""Expands a study into one checked request for each combination of its settings."""

import itertools
import json
import math
from collections.abc import Callable, Sequence
from typing import Any

from pydantic import ValidationError

from solver_core.errors import Fault, InvalidRequest, pointer
from solver_core.evidence.settings import assign
from solver_core.inputs import faults_of, parse_request
from solver_core.schema.evidence import Settings, StudyRequest
from solver_core.schema.request import ScheduleRequest

MAX_CASES = 500

Admit = Callable[[dict[str, Any]], None]


def parse_study(
    data: object, *, admit: Admit | None = None, max_cases: int = MAX_CASES
) -> StudyRequest:
    """A study whose every case is valid. Raises InvalidRequest.

    `admit` sees each case as plain JSON before it is parsed, and may refuse it for its size.
    """
    try:
        study = StudyRequest.model_validate(data)
    except ValidationError as error:
        raise InvalidRequest(faults_of(error)) from None
    count = math.prod(len(values) for values in study.vary.values())
    if count > max_cases:
        detail = f"makes {count} cases, and a study may have at most {max_cases}"
        raise InvalidRequest([Fault(pointer("vary"), detail)])
    study_cases(study, admit=admit)
    return study


def study_cases(
    study: StudyRequest, *, admit: Admit | None = None
) -> list[tuple[Settings, ScheduleRequest]]:
    """Every combination, the last setting changing fastest. Raises InvalidRequest."""
    combinations = list(itertools.product(*(range(len(values)) for values in study.vary.values())))
    cases = []
    failing: dict[Fault, list[Settings]] = {}
    for picks in combinations:
        choice = dict(zip(study.vary, picks, strict=True))
        settings = {name: study.vary[name][pick] for name, pick in choice.items()}
        try:
            cases.append((settings, _case(study, choice, admit)))
        except InvalidRequest as error:
            for fault in error.faults:
                failing.setdefault(fault, []).append(settings)
    if failing:
        count = len(combinations)
        raise InvalidRequest([_with_case(fault, hit, count) for fault, hit in failing.items()])
    return cases


def _case(study: StudyRequest, choice: dict[str, int], admit: Admit | None) -> ScheduleRequest:
    # Unset fields stay unset, so that presets and defaults follow the varied settings.
    document = study.request.model_dump(mode="json", exclude_unset=True)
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
    if study.request.uncertainty and isinstance(document["uncertainty"], dict):
        document["uncertainty"].setdefault("seed", study.request.uncertainty.seed)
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
