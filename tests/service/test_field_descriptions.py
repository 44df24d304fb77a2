"""Every field of every request explains itself, at `/docs` and in the manual."""

import pytest
from pydantic import TypeAdapter

from app.api import create_app
from docs.write_fields import PAGE, Reference, referred_to, set_by_presets
from solver_core.base.fields import Series


@pytest.fixture(scope="module")
def fields():
    """By object and name, the schema of each field that a request's body can hold."""
    document = create_app(None).openapi()
    objects = document["components"]["schemas"]
    waiting = [
        name
        for path, operations in document["paths"].items()
        for operation in operations.values()
        if not path.endswith("/export")  # Its body holds a file's options, and is no request.
        for name in referred_to(operation.get("requestBody"))
    ]
    reached = set()
    while waiting:
        reached.add(name := waiting.pop())
        waiting += set(referred_to(objects[name])) - reached
    return {
        (name, field): one
        for name in reached
        for field, one in objects[name].get("properties", {}).items()
    }


def test_every_field_has_a_description_of_its_own(fields):
    assert {("Storage", "capacity_mwh"), ("Column", "scale"), ("StudyBody", "vary")} < set(fields)
    of_any_series = TypeAdapter(Series).json_schema()["description"]
    empty = ("", of_any_series)
    assert [key for key, one in fields.items() if one.get("description", "").strip() in empty] == []


def test_a_field_that_a_preset_sets_says_so(fields):
    assert {("Market", "balanced"), ("Intraday", "lead_minutes")} < set_by_presets()
    assert [key for key in set_by_presets() if "preset" not in fields[key]["description"]] == []


def test_the_manuals_field_reference_is_up_to_date(fields):
    page = PAGE.read_text(encoding="utf-8")
    assert page == Reference().page(), "docs/reference/fields.md is out of date: run `make docs`"
    assert [key for key in fields if f"\n| `{key[1]}` |" not in page] == []
