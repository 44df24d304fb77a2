"""The fees on what crosses the site's meter, which may differ by direction and be negative."""

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression, spread, total
from solver_core.assets.contribution import choose
from solver_core.assets.site import site_fees_per_mwh, site_limits_mw
from solver_core.model.builder import PlantBuilder

DIMS = ("scenario", "step")


def fees_per_h(
    model: PlantBuilder,
    export_mw: LinearExpression,
    over_import_mw: LinearExpression,
    over_export_mw: LinearExpression,
) -> LinearExpression:
    """imported ≥ max(0, −export). It pays the import fee, and export + imported the export fee.

    Where the fees add up to less than 0, importing and exporting at once would earn money. One
    meter cannot do both, so a switch chooses there. `over_*` is how far a limit gives way.
    """
    on_import, on_export = (
        xr.Variable(DIMS, fee) for fee in site_fees_per_mwh(model.problem.scenarios)
    )
    if not (on_import.values.any() or on_export.values.any()):
        return ZERO
    # Fees that cancel are one price on the net flow, which needs no splitting.
    split, rewarded = on_import + on_export != 0, on_import + on_export < 0
    most_in_mw, most_out_mw = _most_flow_mw(model) if rewarded.values.any() else (np.inf, np.inf)
    upper = np.inf if model.problem.limits_give_way else choose(rewarded, most_in_mw, np.inf)
    imported = model.add_variables(0, choose(split, upper, 0), dims=DIMS, name="grid_imported")
    exported = export_mw + imported
    model.add_constraints(exported >= 0, name="grid_pays_for_import", mask=split)
    if rewarded.values.any():
        importing = model.add_variables(
            0, rewarded * 1.0, dims=DIMS, name="grid_importing", integer=True
        )
        for name, rows in (
            ("imports", imported <= importing * most_in_mw + over_import_mw),
            ("exports", exported <= (1 - importing) * most_out_mw + over_export_mw),
        ):
            # As for a battery's direction, `lazy` lets a quick search round it to the net flow.
            model.add_constraints(rows, name=f"grid_{name}_only", mask=rewarded, lazy=True)
    return imported * on_import + exported * on_export


def _most_flow_mw(model: PlantBuilder) -> tuple[xr.Variable, xr.Variable]:
    """The most import and export. A connection far larger than its plant would blur the switch."""
    portfolio = model.problem.request.portfolio
    in_mw, out_mw = site_limits_mw(portfolio.grid, model.problem.scenarios)
    sizes = model.sizes(DIMS)
    net = model.everywhere(total(part.power_mw.sum(part.kind) for part in model.parts), *DIMS)
    weights, labels = net.stacked(sizes)
    lower, upper = (bound[labels] for bound in model.bounds())
    ends_mw = weights * np.where(weights == 0, 0, [lower, upper])
    lowest_mw = spread(net.constant, sizes) + ends_mw.min(axis=0).sum(axis=-1)
    highest_mw = spread(net.constant, sizes) + ends_mw.max(axis=0).sum(axis=-1)
    if portfolio.network is not None:
        # A feeder's losses come on top, and never match all the power that its assets can move.
        moved_mw = np.abs(ends_mw).max(axis=0).sum(axis=-1) + sum(
            spread(abs(part.power_mw.constant), model.sizes((part.kind, *DIMS))).sum(axis=0)
            for part in model.parts
        )
        lowest_mw, highest_mw = lowest_mw - moved_mw, highest_mw + moved_mw
    return (
        xr.Variable(DIMS, (-lowest_mw).clip(0, in_mw)),
        xr.Variable(DIMS, highest_mw.clip(0, out_mw)),
    )
