"""Collects the audit of each kind of asset."""

from typing import Any

from solver_core.assets.audit import Audit
from solver_core.results.view import PlanView
from solver_core.schema.portfolio import KINDS

AUDITS: dict[str, Audit[Any]] = {kind.name: kind.load("audit").AUDIT for kind in KINDS}


def asset_warnings(view: PlanView) -> list[str]:
    """What the kinds have to say about a dispatch, such as demand that it leaves unmet."""
    found: list[str] = []
    for kind, units in view.request.portfolio.by_kind:
        if warnings := AUDITS[kind.name].warnings:
            found += warnings(view, units)
    return found
