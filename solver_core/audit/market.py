"""Audits the bids: they can be traded as published, keep earlier awards and clear by the rules."""

import numpy as np

from solver_core.assets.site import site_limits_mw
from solver_core.audit import offers
from solver_core.audit.findings import Findings, Subject, on_ticks
from solver_core.base.series import to_steps
from solver_core.results.view import PlanView
from solver_core.schema.request import Commitments
from solver_core.schema.results import BidPoint


def check(view: PlanView, findings: Findings) -> None:
    bids = findings.about("bids")
    bids.equal("the volume that its curve clears", view.grid("cleared_mw"), view.cleared_mw)
    intraday_mw = sum(volume_mw for volume_mw, _ in view.intraday_trades)
    bids.equal("its intraday trades", view.grid("intraday_mw"), intraday_mw)
    if findings.replay:
        return
    expected_mw = [bid.expected_volume_mw for bid in view.decisions.bids]
    bids.equal("its expected volume", expected_mw, view.probability @ view.bid_mw)
    commitments = view.request.commitments or Commitments()
    # An exchange is stricter than a solver, whatever the plant's size.
    _check_curves(view, Subject(findings, "bids", 1e-6), commitments)
    offers.check(view, findings, commitments)
    _check_backup(view, findings.about("backup"), commitments)


def _check_curves(view: PlanView, subject: Subject, commitments: Commitments) -> None:
    market, grid = view.stage.rules, view.request.portfolio.grid
    curves = [bid.points for bid in view.decisions.bids]
    counts = np.array([len(curve) for curve in curves])
    # Repeating a curve's last point gives all the same length: (point, 1, step).
    padded = [[curve[min(at, len(curve) - 1)] for curve in curves] for at in range(counts.max())]
    prices = np.array([[[point.price for point in row]] for row in padded])
    volumes_mw = np.array([[[point.volume_mw for point in row]] for row in padded])
    rising = np.count_nonzero(np.diff(prices, axis=0) > 0, axis=(0, 1))
    subject.equal("rising prices", rising + 1, counts, "points")
    subject.at_least("volume never falling with price", np.diff(volumes_mw, axis=0), 0)
    allowed = len(market.price_points) if market.price_points else market.bid_points
    guarded = view.stage.has_price_guards
    planned = _within_scenarios(view, curves) if guarded else counts
    subject.at_most("bid_points", planned, allowed, "points")
    if market.max_curve_points is not None:
        subject.at_most("max_curve_points", counts, market.max_curve_points, "points")
    if market.price_min is not None:
        subject.at_least("price_min", prices, market.price_min, "per MWh")
    if market.price_max is not None:
        subject.at_most("price_max", prices, market.price_max, "per MWh")
    subject.equal("price_step", prices, on_ticks(prices, market.price_step), "per MWh")
    names = {bid.market for bid in view.decisions.bids}
    if names != {"intraday" if view.stage.intraday else "day_ahead"}:
        subject.findings.add("bids", "they are for another market than the one that is open")
    if commitments.energy_mw is not None and not view.stage.intraday:
        awarded_mw = to_steps(commitments.energy_mw, view.timeline)
        subject.equal("its commitment", volumes_mw, awarded_mw)
        return
    if market.price_points:
        least, most = market.price_points[0], market.price_points[-1]
        strays = [
            [point.price for point in curve if not guarded or least <= point.price <= most]
            != market.price_points
            for curve in curves
        ]
        subject.equal("price_points", strays, 0, "curve")
    subject.equal("volume_step_mw", volumes_mw, on_ticks(volumes_mw, market.volume_step_mw))
    subject.equal("trading only open steps", volumes_mw * view.stage.open_steps, volumes_mw)
    held_mw = to_steps(commitments.energy_mw or 0.0, view.timeline)
    held_mw += sum(to_steps(each, view.timeline) for _, each, _ in view.request.intraday_held)
    import_mw, export_mw = (mw.max(axis=0) for mw in site_limits_mw(grid, view.scenarios))
    subject.at_most("export_limit_mw", volumes_mw, (export_mw - held_mw).clip(min=0))
    subject.at_most("import_limit_mw", -volumes_mw, (import_mw + held_mw).clip(min=0))


def _within_scenarios(view: PlanView, curves: list[list[BidPoint]]) -> list[int]:
    """Counts each curve's points among the scenarios' prices. Those cannot be price guards."""
    prices = view.given(view.stage.price_name)
    return [
        sum(least + 1e-9 < point.price < most - 1e-9 for point in curve)
        for curve, least, most in zip(curves, prices.min(axis=0), prices.max(axis=0), strict=True)
    ]


def _check_backup(view: PlanView, subject: Subject, commitments: Commitments) -> None:
    backup, bought_mw = view.request.market.backup, view.decisions.backup_mw
    if commitments.backup_mw is not None:
        subject.equal("its commitment", bought_mw, to_steps(commitments.backup_mw, view.timeline))
    elif backup is None:
        subject.equal("not being on offer", bought_mw, 0)
    elif backup.max_mw is not None:
        subject.at_most("max_mw", bought_mw, backup.max_mw)
