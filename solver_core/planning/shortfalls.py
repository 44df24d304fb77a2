"""Where a plan falls short: limits that gave way, awards not met, and the warnings for them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.assets.site import site_limits_mw
from solver_core.base.errors import Breach
from solver_core.base.series import Floats
from solver_core.model.build import PlantModel
from solver_core.model.network.limits import LIMITS
from solver_core.model.problem import Problem
from solver_core.planning.offer_warnings import offer_warnings
from solver_core.results.plan import Dispatch
from solver_core.schema.results import Decisions, Summary, UnmetAward

_NOTICEABLE = 1e-6
# The sign of the injections that press on a limit; either sign loads a line.
_PRESSED_BY = {
    "export_limit_mw": 1,
    "max_voltage_pu": 1,
    "import_limit_mw": -1,
    "min_voltage_pu": -1,
}


def breaches(model: PlantModel, solution: Floats) -> list[Breach]:
    """Every limit that gave way, the largest shortfall first."""
    problem = model.builder.problem
    names = problem.scenarios["scenario"].values
    context = _Context(model, solution)
    found = []
    for slack in model.builder.slacks:
        dims = ("scenario", "step") if slack.dim is None else ("scenario", "step", slack.dim)
        amounts = np.atleast_3d(slack.amount.value(solution, *dims))
        for scenario, step, index in np.argwhere(amounts > _NOTICEABLE / 10):
            owner = slack.owners[index]
            if model.network and (slack.limit, slack.unit) in LIMITS:
                owner = model.network.owner(slack.limit, scenario, step, context.watched[scenario])
            found.append(
                Breach(
                    owner=owner,
                    limit=slack.limit,
                    start=problem.timeline.starts[step],
                    scenario=str(names[scenario]),
                    shortfall=round(amounts[scenario, step, index], 9),
                    unit=slack.unit,
                    circumstances=context.limits_reached(scenario, step)
                    if slack.dim
                    else context.largest_flows(slack.limit, scenario, step),
                )
            )
    return sorted(found, key=lambda breach: -breach.shortfall)


@dataclass
class _Context:
    """What the rest of the plant does where a limit gives way. Read only when one has."""

    model: PlantModel
    solution: Floats

    @cached_property
    def watched(self) -> Floats:
        assert self.model.network is not None
        return self.model.network.read(self.solution)

    @cached_property
    def _export_mw(self) -> Floats:
        return self.model.connection.export_mw.value(self.solution, "scenario", "step")

    @cached_property
    def _power_mw(self) -> dict[str, Floats]:
        by_asset: dict[str, Floats] = {}
        for part in self.model.parts:
            values = part.power_mw.value(self.solution, part.kind, "scenario", "step")
            by_asset.update(zip((asset.id for asset in part.assets), values, strict=True))
        return by_asset

    def largest_flows(self, limit: str, scenario: int, step: int) -> str:
        """The assets that press hardest on a limit of the grid or the network."""
        sign = _PRESSED_BY.get(limit, 0)
        flows = [(power[scenario, step], name) for name, power in self._power_mw.items()]
        pressing = [(mw, name) for mw, name in flows if abs(mw) > _NOTICEABLE and mw * sign >= 0]
        largest = sorted(pressing, key=lambda flow: -abs(flow[0]))[:3]
        phrases = [
            f"{name} {'injects' if mw > 0 else 'draws'} {abs(mw):.4g} MW" for mw, name in largest
        ]
        return "while " + " and ".join(phrases) if phrases else ""

    def limits_reached(self, scenario: int, step: int) -> str:
        """What outside an asset holds it back."""
        problem = self.model.builder.problem
        most_in_mw, most_out_mw = site_limits_mw(problem.request.portfolio.grid, problem.scenarios)
        export_mw = self._export_mw[scenario, step]
        reached = [
            f"{name} of {limit_mw:g} MW"
            for name, limit_mw, flow_mw in (
                ("export_limit_mw", most_out_mw[scenario, step], export_mw),
                ("import_limit_mw", most_in_mw[scenario, step], -export_mw),
            )
            if flow_mw >= limit_mw - _NOTICEABLE
        ]
        if reached:
            return "with the grid at its " + " and its ".join(reached)
        return "with the network held within its limits" if self.model.network else ""


def unmet_awards(problem: Problem, decisions: Decisions, dispatch: Dispatch) -> list[UnmetAward]:
    """Fixed reserve offers that lack backing or delivery, and committed energy that is missed."""
    probability, timeline = problem.probability, problem.timeline
    unbacked = dispatch.reserve["unbacked_mw"].values
    undelivered = dispatch.reserve["undelivered_mw"].values
    awards = []
    for index, product in enumerate(problem.request.market.reserve_products):
        if product.id not in problem.fixed.reserve_mw:
            continue
        share = problem.given_for("call_share", "product", [product.id], "leg").values
        called = np.concatenate([share, -share], axis=1).clip(min=0)
        if product.direction == "down":
            called = called[:, ::-1]
        beyond = (undelivered[:, index] - called * unbacked[:, index]).clip(min=0)
        missing_mw = probability @ (unbacked[:, index] + beyond).sum(axis=1)
        missing_mwh = missing_mw * problem.setting.hours
        awards += [
            UnmetAward(
                product=product.id,
                start=timeline.starts[step],
                awarded_mw=problem.fixed.reserve_mw[product.id][step],
                shortfall_mw=missing_mw[step],
                penalty=missing_mwh[step] * product.non_delivery_penalty_per_mwh,
            )
            for step in np.flatnonzero(missing_mw > _NOTICEABLE)
        ]
    if problem.fixed.energy_mw is not None and not problem.stage.intraday:
        awards += _missed_energy(problem, decisions, dispatch)
    return awards


def _missed_energy(problem: Problem, decisions: Decisions, dispatch: Dispatch) -> list[UnmetAward]:
    """The penalty for missing an energy award is what the imbalance costs beyond the market.

    A position is in whole lots, so it is met if it is missed by no more than one.
    """
    price, shortage_price, surplus_price = (
        each.transpose("scenario", "step").values
        for each in (problem.market_price, *map(problem.given, ("shortage_price", "surplus_price")))
    )
    lot_mw = problem.request.market.volume_step_mw or 0
    shortage, surplus = dispatch.grid["shortage_mw"].values, dispatch.grid["surplus_mw"].values
    missed_mw = problem.probability @ (shortage + surplus)
    extra_cost = shortage * (shortage_price - price).clip(min=0)
    extra_cost += surplus * (price - surplus_price).clip(min=0)
    penalty = problem.probability @ extra_cost * problem.setting.hours
    return [
        UnmetAward(
            product="energy",
            start=decisions.bids[step].start,
            awarded_mw=problem.stage.position_mw[step],
            shortfall_mw=missed_mw[step],
            penalty=penalty[step],
        )
        for step in np.flatnonzero(missed_mw > lot_mw + _NOTICEABLE)
    ]


def shortfall_warnings(problem: Problem, decisions: Decisions, summary: Summary) -> list[str]:
    warnings = []
    for product in dict.fromkeys(award.product for award in summary.unmet_awards):
        missed = [award for award in summary.unmet_awards if award.product == product]
        warnings.append(
            f"The award of {product} is not met in full in {len(missed)} step(s) from "
            f"{missed[0].start:%Y-%m-%dT%H:%M:%SZ}: a shortfall of up to "
            f"{max(award.shortfall_mw for award in missed):.4g} MW, for an expected penalty of "
            f"{sum(award.penalty for award in missed):,.2f} {summary.currency}."
        )
    if summary.breaches:
        warnings.append(
            f"{len(summary.breaches)} limit(s) had to give way; the largest: "
            f"{summary.breaches[0].describe()}."
        )
    if summary.expected_shed_mwh > _NOTICEABLE:
        warnings.append(f"The plan sheds {summary.expected_shed_mwh:.3g} MWh of load on average.")
    return warnings + offer_warnings(problem, decisions)
