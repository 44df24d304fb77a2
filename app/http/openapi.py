"""The parts of the OpenAPI document that FastAPI cannot see in a route's signature."""

import json
from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.http.errors import PROBLEM_JSON
from app.problems import ProblemDocument

_SCHEMAS = "#/components/schemas/"
_MEANINGS = {
    401: "No valid API key.",
    403: "The key may only read, or the service has no keys and the caller is not local.",
    404: "It does not exist, or is another tenant's.",
    409: "Its state does not allow this.",
    413: "The body is too large.",
    415: "The body's encoding is not supported.",
    422: "The request is invalid; `errors` lists every fault.",
    429: "The tenant has too many jobs waiting.",
    503: "The database is unavailable.",
}
FILE = {"schema": {"type": "string", "format": "binary"}}

Responses = dict[int | str, dict[str, Any]]

_bodies: list[type[BaseModel]] = [ProblemDocument]


def problems(*statuses: int) -> Responses:
    content = {PROBLEM_JSON: {"schema": {"$ref": _SCHEMAS + ProblemDocument.__name__}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def answers(example: object, status: int = 200) -> Responses:
    # As text until `complete`, since FastAPI would drop its nulls.
    return {status: {"content": {"application/json": {"example": json.dumps(example)}}}}


def lists(item: object) -> Responses:
    return answers({"items": [item], "next": None})


def takes(model: type[BaseModel], example: object) -> dict[str, Any]:
    """`openapi_extra` for a route that reads a `Document`."""
    _bodies.append(model)
    body = {"schema": {"$ref": _SCHEMAS + model.__name__}, "example": example}
    return {"requestBody": {"required": True, "content": {"application/json": body}}}


def complete(app: FastAPI) -> dict[str, Any]:
    """FastAPI's document, with the bodies above and the API key."""
    if app.openapi_schema is None:
        document = FastAPI.openapi(app)
        _, bodies = models_json_schema(
            [(model, "validation") for model in _bodies], ref_template=_SCHEMAS + "{model}"
        )
        components = document["components"]
        components["schemas"] |= bodies["$defs"]
        components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"key": []}, {}]
        for body in _response_bodies(document):
            if "example" in body:
                body["example"] = json.loads(body["example"])
    return FastAPI.openapi(app)


def _response_bodies(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for operations in document["paths"].values():
        for operation in operations.values():
            for response in operation["responses"].values():
                yield from response.get("content", {}).values()
