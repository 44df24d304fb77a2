"""Reads users' files, and writes results so that no file is ever left half written."""

import hashlib
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from app.cli.errors import CommandError, describe, printable
from solver_core.base.errors import InvalidRequest
from solver_core.results.plan import Plan
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.setting import day_timeline


def read_bytes(path: Path) -> bytes:
    """`-` is standard input."""
    return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()


def read_actuals(path: Path, request: ScheduleRequest) -> dict[str, Any]:
    """The files that actuals refer to must fit the schedule's currency, and its whole day."""
    day = day_timeline(request)
    horizon = {"start": day.start, "steps": day.steps, "step_minutes": day.step_minutes}
    known = {
        "horizon": horizon | {"timezone": day.zone.key},
        "market": {"currency": request.market.currency},
    }
    return dict(read_document(path, lambda actuals: known | {"actuals": actuals})["actuals"])


def read_document(
    path: Path, placed: Callable[[dict[str, Any]], dict[str, Any]] = dict
) -> dict[str, Any]:
    """A JSON or YAML object, with the files that it refers to read in once it is `placed`."""
    from app.formats.documents import load_document
    from app.formats.requests import resolve_files
    from app.formats.uploads import with_warnings

    warnings: list[str] = []
    try:
        document = load_document(read_bytes(path), warn=warnings.append)
        if isinstance(document, dict):
            document = resolve_files(placed(document), path.parent, warn=warnings.append)
    except InvalidRequest as error:
        raise CommandError(f"{path}: {describe(error)}") from error
    finally:
        # Now, since the solve may be long or refused; the result will repeat them.
        for warning in dict.fromkeys(warnings):
            warn(warning)
    if not isinstance(document, dict):
        raise CommandError(f"{path}: expected a JSON or YAML object with named fields")
    return with_warnings(document, warnings)


def read_plan(path: Path) -> Plan:
    from solver_core.results.archive import UnreadablePlan, plan_from_bytes

    if not path.exists():
        raise CommandError(f"{path}: no such file, and not the id of a job.")
    try:
        return plan_from_bytes(path.read_bytes())
    except UnreadablePlan as error:
        raise CommandError(f"{path}: {error} `vpp solve REQUEST -o FILE` saves one.") from error


def check_writable(path: Path) -> None:
    """Fails now, and not after a long solve whose result would be lost."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_dir():
        raise CommandError(f"{path} is a folder; name a file.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise CommandError(f"{path} cannot be written: permission denied.")


def write_file(path: Path, content: bytes | str) -> None:
    """`-` is standard output. Text is UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    if str(path) == "-":
        sys.stdout.buffer.write(data)
        return
    check_writable(path)
    if path.exists() and not path.is_file():
        # A pipe or a device is written to, never replaced.
        path.write_bytes(data)
        return
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def fingerprint(request: BaseModel) -> str:
    """Tells whether saved results belong to this request."""
    canonical = json.dumps(request.model_dump(mode="json", exclude_unset=True), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()


def warn(text: str) -> None:
    sys.stdout.flush()  # Keeps the order when both streams go to one file.
    print(f"warning: {printable(text)}", file=sys.stderr)


def announce(*paths: Path) -> None:
    for path in paths:
        if str(path) != "-":
            print(f"wrote {printable(str(path))}", file=sys.stderr)
