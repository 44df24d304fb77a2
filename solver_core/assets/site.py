"""The grid connection's limits and fees, which may change by step and by scenario."""

from typing import TYPE_CHECKING

import numpy as np

from solver_core.assets.setting import Grid
from solver_core.base.series import Floats

if TYPE_CHECKING:
    import xarray as xr

LIMITS = ("import_limit_mw", "export_limit_mw")
FEES = ("import_fee_per_mwh", "export_fee_per_mwh")


def site_limits_mw(grid: Grid, scenarios: "xr.Dataset") -> tuple[Floats, Floats]:
    """The import and export limits, each (scenario, step), and never above the grid's rating."""
    import_mw, export_mw = (
        np.minimum(_given(scenarios, name, np.inf), getattr(grid, name)) for name in LIMITS
    )
    return import_mw, export_mw


def site_fees_per_mwh(scenarios: "xr.Dataset") -> tuple[Floats, Floats]:
    """The fees on import and on export, each (scenario, step)."""
    on_import, on_export = (_given(scenarios, name, 0) for name in FEES)
    return on_import, on_export


def _given(scenarios: "xr.Dataset", name: str, default: float) -> Floats:
    """Reads a series of the connection. A plan of release 1.0 has none, and gets `default`."""
    if name not in scenarios:
        return np.full((scenarios.sizes["scenario"], scenarios.sizes["step"]), float(default))
    return np.asarray(scenarios.variables[name].transpose("scenario", "step").values, dtype=float)
