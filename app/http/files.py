"""Answers that are files."""

from urllib.parse import quote

from fastapi import Response
from fastapi.responses import HTMLResponse

from app.report import REPORT_CSP


def report_page(html: str) -> HTMLResponse:
    return HTMLResponse(html, headers={"Content-Security-Policy": REPORT_CSP})


def download(content: bytes, media_type: str, filename: str) -> Response:
    disposition = f'attachment; filename="{quote(filename, safe="")}"'
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
