"""Turns a JSON document into a request."""

from pydantic import ValidationError

from solver_core.errors import Fault, InvalidRequest, pointer
from solver_core.schema.portfolio import Portfolio
from solver_core.schema.request import ScheduleRequest

TAGS = ("<number>", "<list>", "<points>", "[key]")


def faults_of(error: ValidationError) -> list[Fault]:
    return [
        Fault(pointer(*(key for key in one["loc"] if key not in TAGS)), one["msg"])
        for one in error.errors()
    ]


def parse_portfolio(data: object) -> Portfolio:
    try:
        return Portfolio.model_validate(data)
    except ValidationError as error:
        raise InvalidRequest(faults_of(error)) from None


def parse_request(data: object) -> ScheduleRequest:
    try:
        return ScheduleRequest.model_validate(data)
    except ValidationError as error:
        raise InvalidRequest(faults_of(error)) from None
