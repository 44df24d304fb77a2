"""Loads, and the customer reserve that their programmes sell."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.assets.audit import (
    Audit,
    Limit,
    reaches,
)
from solver_core.assets.findings import Findings
from solver_core.assets.load.demand_response import forecast_demand, responsive_demand
from solver_core.assets.load.reach import reach
from solver_core.assets.load.schema import Load, Programme
from solver_core.assets.view import DOWN, UP, View
from solver_core.base.fields import DIRECTIONS
from solver_core.base.series import Floats


def _check(view: View, loads: Sequence[Load], findings: Findings) -> None:
    demand = responsive_demand(view.setting, view.scenarios)
    by_load = demand.transpose("asset", "scenario", "step").values
    demand_mw = dict(zip(demand["asset"].values.tolist(), by_load, strict=True))
    with_reserve = [each for each in view.setting.plant.units(Programme) if each.reserve]
    for load in loads:
        responds = any(load.programme == programme.id for programme in with_reserve)
        _check_load(view, findings, load, demand_mw[load.id], responds)
    for programme in with_reserve:
        members = [load.id for load in loads if load.programme == programme.id]
        _check_response(view, findings, programme, members)
        _check_demand_behind_reserve(view, findings, programme, members)
        _check_contract(view, findings, programme, members)


def _check_load(
    view: View, findings: Findings, load: Load, demand_mw: Floats, responds: bool
) -> None:
    subject = findings.about(load.id, np.abs(demand_mw).max())
    power_mw, shed_mw, response_mw = (
        view.asset(name, load.id) for name in ("power_mw", "shed_mw", "response_mw")
    )
    baseline_mw = view.availability(load.id) * view.given("power_mw", asset=load.id)
    subject.equal("its forecast", view.asset("baseline_mw", load.id), baseline_mw)
    subject.equal("its price response", view.asset("demand_mw", load.id), demand_mw)
    subject.equal("serving what is left", -power_mw, demand_mw - shed_mw - response_mw)
    subject.at_most("never generating", power_mw, (-demand_mw).clip(min=0))
    subject.at_least("shedding being positive", shed_mw, 0)
    if not responds:
        subject.equal("having no customer reserve", response_mw, 0)
    reactive_mvar = power_mw * np.tan(np.arccos(load.power_factor))
    subject.equal("power_factor", view.asset("reactive_mvar", load.id), reactive_mvar, "Mvar")


def _drawn_mw(view: View, load: str) -> Floats:
    """The demand that a load could give up, which is none while it feeds in."""
    return view.asset("demand_mw", load).clip(min=0)


def _check_response(
    view: View, findings: Findings, programme: Programme, members: list[str]
) -> None:
    """Checks that the loads give what is asked × the response ratio, in proportion to demand."""
    called_mw = view.customers_called_mw(programme.id)
    ratio = view.given("response_ratio", programme=programme.id)
    response_mw = ratio * (called_mw[UP] - called_mw[DOWN])
    given_mw = sum(view.asset("response_mw", load) for load in members)
    findings.about(programme.id).equal("its loads giving the response", given_mw, response_mw)
    total_mw = sum(_drawn_mw(view, load) for load in members)
    for load in members:
        own_mw = view.asset("response_mw", load)
        share = _drawn_mw(view, load) / np.where(total_mw > 0, total_mw, 1)
        fair_mw = np.where(total_mw > 0, share * response_mw, own_mw)
        findings.about(load).equal("its share of the response", own_mw, fair_mw)


def _check_demand_behind_reserve(
    view: View, findings: Findings, programme: Programme, members: list[str]
) -> None:
    """Checks that customers hold as reserve only demand that they have and that is not shed."""
    held_mw = view.reserve("held_mw", holder=programme.id).sum(axis=0)
    engaged_mw = held_mw + view.own_use_mw(programme.id)
    total_mw = sum(_drawn_mw(view, load) for load in members)
    findings.about(programme.id).at_most("having customers", engaged_mw * (total_mw <= 0), 0)
    ratio = view.given("response_ratio", programme=programme.id).clip(min=1)
    share = ratio * engaged_mw[UP] / np.where(total_mw > 0, total_mw, 1)
    for load in members:
        demand_mw = _drawn_mw(view, load)
        given_up_mw = share * demand_mw + view.asset("shed_mw", load)
        findings.about(load).at_most("demand for up reserve", given_up_mw, demand_mw)


def _check_contract(
    view: View, findings: Findings, programme: Programme, members: list[str]
) -> None:
    assert programme.reserve is not None
    subject = findings.about(programme.id)
    contracted_mw, own_use_mw = (
        view.contracted_mw(programme.id),
        view.own_use_mw(programme.id),
    )
    held_mw = view.reserve("held_mw", holder=programme.id).sum(axis=0)
    subject.at_least("own use being positive", own_use_mw, 0)
    subject.at_most("its contracted reserve", held_mw + own_use_mw, contracted_mw)
    if findings.replay:
        return
    if view.setting.options.reserve_backing == "per_unit":
        by_product_mw = view.reserve("held_mw", holder=programme.id)
        subject.equal("holding alike in all scenarios", by_product_mw, by_product_mw[:, :, :1])
    if (agreed_mw := view.committed_mw(programme.id)) is not None:
        subject.equal("its commitment", contracted_mw, agreed_mw)
    elif contracted_mw.any():
        forecast = forecast_demand(view.setting, view.scenarios)
        forecast_mw = forecast.sel(asset=members).transpose("asset", "step").values.sum(axis=0)
        terms = programme.reserve
        subject.at_most("max_up_share", contracted_mw[UP], terms.max_up_share * forecast_mw)
        subject.at_most("max_down_share", contracted_mw[DOWN], terms.max_down_share * forecast_mw)


def _binding(view: View, loads: Sequence[Load]) -> Iterator[Limit]:
    offers = {each.id: each.reserve for each in view.setting.plant.units(Programme) if each.reserve}
    if not offers:
        return
    demand = forecast_demand(view.setting, view.scenarios)
    for programme, terms in offers.items():
        members = [load.id for load in loads if load.programme == programme]
        demand_mw = demand.sel(asset=members).sum("asset").to_numpy()
        shares = terms.max_up_share, terms.max_down_share
        for way, share, mw in zip(DIRECTIONS, shares, view.contracted_mw(programme), strict=True):
            meaning = f"all of its {way} reserve is contracted"
            reached = reaches(mw, share * demand_mw)
            yield programme, f"max_{way}_share", share, "× load", meaning, reached


AUDIT = Audit(_check, _binding, reach=reach)
