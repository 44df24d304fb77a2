from typing import Annotated

from fastapi import APIRouter, Query

from app.formats.imports import ImportedSeries, ImportOptions, read_series
from app.http.bodies import Content
from app.http.openapi import FILE, problems

router = APIRouter(prefix="/v1/imports", tags=["imports"])

_BODY = {"required": True, "content": {"application/octet-stream": FILE}}


@router.post("", responses=problems(413, 415), openapi_extra={"requestBody": _BODY})
def import_series(options: Annotated[ImportOptions, Query()], content: Content) -> ImportedSeries:
    """Read a time series from a file's bytes. Nothing is stored."""
    return read_series(content, options)
