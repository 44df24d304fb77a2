"""JSON and YAML, read into the same plain values."""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from app.formats.errors import FormatError, TooLarge, quoted
from app.formats.text import Warn, decode

MAX_DEPTH = 32
MAX_ALIASED_VALUES = 2_000_000

_JSON_START = re.compile(r'\s*(\[|\{\s*["}])')
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,99})")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, object] = {
    **dict.fromkeys(["", "~", "null"]),
    **{"true": True, "false": False, ".nan": float("nan")},
    **{".inf": float("inf"), "+.inf": float("inf"), "-.inf": float("-inf")},
}
_HINTS = [
    (r"^```", "remove the lines of ```"),
    (r"^\s*(//|/\*)", "JSON has no comments, and YAML's open with #"),
    (r"^\t", "indent with spaces, not tabs"),
    ("\xa0", "the file holds no-break spaces, so retype the spaces there"),
]
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")
_TOO_DEEP = f"the document is nested more than {MAX_DEPTH} levels deep"


def load_document(data: bytes, *, warn: Warn | None = None) -> object:
    """A JSON or YAML file in any encoding, as dicts, lists, strings, numbers, booleans and None.

    YAML keys are always text, and so are `no`, `on`, `12:30`, `010` and dates.
    """
    text = decode(data, warn=warn)
    if not text.strip():
        raise FormatError("the document is empty")
    return parse_json(text) if _JSON_START.match(text) else _parse_yaml(text)


def parse_json(text: str) -> object:
    """JSON without repeated keys. NaN is let through, for validation to name its place."""
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise FormatError(
            f"invalid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from None
    except RecursionError:
        raise FormatError(_TOO_DEEP) from None
    except ValueError:
        raise FormatError("invalid JSON: a number has too many digits") from None
    _check_depth(document)
    if _SURROGATE.search(text) and not _is_unicode(json.dumps(document, ensure_ascii=False)):
        raise FormatError("invalid JSON: a \\u escape gives half of a character")
    return document


def _is_unicode(text: str) -> bool:
    return re.search(r"[\ud800-\udfff]", text) is None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise FormatError(f"the key {quoted(key)} appears twice in one object")
        mapping[key] = value
    return mapping


def _check_depth(document: object) -> None:
    level = [document]
    for _ in range(MAX_DEPTH):
        level = [
            child
            for parent in level
            if isinstance(parent, dict | list)
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    if level:
        raise FormatError(_TOO_DEEP)


def _parse_yaml(text: str) -> object:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        events = yaml.parse(text, loader)
        documents = [
            _YamlBuilder(events).value(next(events), 1)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except (yaml.YAMLError, UnicodeError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        hint = next((f"; {hint}" for sign, hint in _HINTS if re.search(sign, text, re.M)), "")
        raise FormatError(f"invalid YAML: {cause}{hint}") from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1:
        raise FormatError(f"the file holds {len(documents)} YAML documents; expected one")
    _check_depth(documents[0])
    return documents[0]


class _YamlBuilder:
    """Builds values from PyYAML's events, by YAML 1.2's rules.

    PyYAML's own loader follows YAML 1.1, where the key `on` is True and `1e3` is text. It also
    keeps the last of two equal keys, and sets no limit on aliases or depth.
    """

    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self._events = events
        self._anchors: dict[str | None, tuple[object, int]] = {}
        self._values = 0
        self._aliased_values = 0

    def value(self, event: Any, depth: int) -> object:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        before = self._values
        self._values += 1
        value: object
        if event.tag not in (None, *_TEXT_TAGS):
            raise _refusal(event, f"the tag {quoted(event.tag)} is not supported")
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _plain_scalar(event.value)
        elif depth > MAX_DEPTH:
            raise FormatError(_TOO_DEEP)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _children(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: yaml.AliasEvent) -> object:
        if event.anchor not in self._anchors:
            raise _refusal(event, f"the alias {quoted(event.anchor)} has no anchor before it")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased_values += size
        if self._aliased_values > MAX_ALIASED_VALUES:
            raise TooLarge(f"YAML aliases expand to more than {MAX_ALIASED_VALUES:,} values")
        return value

    def _mapping(self, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise _refusal(key, "a key must be text")
            if key.value in own:
                raise _refusal(key, f"the key {quoted(key.value)} appears twice in one mapping")
            value = self.value(next(self._events), depth + 1)
            if key.value != "<<" or key.style:
                own[key.value] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise _refusal(key, "`<<` merges only mappings")
                merged = source | merged
        return merged | own


def _plain_scalar(text: str) -> object:
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), text)


def _refusal(event: Any, cause: str) -> FormatError:
    return FormatError(f"invalid YAML at line {event.start_mark.line + 1}: {cause}")
