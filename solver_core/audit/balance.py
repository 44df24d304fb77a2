"""Audits the grid connection: the power balance, the settlement of deviations, and its limits."""

import numpy as np

from solver_core.assets.site import site_limits_mw
from solver_core.audit.findings import Findings
from solver_core.results.view import DOWN, UP, PlanView


def check(view: PlanView, findings: Findings) -> None:
    portfolio, subject = view.request.portfolio, findings.about("grid")
    export_mw, loss_mw, cleared_mw, surplus_mw, shortage_mw, backup_used_mw = map(
        view.grid,
        ("export_mw", "loss_mw", "cleared_mw", "surplus_mw", "shortage_mw", "backup_used_mw"),
    )
    injected_mw = sum(view.asset("power_mw", asset.id) for asset in portfolio.assets)
    subject.equal("the power balance", export_mw + loss_mw, injected_mw)
    if portfolio.network is None:
        subject.equal("having no losses without a network", loss_mw, 0)

    delivered_mw = view.reserve("delivered_mw").sum(axis=0)
    uncalled_mw = export_mw - delivered_mw[UP] + delivered_mw[DOWN]
    deviation_mw = surplus_mw - shortage_mw + backup_used_mw
    settled_mw = cleared_mw + view.grid("intraday_mw") + deviation_mw
    subject.equal("the market balance", uncalled_mw, settled_mw)
    subject.equal("either surplus or shortage", np.minimum(surplus_mw, shortage_mw), 0)
    subject.at_most("the backup bought", np.abs(backup_used_mw), view.decisions.backup_mw)
    if view.request.market.balanced and not findings.replay:
        planned_mw = np.abs(view.probability @ deviation_mw) * view.stage.open_steps
        subject.at_most("balanced", planned_mw, view.stage.rules.volume_step_mw or 0)

    callable_mw = (view.promised_mw - view.reserve("unbacked_mw")).sum(axis=0)
    highest_mw = np.maximum(export_mw, uncalled_mw + callable_mw[UP])
    lowest_mw = np.minimum(export_mw, uncalled_mw - callable_mw[DOWN])
    import_limit_mw, export_limit_mw = site_limits_mw(portfolio.grid, view.scenarios)
    subject.at_most("export_limit_mw", highest_mw, export_limit_mw)
    subject.at_most("import_limit_mw", -lowest_mw, import_limit_mw)
