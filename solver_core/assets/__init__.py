"""One module per asset kind. Each adds its own rows and returns a `Fleet`."""

from collections.abc import Callable

from solver_core.assets.fleet import Fleet
from solver_core.assets.generator import add_generators
from solver_core.assets.load import add_loads
from solver_core.assets.renewable import add_renewables
from solver_core.assets.storage import add_storages
from solver_core.model.draft import Draft

# In the order of `Portfolio.assets`. Each returns None when the portfolio has none of its kind.
KINDS: tuple[Callable[[Draft], Fleet | None], ...] = (
    add_generators,
    add_renewables,
    add_storages,
    add_loads,
)
