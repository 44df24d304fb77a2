"""Writes docs/reference/fields.md from the schema of the request bodies; `make docs` runs it."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.backtests.schemas import BacktestBody
from app.forecasts.schemas import ForecastBody
from app.portfolios.schemas import PortfolioBody
from app.schedules.schemas import NewSchedule
from app.settlements.schemas import SettlementBody
from app.studies.schemas import StudyBody
from solver_core.schema.presets import PRESETS

Node = dict[str, Any]

PAGE = Path(__file__).parent / "reference" / "fields.md"
BODIES: dict[str, type[BaseModel]] = {
    "Schedule": NewSchedule,
    "Stored portfolio": PortfolioBody,
    "Settlement": SettlementBody,
    "Study": StudyBody,
    "Backtest": BacktestBody,
    "Forecast": ForecastBody,
}
INTRODUCTION = """\
<!-- `make docs` writes this page from the schema. Change a field's description there. -->

# Fields of the requests

[request.md](request.md) explains how a request fits together, and a running service shows these
fields at `/docs`. Money is in `market.currency`. A [series](request.md#series) is one number, one
number per step, or a list of [points](#point). A field with a dash for its default may be left
out, and its meaning says what then holds; otherwise a list or a map is empty, and an object takes
its own defaults. A [preset](markets.md#presets) fills in only what a request leaves out.
"""
_SHORTEST_INHERITED = 5
_TYPES = {
    "integer": "whole number",
    "string": "text",
    "boolean": "true or false",
    "date-time": "time",
}


def set_by_presets() -> set[tuple[str, str]]:
    """The objects and fields whose default some preset replaces."""
    found = set()
    for preset in PRESETS.values():
        found |= {("Horizon", "timezone")} if preset.sets_timezone else set()
        for rule in preset.rules:
            for path in rule.values:
                part, _, name = path.rpartition(".")
                found.add(("ReserveProduct" if rule.products else part.title() or "Market", name))
    return found


def referred_to(node: Any) -> Iterator[str]:
    """The names of the objects that a part of a JSON schema refers to."""
    if isinstance(node, dict) and "$ref" in node:
        yield node["$ref"].rpartition("/")[2]
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from referred_to(child)


class Reference:
    """One section for each request, with a table for each object that it is the first to use."""

    def __init__(self) -> None:
        _, schema = models_json_schema([(model, "validation") for model in BODIES.values()])
        self._objects: dict[str, Node] = schema["$defs"]
        self._titles = {model.__name__: f"{title} request" for title, model in BODIES.items()}
        self._by_preset = set_by_presets()
        self._written: list[str] = []

    def page(self) -> str:
        contents = ", ".join(self._link(model.__name__) for model in BODIES.values())
        sections = [text for model in BODIES.values() for text in self._sections(model.__name__)]
        return "\n".join([INTRODUCTION, f"{contents}.\n", *sections])

    def _sections(self, name: str) -> Iterator[str]:
        if name in self._written or "properties" not in self._objects[name]:
            return
        yield self._section(name)
        self._written.append(name)
        for inner in referred_to(self._objects[name]):
            yield from self._sections(inner)

    def _section(self, name: str) -> str:
        node = self._objects[name]
        fields = node["properties"]
        lines = [f"## {self._titles[name]}" if name in self._titles else f"### {name}", ""]
        if "description" in node:
            lines += [" ".join(node["description"].split("\n\n")[0].split()), ""]
        if relative := self._closest_relative(name):
            shared = self._objects[relative]["properties"]
            lacking = ", ".join(f"`{field}`" for field in shared if field not in fields)
            fields = {field: one for field, one in fields.items() if shared.get(field) != one}
            but, more = f" but {lacking}" if lacking else "", ", and these" if fields else ""
            lines += [f"It has the fields of {self._link(relative)}{but}{more}.", ""]
        if fields:
            lines += ["| Field | Type | Default | Meaning |", "|---|---|---|---|"]
            for field, one in fields.items():
                cells = (
                    f"`{field}`",
                    self._type(one),
                    self._default(name, field),
                    one["description"],
                )
                lines.append(f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |")
            lines.append("")
        return "\n".join(lines)

    def _closest_relative(self, name: str) -> str | None:
        """An object above with many of the very same fields, which then need no repeating."""
        own = self._objects[name]["properties"]

        def shared(other: str) -> int:
            fields = self._objects[other]["properties"]
            return sum(own.get(field) == one for field, one in fields.items())

        closest = max(self._written, key=shared, default=None)
        return closest if closest and shared(closest) >= _SHORTEST_INHERITED else None

    def _default(self, name: str, field: str) -> str:
        node = self._objects[name]
        default = node["properties"][field].get("default")
        if field in node.get("required", ()):
            text = "required"
        elif default is None:
            return "-"
        else:
            text = f"`{default}`" if isinstance(default, str) else json.dumps(default)
        return f"{text}, or the preset's" if (name, field) in self._by_preset else text

    def _type(self, node: Node) -> str:
        if "$ref" in node:
            [name] = referred_to(node)
            return self._link(name) if "properties" in self._objects[name] else "any value"
        if forms := node.get("anyOf") or node.get("oneOf"):
            if "oneOf" in node and "Point" in referred_to(node):
                return "series"
            return " or ".join(self._type(form) for form in forms if form.get("type") != "null")
        if "enum" in node:
            return ", ".join(f"`{choice}`" for choice in node["enum"])
        if node["type"] == "array":
            return f"list of {self._type(node['items'])}"
        if node["type"] == "object":
            [values] = node.get("patternProperties", {}).values() or [node["additionalProperties"]]
            return f"map of {self._type(values)}" if isinstance(values, dict) else "object"
        kind = str(node.get("format", node["type"]))
        return _TYPES.get(kind, kind) + _range(node)

    def _link(self, name: str) -> str:
        title = self._titles.get(name, name)
        return f"[{title}](#{title.lower().replace(' ', '-')})"


def _range(node: Node) -> str:
    """The limits of a number, without the billion that bounds them all."""
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    limits = [
        f"{sign} {node[key]:g}" for key, sign in signs.items() if abs(node.get(key, 1e9)) < 1e9
    ]
    return f" {', '.join(limits)}" if limits else ""


if __name__ == "__main__":
    PAGE.write_text(Reference().page(), encoding="utf-8")
