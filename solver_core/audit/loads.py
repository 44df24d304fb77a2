"""Loads, and the customer reserve that their programmes sell."""

import numpy as np

from solver_core.audit.findings import Findings
from solver_core.demand_response import forecast_demand, responsive_demand
from solver_core.inputs.series import to_steps
from solver_core.readings import DOWN, UP, Array, Readings
from solver_core.schema.portfolio import Load, Programme

PUBLISHED: tuple[str, ...] = ("baseline_mw", "demand_mw", "shed_mw", "response_mw")


def check(readings: Readings, findings: Findings) -> None:
    portfolio = readings.request.portfolio
    if portfolio.loads:
        demand = responsive_demand(readings.request, readings.scenarios)
        by_load = demand.transpose("asset", "scenario", "step").values
        demand_mw = dict(zip(demand["asset"].values.tolist(), by_load, strict=True))
    with_reserve = [programme for programme in portfolio.programmes if programme.reserve]
    for load in portfolio.loads:
        responds = any(load.programme == programme.id for programme in with_reserve)
        _check_load(readings, findings, load, demand_mw[load.id], responds)
    for programme in with_reserve:
        members = [load.id for load in portfolio.loads if load.programme == programme.id]
        _check_response(readings, findings, programme, members)
        _check_demand_behind_reserve(readings, findings, programme, members)
        _check_contract(readings, findings, programme, members)


def _check_load(
    readings: Readings, findings: Findings, load: Load, demand_mw: Array, responds: bool
) -> None:
    subject = findings.about(load.id, demand_mw.max())
    power_mw, shed_mw, response_mw = (
        readings.asset(name, load.id) for name in ("power_mw", "shed_mw", "response_mw")
    )
    baseline_mw = readings.availability(load.id) * readings.given("power_mw", asset=load.id)
    subject.equal("its forecast", readings.asset("baseline_mw", load.id), baseline_mw)
    subject.equal("its price response", readings.asset("demand_mw", load.id), demand_mw)
    subject.equal("serving what is left", -power_mw, demand_mw - shed_mw - response_mw)
    subject.at_most("never generating", power_mw, 0)
    subject.at_least("shedding being positive", shed_mw, 0)
    if not responds:
        subject.equal("having no customer reserve", response_mw, 0)
    reactive_mvar = power_mw * np.tan(np.arccos(load.power_factor))
    subject.equal("power_factor", readings.asset("reactive_mvar", load.id), reactive_mvar, "Mvar")


def _check_response(
    readings: Readings, findings: Findings, programme: Programme, members: list[str]
) -> None:
    """What is asked, times the response ratio, comes from the loads in proportion to demand."""
    called_mw = readings.customers_called_mw(programme.id)
    ratio = readings.given("response_ratio", programme=programme.id)
    response_mw = ratio * (called_mw[UP] - called_mw[DOWN])
    given_mw = sum(readings.asset("response_mw", load) for load in members)
    findings.about(programme.id).equal("its loads giving the response", given_mw, response_mw)
    total_mw = sum(readings.asset("demand_mw", load) for load in members)
    for load in members:
        own_mw = readings.asset("response_mw", load)
        share = readings.asset("demand_mw", load) / np.where(total_mw > 0, total_mw, 1)
        fair_mw = np.where(total_mw > 0, share * response_mw, own_mw)
        findings.about(load).equal("its share of the response", own_mw, fair_mw)


def _check_demand_behind_reserve(
    readings: Readings, findings: Findings, programme: Programme, members: list[str]
) -> None:
    """Customers can give up only demand that they have and that is not shed, called or not."""
    held_mw = readings.reserve("held_mw", holder=programme.id).sum(axis=0)
    engaged_mw = held_mw + readings.own_use_mw(programme.id)
    total_mw = sum(readings.asset("demand_mw", load) for load in members)
    findings.about(programme.id).at_most("having customers", engaged_mw * (total_mw <= 0), 0)
    ratio = readings.given("response_ratio", programme=programme.id).clip(min=1)
    share = ratio * engaged_mw[UP] / np.where(total_mw > 0, total_mw, 1)
    for load in members:
        demand_mw = readings.asset("demand_mw", load)
        given_up_mw = share * demand_mw + readings.asset("shed_mw", load)
        findings.about(load).at_most("demand for up reserve", given_up_mw, demand_mw)


def _check_contract(
    readings: Readings, findings: Findings, programme: Programme, members: list[str]
) -> None:
    assert programme.reserve is not None
    subject = findings.about(programme.id)
    contracted_mw, own_use_mw = (
        readings.contracted_mw(programme.id),
        readings.own_use_mw(programme.id),
    )
    held_mw = readings.reserve("held_mw", holder=programme.id).sum(axis=0)
    subject.at_least("own use being positive", own_use_mw, 0)
    subject.at_most("its contracted reserve", held_mw + own_use_mw, contracted_mw)
    if findings.replay:
        return
    if readings.request.options.reserve_backing == "per_unit":
        by_product_mw = readings.reserve("held_mw", holder=programme.id)
        subject.equal("holding alike in all scenarios", by_product_mw, by_product_mw[:, :, :1])
    commitments = readings.request.commitments
    if commitments and (agreed := commitments.customer_reserve.get(programme.id)):
        agreed_mw = [[to_steps(way, readings.timeline)] for way in (agreed.up_mw, agreed.down_mw)]
        subject.equal("its commitment", contracted_mw, agreed_mw)
    elif contracted_mw.any():
        forecast = forecast_demand(readings.request, readings.scenarios)
        forecast_mw = forecast.sel(asset=members).transpose("asset", "step").values.sum(axis=0)
        terms = programme.reserve
        subject.at_most("max_up_share", contracted_mw[UP], terms.max_up_share * forecast_mw)
        subject.at_most("max_down_share", contracted_mw[DOWN], terms.max_down_share * forecast_mw)
