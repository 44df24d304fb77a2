"""A model's variables by their labels: the step of each, and its weight in an expression."""

import numpy as np

from solver_core.algebra.expressions import LinearExpression
from solver_core.base.series import Floats
from solver_core.model.build import PlantModel
from solver_core.solvers.highs import Indices, RowSet

NO_STEP = ABSENT = -1


def step_of_variables(model: PlantModel) -> Indices:
    """Of a model with one scenario."""
    builder = model.builder
    steps_along = {dim: [step for _, step in entries] for dim, entries in builder.dated.items()}
    steps_along["step"] = list(range(builder.problem.timeline.steps))
    steps = np.full(builder.variable_count, NO_STEP)
    for family in builder.variables.values():
        for dim in steps_along.keys() & family.dims:
            steps[np.moveaxis(family.labels, family.dims.index(dim), -1)] = steps_along[dim]
    return steps


def labels_in(model: PlantModel, other: PlantModel) -> Indices:
    """For each variable, its label in another model of the same day, or `ABSENT`."""
    mine, theirs = model.builder.variables, other.builder.variables
    found = np.full(model.builder.variable_count, ABSENT)
    for name in set(mine) & set(theirs):
        own, others = mine[name], theirs[name].labels
        for dim in model.builder.dated.keys() & own.dims:
            place = {entry: at for at, entry in enumerate(other.builder.dated[dim])}
            places = [place.get(entry, -1) for entry in model.builder.dated[dim]]
            axis = own.dims.index(dim)
            missing = np.full_like(others.take([0], axis), ABSENT)
            others = np.concatenate([others, missing], axis).take(places, axis)
        if others.shape == own.labels.shape:
            found[own.labels] = others
    return found


def steps_of_rows(rows: RowSet, step_of_column: Indices) -> tuple[Indices, Indices]:
    """The first and the last step among each row's columns."""
    row_of_entry = np.repeat(np.arange(len(rows)), np.diff(rows.matrix.indptr))
    steps = step_of_column[rows.matrix.indices]
    last = np.full(len(rows), NO_STEP)
    np.maximum.at(last, row_of_entry, steps)
    first = last.copy()
    np.minimum.at(first, row_of_entry, steps)
    return first, last


def coefficients_of(expression: LinearExpression, variables: int) -> Floats:
    """Of the expression summed over all its dimensions."""
    coefficients, labels = expression.stacked(expression.sizes)
    return np.bincount(labels.ravel(), coefficients.ravel(), variables).astype(float)
