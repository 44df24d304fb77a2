"""The whole model, put together from its parts."""

from dataclasses import dataclass

import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression, total
from solver_core.assets.contribution import Contribution
from solver_core.model.balance import Connection, add_connection
from solver_core.model.bids import Curves, add_bids
from solver_core.model.builder import PlantBuilder
from solver_core.model.day_so_far import keep_to_day_so_far
from solver_core.model.delivery import deliver_position
from solver_core.model.kinds import add_assets
from solver_core.model.network.feeder import NetworkModel, add_balance
from solver_core.model.network.reactive import with_reactive_support
from solver_core.model.position import Position, add_position
from solver_core.model.problem import Problem
from solver_core.model.resale import Resale, add_resale
from solver_core.model.reserve import Reserve, add_reserve
from solver_core.model.risk import add_objective
from solver_core.model.witness import Witness, add_witness
from solver_core.network.circuit import Circuit


@dataclass(frozen=True)
class PlantModel:
    builder: PlantBuilder
    parts: list[Contribution]
    curves: Curves
    reserve: Reserve | None
    resale: Resale
    position: Position
    connection: Connection
    network: NetworkModel | None
    witness: Witness | None
    profit: LinearExpression

    @property
    def profit_estimate(self) -> LinearExpression:
        """For stores alone: what the bids earn on average, less what their witness costs."""
        if self.witness is None or self.witness.running_profit is None:
            return ZERO
        probability = xr.Variable("scenario", self.builder.problem.probability)
        return (self.position.profit * probability).sum("scenario") + self.witness.running_profit


def build_model(problem: Problem) -> PlantModel:
    model = PlantBuilder(problem)
    parts, others = add_assets(model, problem.request.portfolio)
    lines = problem.request.portfolio.network
    circuit = Circuit(lines) if lines else None
    parts = with_reactive_support(model, circuit, parts)
    curves = add_bids(model, parts)
    reserve = add_reserve(model, [part.holders for part in parts if part.holders])
    resale = add_resale(model, reserve.offers) if reserve else Resale()
    position = add_position(model, curves, resale.resold_mw)
    connection = add_connection(model, position.day_ahead_mw + position.intraday_mw, reserve)
    network = add_balance(model, circuit, parts, reserve, connection.export_mw)
    witness = add_witness(model, parts, curves, reserve, network, connection.traded_mw)
    parts = [*parts, *others]
    profit = total(part.profit for part in (*parts, position, connection, reserve) if part)
    if elapsed := problem.request.elapsed:
        profit += sum(elapsed.profit_breakdown.values())
    deliver_position(model, parts, connection)
    keep_to_day_so_far(model, parts)
    add_objective(model, profit)
    return PlantModel(
        model, parts, curves, reserve, resale, position, connection, network, witness, profit
    )
