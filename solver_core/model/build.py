"""The whole model, put together from its parts."""

from dataclasses import dataclass

import linopy

from solver_core.assets import KINDS
from solver_core.assets.fleet import Fleet
from solver_core.model.balance import Connection, add_connection
from solver_core.model.bids import Curves, add_bids
from solver_core.model.draft import Draft
from solver_core.model.linear import Linear, total
from solver_core.model.network import NetworkModel, add_balance
from solver_core.model.reactive import with_reactive_support
from solver_core.model.reserve import Reserve, add_reserve
from solver_core.model.risk import add_objective
from solver_core.problem import Problem


@dataclass(frozen=True)
class PlantModel:
    draft: Draft
    fleets: list[Fleet]
    curves: Curves
    reserve: Reserve | None
    connection: Connection
    network: NetworkModel | None
    profit: Linear


def build_model(problem: Problem) -> PlantModel:
    with linopy.options:
        linopy.options["semantics"] = "v1"
        draft = Draft(problem)
        fleets = [fleet for add_kind in KINDS if (fleet := add_kind(draft))]
        fleets = with_reactive_support(draft, fleets)
        curves = add_bids(draft)
        reserve = add_reserve(draft, [fleet.holders for fleet in fleets if fleet.holders])
        connection = add_connection(draft, curves.cleared_mw, reserve)
        network = add_balance(draft, fleets, connection.export_mw)
        profit = total(part.profit for part in (*fleets, connection, reserve) if part)
        add_objective(draft, profit)
    return PlantModel(draft, fleets, curves, reserve, connection, network, profit)
