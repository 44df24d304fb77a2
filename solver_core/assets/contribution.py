"""What an asset kind hands to the market, network and risk code."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, Factor, LinearExpression, as_array, spread
from solver_core.assets.asset import Asset
from solver_core.base.fields import Direction


@dataclass(frozen=True)
class ReserveProviders:
    """The reserve that a kind holds and deploys, over (scenario, `dim`, leg, step).

    A held megawatt backs `firm_ratio` of an offer, and a deployed one delivers `response_ratio`.
    `most_mw` is an upper bound on `held_mw`, which bounds the offers in turn.
    """

    dim: str
    ids: Sequence[str]
    held_mw: LinearExpression
    deployed_mw: LinearExpression
    most_mw: Factor
    firm_ratio: Factor = 1
    response_ratio: Factor = 1
    own_use_mw: dict[Direction, LinearExpression] = field(default_factory=dict)
    contracted_mw: dict[Direction, LinearExpression] = field(default_factory=dict)


Leeway = Callable[[Mapping[str, LinearExpression]], LinearExpression]
"""Adds the rows for how much less a kind's units can inject, in any steps and with their reserve
still held. It gets the answers of the kinds before it by name, and returns its own by unit."""


@dataclass(frozen=True)
class Contribution:
    """All assets of one kind. `kind` is also the name of their dimension.

    `power_mw` and `reactive_mvar` are injections, with deployed reserve. The network is linearised
    around `typical_mw` and `typical_mvar`, a guess at them that needs no solve. `profit` is per
    scenario. `published` joins the dispatch under the names given. While `running` is 1, the
    network may ask for up to `max_mvar` more reactive power, either way.
    """

    kind: str
    assets: Sequence[Asset]
    power_mw: LinearExpression
    profit: LinearExpression = ZERO
    reactive_mvar: LinearExpression = ZERO
    max_mvar: Factor = 0
    running: LinearExpression = ZERO
    finish: Callable[[], None] | None = None
    """Adds rows that involve other kinds, once all of them are among the builder's `parts`."""
    typical_mw: Factor = 0
    typical_mvar: Factor = 0
    holders: ReserveProviders | None = None
    published: dict[str, LinearExpression] = field(default_factory=dict)
    devices: dict[str, tuple[LinearExpression, Sequence[str]]] = field(default_factory=dict)
    """What joins `Dispatch.devices`, each with its dimensions."""
    leeway: Leeway | None = None
    """Without it, deliverable bids do not let the kind follow the price."""
    memoryless: Factor = 0
    """1 for a unit whose power in one step leaves its other steps as free as before."""
    turning_price: Factor = np.nan
    """By unit and step, the price at which it pays to inject more; NaN where there is none."""

    @property
    def has_memory(self) -> bool:
        return not np.all(np.asarray(self.memoryless))


def along(dim: str, values: Iterable[float]) -> xr.Variable:
    return xr.Variable(dim, np.array(list(values), dtype=float))


def choose(condition: xr.Variable, chosen: Factor, otherwise: Factor) -> xr.Variable:
    parts = [as_array(part) for part in (condition, chosen, otherwise)]
    sizes = {dim: size for part in parts for dim, size in part.sizes.items()}
    flags, first, second = (spread(part, sizes) for part in parts)
    return xr.Variable(tuple(sizes), np.where(flags, first, second))


def smaller(first: xr.Variable, second: Factor) -> xr.Variable:
    return choose(first < second, first, second)


def larger(first: xr.Variable, second: Factor) -> xr.Variable:
    return choose(first > second, first, second)
