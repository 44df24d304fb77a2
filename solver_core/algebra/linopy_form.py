"""A model's families as a linopy model, for people who want to read it or solve it elsewhere."""

from collections.abc import Mapping

import linopy
import pandas as pd
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.csr import Grid

from solver_core.algebra.expressions import LinearExpression
from solver_core.algebra.families import Coordinates, Rows, Variables, matrix_of


def as_linopy(
    variables: Mapping[str, Variables],
    rows: Mapping[str, Rows],
    objective: LinearExpression | None,
) -> linopy.Model:
    """The model maximises `objective`. Its variables have the labels that they have here."""
    with linopy.options:
        linopy.options["semantics"] = "v1"
        model = linopy.Model(force_dim_names=True)
        for name, family in variables.items():
            indexes = _indexes(family.coordinates)
            lower, upper = (xr.DataArray(bound, indexes) for bound in (family.lower, family.upper))
            model.add_variables(lower, upper, name=name, integer=family.integer)
        columns = sum(family.labels.size for family in variables.values())
        for name, own in rows.items():
            matrix, grid = matrix_of([own], columns), Grid.from_coords(_indexes(own.coordinates))
            parts = (matrix, own.places, own.right_side, own.sign, grid)
            model.add_constraints(linopy.CSRConstraint(*parts, model), name=name, freeze=True)
        if objective is not None:
            coefficients, labels = objective.stacked({})
            data = xr.Dataset({"coeffs": (TERM_DIM, coefficients), "vars": (TERM_DIM, labels)})
            model.add_objective(linopy.LinearExpression(data, model), sense="max")
    return model


def _indexes(coordinates: Coordinates) -> list[pd.Index]:
    return [pd.Index(entries, name=dim) for dim, entries in coordinates.items()]
