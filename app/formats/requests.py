"""Requests that refer to files. Only the command line resolves them; the API never opens a path.

`{"file": ...}` in place of a series is a file to import, in place of a backtest's `history` a
table, and anywhere else a JSON or YAML file to include, or a table that is a list.
"""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from app.formats import lists
from app.formats.conversion import SeriesSlot
from app.formats.documents import load_document
from app.formats.errors import FormatError
from app.formats.headings import ListReference
from app.formats.needed import needed_at, timeline_at
from app.formats.places import Place, entry_fields, holds_sessions, is_reference, quantity_at
from app.formats.references import FileReference, HistoryFile, series_points
from app.formats.text import Warn
from solver_core.base.errors import Fault, InvalidRequest, pointer

MAX_INCLUDE_DEPTH = 5


def resolve_files(document: object, folder: Path, *, warn: Warn | None = None) -> Any:
    """The document with every reference replaced. A path counts from the file that names it."""
    resolver = _Resolver(warn or (lambda _: None))
    resolved = resolver.include(document, (), folder, 0)
    for holder, name, place, series_folder in resolver.series:
        holder[name] = resolver.read(holder[name], place, series_folder, resolved)
    if resolver.faults:
        raise InvalidRequest(resolver.faults)
    return resolved


class _Resolver:
    """Includes come first, since series and sessions need the horizon and the currency."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self.faults: list[Fault] = []
        self.series: list[tuple[dict[str, Any], str, Place, Path]] = []

    def include(self, value: Any, place: Place, folder: Path, depth: int) -> Any:
        if isinstance(value, list):
            return [
                self.include(item, (*place, at), folder, depth) for at, item in enumerate(value)
            ]
        if not isinstance(value, dict):
            return value
        if is_reference(value, place):
            return self._included(value, place, folder, depth)
        copy = dict(value)
        for name, child in value.items():
            below = (*place, name)
            if is_reference(child, below) and _is_timed(child, below):
                self.series.append((copy, name, below, folder))
            else:
                copy[name] = self.include(child, below, folder, depth)
        return copy

    def _included(self, reference: dict[str, Any], place: Place, folder: Path, depth: int) -> Any:
        path = folder / reference["file"]
        try:
            if path.suffix.lower() in lists.SUFFIXES:
                settings, warn = (
                    ListReference.model_validate(reference),
                    self._about(reference["file"]),
                )
                return lists.read_list(_read(path), settings, entry_fields(place), warn)
            if len(reference) > 1:
                raise FormatError("no series belongs here, so `file` must stand alone")
            if depth == MAX_INCLUDE_DEPTH:
                raise FormatError(f"files include each other over {MAX_INCLUDE_DEPTH} levels deep")
            document = load_document(_read(path), warn=self._about(reference["file"]))
        except ValidationError as error:
            self.faults += [
                Fault(pointer(*place, *one["loc"]), one["msg"]) for one in error.errors()
            ]
            return reference
        except FormatError as error:
            self.faults.append(Fault(pointer(*place), f"{path}: {error}"))
            return reference
        return self.include(document, place, path.parent, depth + 1)

    def _about(self, name: str) -> Warn:
        shown = Path(name).name if Path(name).is_absolute() else name
        return lambda text: self._warn(f"{shown}: {text}")

    def read(self, given: dict[str, Any], place: Place, folder: Path, document: Any) -> Any:
        path, warn = folder / given["file"], self._about(given["file"])
        try:
            needed = needed_at(place, document)
            if holds_sessions(place):
                settings = ListReference.model_validate(given)
                return lists.read_sessions(_read(path), settings, needed, warn)
            reference = FileReference.model_validate(given)
            if (quantity := quantity_at(place)) is None:
                history = HistoryFile(_read(path), reference, needed, warn)
                for part in ("forecasts", "actuals"):
                    if part in document:
                        document[part] = self._sources(document[part], (part,), history, document)
                return history.plain()
            return series_points(
                _read(path), reference, _slot(quantity, place, document), warn, needed
            )
        except ValidationError as error:
            self.faults += [
                Fault(pointer(*place, *one["loc"]), one["msg"]) for one in error.errors()
            ]
        except FormatError as error:
            option = [error.option] if error.option else []
            self.faults.append(Fault(pointer(*place, *option), f"{path}: {error}"))
        return given

    def _sources(self, source: object, place: Place, history: HistoryFile, document: Any) -> object:
        """The columns that a backtest takes from its history, each in its field's unit."""
        if quantity := quantity_at(place):
            try:
                return history.converted(source, _slot(quantity, place, document))
            except FormatError as error:
                self.faults.append(Fault(pointer(*place), str(error)))
        elif isinstance(source, dict):
            return {
                name: self._sources(child, (*place, name), history, document)
                for name, child in source.items()
            }
        return source


def _is_timed(reference: dict[str, Any], place: Place) -> bool:
    """Whether a file is a series, a history or a table of sessions."""
    is_table = Path(reference["file"]).suffix.lower() in lists.SUFFIXES
    return place == ("history",) or bool(quantity_at(place)) or (is_table and holds_sessions(place))


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise FormatError(getattr(error, "strerror", None) or str(error), "file") from None


def _slot(quantity: str, place: Place, document: Any) -> SeriesSlot:
    """What the request says of a series. A settlement's actuals come with no request."""
    request = document.get("request", document) if isinstance(document, dict) else None
    if not isinstance(request, dict) or "horizon" not in request:
        return SeriesSlot(quantity)
    market = request.get("market", {})
    currency = market.get("currency", "EUR") if isinstance(market, dict) else None
    return SeriesSlot(quantity, currency, timeline_at(place, document))
