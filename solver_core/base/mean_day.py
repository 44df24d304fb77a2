"""The mean of a set of scenarios."""

import numpy as np
import xarray as xr


def mean_scenario(scenarios: xr.Dataset) -> xr.Dataset:
    """The probability-weighted mean of every series, as a set of one scenario."""
    probability = scenarios["probability"].values
    means = {
        name: (series.dims, np.tensordot(probability, series.values, 1)[None])
        for name in scenarios.data_vars
        for series in [scenarios.variables[name].transpose("scenario", ...)]
    }
    labels = {name: scenarios.variables[name] for name in scenarios.coords}
    return xr.Dataset(
        means | {"probability": (("scenario",), np.ones(1))},
        labels | {"scenario": np.array(["mean"], dtype=object)},
    )
