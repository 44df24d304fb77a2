"""The rules of each asset kind. A plan with an asset of any other kind fails the audit."""

from typing import Protocol

from solver_core.audit import generators, loads, renewables, storages
from solver_core.audit.findings import Findings
from solver_core.readings import Readings
from solver_core.schema import portfolio


class Rules(Protocol):
    """A module that checks all assets of one kind."""

    PUBLISHED: tuple[str, ...]
    """What their dispatch must hold besides `power_mw` and `reactive_mvar`."""

    def check(self, readings: Readings, findings: Findings) -> None: ...


KINDS: dict[type[portfolio.Asset], Rules] = {
    portfolio.Generator: generators,
    portfolio.Renewable: renewables,
    portfolio.Storage: storages,
    portfolio.Load: loads,
}
