"""Reading the day-ahead decisions and the dispatch out of a solution of the model."""

from itertools import compress

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import LinearExpression, spread
from solver_core.base.series import Floats
from solver_core.model.build import PlantModel
from solver_core.model.offers import Block
from solver_core.results.plan import Dispatch
from solver_core.schema.market import DIRECTIONS, Direction, ReserveProduct
from solver_core.schema.results import (
    Bid,
    BidPoint,
    Decisions,
    OfferStep,
    ReserveBacking,
    ReserveOffer,
)

# A milliwatt: drops the solver's rounding noise and nothing else.
_DECIMALS = 9
# What HiGHS lets a row be off by.
_SOLVER_NOISE_MW = 1e-6
_LEG_DIMS = ("scenario", "product", "direction", "step")


class Readout:
    def __init__(self, model: PlantModel, solution: Floats) -> None:
        """`solution` holds a value for each of the model's variable labels."""
        self._model, self._solution = model, solution
        self._problem = problem = model.builder.problem
        self._holders = [part.holders for part in model.parts if part.holders]
        holders = problem.request.portfolio.holders
        self._holder_rows = {holder.id: row for row, holder in enumerate(holders)}
        self._products = [product.id for product in problem.request.market.reserve_products]
        self._coords = {
            "scenario": problem.scenarios["scenario"].values,
            "step": np.arange(problem.timeline.steps),
        }
        self.dispatch = Dispatch(self._assets(), self._reserve(), self._grid(), self._devices())

    def read(self, expression: LinearExpression, *dims: str) -> Floats:
        values = self._model.builder.everywhere(expression, *dims).value(self._solution, *dims)
        return np.round(values, _DECIMALS) + 0.0

    def decisions(self) -> Decisions:
        options, fixed = self._problem.request.options, self._problem.fixed
        assets = self.dispatch.assets
        on = {}
        if options.commitment == "day_ahead" and "on" in assets:
            rows = zip(assets["asset"].values, assets["on"].values[0], strict=True)
            on = {str(name): (row > 0).tolist() for name, row in rows if not np.isnan(row[0])}
        per_unit = self._unit_reserve() if options.reserve_backing == "per_unit" else {}
        return Decisions(
            bids=self._bids(),
            reserves=self._offers(),
            backup_mw=self.read(self._model.connection.backup_mw, "step").tolist(),
            customer_reserve_mw={
                name: {
                    way: self.read(contracted, group.dim, "step")[row].tolist()
                    for way, contracted in group.contracted_mw.items()
                }
                for group in self._holders
                if group.contracted_mw
                for row, name in enumerate(group.ids)
            },
            # A replay may fall short of what was decided, which changes nothing that was decided.
            unit_reserve_mw=fixed.unit_reserve_mw or per_unit,
            on=fixed.on or on,
        )

    def _assets(self) -> xr.Dataset:
        parts = self._model.parts
        ids = [asset.id for part in parts for asset in part.assets]
        shape = (len(self._coords["scenario"]), len(ids), len(self._coords["step"]))
        quantities = {name: np.full(shape, np.nan) for name in ("power_mw", "reactive_mvar")}
        first = 0
        for part in parts:
            own = slice(first, first + len(part.assets))
            first = own.stop
            injection = {"power_mw": part.power_mw, "reactive_mvar": part.reactive_mvar}
            for name, expression in (injection | part.published).items():
                values = quantities.setdefault(name, np.full(shape, np.nan))
                values[:, own] = self.read(expression, "scenario", part.kind, "step")
        kinds = [part.kind for part in parts for _ in part.assets]
        return xr.Dataset(
            {name: (("scenario", "asset", "step"), values) for name, values in quantities.items()},
            {**self._coords, "asset": _labels(ids), "kind": ("asset", _labels(kinds))},
        )

    def _devices(self) -> xr.Dataset:
        quantities = {
            name: (dims, self.read(expression, *dims))
            for part in self._model.parts
            for name, (expression, dims) in part.devices.items()
        }
        return xr.Dataset(quantities, self._coords)

    def _by_product(self, by_leg: Floats) -> Floats:
        """(..., leg, step) spread to (..., product, direction, step)."""
        spread_out = np.zeros((*by_leg.shape[:-2], len(self._products), 2, by_leg.shape[-1]))
        for index, leg in enumerate(self._problem.legs):
            place = self._products.index(leg.product.id), DIRECTIONS.index(leg.direction)
            spread_out[(..., *place, slice(None))] = by_leg[..., index, :]
        return spread_out

    def _reserve(self) -> xr.Dataset:
        scenarios, steps = (len(labels) for labels in self._coords.values())
        names = list(self._holder_rows)
        held, deployed = np.zeros((2, scenarios, len(names), len(self._products), 2, steps))
        own_use = np.zeros((scenarios, len(names), 2, steps))
        for group in self._holders:
            listed = [name in self._holder_rows for name in group.ids]
            rows = [self._holder_rows[name] for name in compress(group.ids, listed)]
            for table, expression in ((held, group.held_mw), (deployed, group.deployed_mw)):
                by_leg = self.read(expression, "scenario", group.dim, "leg", "step")
                table[:, rows] = self._by_product(by_leg[:, listed])
            for way, expression in group.own_use_mw.items():
                used = self.read(expression, "scenario", group.dim, "step")
                own_use[:, rows, DIRECTIONS.index(way)] = used[:, listed]
        by_holder = ("scenario", "holder", "product", "direction", "step")
        quantities = {
            "held_mw": (by_holder, held),
            "deployed_mw": (by_holder, deployed),
            "own_use_mw": (("scenario", "holder", "direction", "step"), own_use),
        }
        for name in ("delivered_mw", "undelivered_mw", "unbacked_mw"):
            expression = getattr(self._model.reserve, name, LinearExpression.of(0))
            by_leg = self.read(expression, "scenario", "leg", "step")
            quantities[name] = (_LEG_DIMS, self._by_product(by_leg))
        coords = {
            "holder": _labels(names),
            "product": _labels(self._products),
            "direction": list(DIRECTIONS),
        }
        return xr.Dataset(quantities, self._coords | coords)

    def _grid(self) -> xr.Dataset:
        connection, network = self._model.connection, self._model.network
        expressions = {
            "export_mw": connection.export_mw,
            "loss_mw": network.loss_mw if network else LinearExpression.of(0),
            "cleared_mw": self._model.position.day_ahead_mw,
            "intraday_mw": self._model.position.intraday_mw,
            "surplus_mw": connection.surplus_mw,
            "shortage_mw": connection.shortage_mw,
            "backup_used_mw": connection.backup_used_mw,
        }
        dims = ("scenario", "step")
        quantities = {name: (dims, self.read(each, *dims)) for name, each in expressions.items()}
        # At a single imbalance price an unfinished search may leave some of both.
        both_mw = np.minimum(quantities["surplus_mw"][1], quantities["shortage_mw"][1])
        for name in ("surplus_mw", "shortage_mw"):
            quantities[name] = (dims, quantities[name][1] - both_mw)
        return xr.Dataset(quantities, self._coords)

    def _bids(self) -> list[Bid]:
        curves, edges = self._model.curves, self._problem.timeline.edges
        # Rounding noise must not let a volume fall as the price rises.
        volumes = np.maximum.accumulate(self.read(curves.volume_mw, "step", "point"), axis=1)
        cleared_mw = self.read(curves.cleared_mw + self._model.resale.resold_mw, "scenario", "step")
        expected = self._problem.probability @ cleared_mw
        return [
            Bid(
                start=edges[step],
                end=edges[step + 1],
                points=[
                    BidPoint(price=price, volume_mw=volume)
                    for price, volume in zip(prices, volumes[step], strict=False)
                ],
                expected_volume_mw=round(expected[step], _DECIMALS) + 0.0,
                market="intraday" if self._problem.stage.intraday else "day_ahead",
            )
            for step, prices in enumerate(curves.prices)
        ]

    def _offers(self) -> list[ReserveOffer]:
        reserve, edges = self._model.reserve, self._problem.timeline.edges
        if reserve is None:
            return []
        held = self.dispatch.reserve["held_mw"].values
        names = self.dispatch.reserve["holder"].values
        firm = self._firm_ratios()
        backing = np.tensordot(self._problem.probability, held, 1) * firm[:, None, None, None]
        offers = []
        volumes_mw = self.read(reserve.offers.volume_mw, "block", "level")
        resale_mw = self.read(self._model.resale.rule_mw, "product", "step", "level")
        for block, by_level_mw in zip(reserve.offers.blocks, volumes_mw, strict=True):
            product, steps = block.product, block.steps
            row = self._products.index(product.id)
            means = backing[:, row][..., steps].mean(axis=-1)
            ladder = _ladder(block, by_level_mw, resale_mw[row, steps], self._problem.probability)
            offers.append(
                ReserveOffer(
                    product=product.id,
                    direction=product.direction,
                    start=edges[steps.start],
                    end=edges[steps.stop],
                    volume_mw=round(sum(step.volume_mw for step in ladder), _DECIMALS),
                    price=ladder[0].price if ladder else product.offer_price,
                    steps=ladder,
                    break_even_price=None,
                    backing=[
                        ReserveBacking(
                            asset=names[holder],
                            direction=DIRECTIONS[way],
                            volume_mw=round(means[holder, way], _DECIMALS),
                        )
                        for holder, way in zip(*np.nonzero(means > 1e-8), strict=True)
                    ],
                )
            )
        return offers

    def _firm_ratios(self) -> Floats:
        ratios: dict[str, float] = {}
        for group in self._holders:
            by_member = spread(group.firm_ratio, {group.dim: len(group.ids)})
            ratios.update(zip(group.ids, by_member, strict=True))
        return np.array([ratios.get(name, 0.0) for name in self._holder_rows])

    def _unit_reserve(self) -> dict[str, dict[str, dict[Direction, list[float]]]]:
        held = self.dispatch.reserve["held_mw"]
        by_holder = dict(zip(held["holder"].values, held.values[0], strict=True))
        products = self._problem.request.market.reserve_products
        return {
            name: {
                product.id: {
                    way: by_holder[name][index, DIRECTIONS.index(way)].tolist()
                    for way in product.directions
                }
                for index, product in enumerate(products)
            }
            for group in self._holders
            for name in group.ids
            if name in by_holder
        }


def _ladder(
    block: Block, volumes_mw: Floats, resale_mw: Floats, probability: Floats
) -> list[OfferStep]:
    """The steps that have a volume. `resale_mw` is over (step, level)."""
    ladder = []
    for level, (price, volume_mw) in enumerate(zip(block.prices, volumes_mw, strict=False)):
        if block.decided is None:
            volume_mw = _tradable_mw(volume_mw, block.product)
        if volume_mw > 0:
            ladder.append(
                OfferStep(
                    price=price,
                    volume_mw=volume_mw,
                    award_probability=round(float(probability @ block.wins[:, level]), _DECIMALS),
                    resale_mw=resale_mw[:, level].tolist() if resale_mw[:, level].any() else [],
                )
            )
    return ladder


def _tradable_mw(volume_mw: float, product: ReserveProduct) -> float:
    """The offer without the solver's tolerance, which an exchange would not forgive."""
    if product.step_mw:
        return round(round(volume_mw / product.step_mw) * product.step_mw, _DECIMALS) + 0.0
    exact = (size for size in (0.0, product.min_mw) if abs(volume_mw - size) <= _SOLVER_NOISE_MW)
    return next(exact, volume_mw)


def _labels(names: list[str]) -> np.typing.NDArray[np.str_]:
    return np.array(names, dtype=str)
