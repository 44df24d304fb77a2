"""Builds the example twice at once: each operation is repeated by linopy's own arithmetic."""

import operator
from functools import cache

import linopy
import numpy as np
import pytest
import xarray as xr
from scipy import sparse

from solver_core import linopy_model, parse_request
from solver_core.algebra.builder import ModelBuilder
from solver_core.algebra.expressions import LinearExpression
from solver_core.examples import paper_plant
from solver_core.inputs import prepare
from solver_core.model.build import build_model
from solver_core.model.problem import Fixed, Problem
from solver_core.planning.formulation import formulation_of
from solver_core.scenarios import build_scenarios


def numbered(array):
    """linopy aligns by label, and here positions are the labels."""
    return array.assign_coords({dim: range(n) for dim, n in array.sizes.items() if dim != "_term"})


def take(expression, dim, positions):
    data = expression.data.drop_vars(list(expression.data.coords))
    data = data.isel({dim: positions.variable}) if dim in data.dims else data
    return linopy.LinearExpression(numbered(data), expression.model)


OPERATIONS = {
    **{
        f"__{name}__": getattr(operator, name)
        for name in ("add", "sub", "mul", "truediv", "neg", "le", "ge", "eq")
    },
    "__radd__": lambda expression, number: number + expression,
    "__rsub__": lambda expression, number: number - expression,
    "__rmul__": lambda expression, number: number * expression,
    "sum": lambda expression, *dims: expression.sum(list(dims)) if dims else expression,
    "take": take,
}


class Twin:
    """Gives each of our expressions a `twin`, which is worked out only if a row needs it."""

    def __init__(self, monkeypatch):
        self.model, self._monkeypatch = linopy.Model(), monkeypatch
        for name, operation in OPERATIONS.items():
            self._repeat(LinearExpression, name, self._lazily(operation))
        for name in ("add_variables", "add_constraints", "everywhere", "maximise"):
            self._repeat(ModelBuilder, name, getattr(self, name))

    def _repeat(self, owner, name, repetition):
        original = getattr(owner, name)

        def both(*args, **keywords):
            result = original(*args, **keywords)
            if twin := repetition(*args, **keywords):
                object.__setattr__(result, "twin", twin)
            return result

        self._monkeypatch.setattr(owner, name, both)

    def _lazily(self, operation):
        return lambda *args: cache(lambda: operation(*map(self.of, args)))

    def of(self, value):
        if isinstance(value, xr.Variable):
            return numbered(xr.DataArray(value if value.dtype.kind == "i" else value * 1.0))
        if isinstance(value, LinearExpression) and not value.terms:
            constant = self.of(value.constant.set_dims(dict(value.sizes)) * 1.0)
            return linopy.LinearExpression.from_constant(self.model, constant)
        return value.twin() if isinstance(value, LinearExpression) else value

    def add_variables(self, builder, *_, name, **__):
        ours = builder.variables[name]
        lower, upper = (
            self.of(xr.Variable(ours.dims, bound)) for bound in (ours.lower, ours.upper)
        )
        expression = self.model.add_variables(lower, upper, name=name).to_linexpr()
        return lambda: expression

    def everywhere(self, builder, value, *dims):
        sizes = builder.sizes(dims)
        ones = xr.Variable(dims, np.ones(list(sizes.values())))
        return self._lazily(operator.mul)(LinearExpression.of(value), ones)

    def add_constraints(self, builder, rows, *, name, mask=None, **_):
        if name in builder.rows:
            row = rows.twin()
            kept = None if mask is None else (self.of(mask) > 0).broadcast_like(row.rhs)
            self.model.add_constraints(row, name=name, mask=kept)

    def maximise(self, _, objective):
        self.model.add_objective(self.of(objective), sense="max")


def rows_of(model, matrices, name, dims):
    """A family's coefficients, senses and right sides, for the rows that have a variable."""
    labels = model.constraints[name].labels.transpose(*dims).values.ravel()
    places = np.flatnonzero(np.isin(labels, matrices.clabels))
    rows = np.searchsorted(matrices.clabels, labels[places])
    matrix = sparse.csr_array(matrices.A)[rows]
    used = abs(matrix).sum(axis=1) > 1e-12
    return places[used], matrix[used], matrices.sense[rows][used], matrices.b[rows][used]


def test_linopys_own_expressions_give_the_same_matrix(monkeypatch):
    document = paper_plant(scenarios=2) | {"risk": {"beta": 1}}
    document["uncertainty"]["samples"] = 2
    twin = Twin(monkeypatch)
    with linopy.options:
        linopy.options["semantics"] = "v1"
        ours, theirs = linopy_model(parse_request(document)), twin.model
    matrices = ours.matrices, theirs.matrices

    assert list(ours.constraints) == list(theirs.constraints)
    assert len(list(ours.constraints)) > 20
    assert matrices[0].c == pytest.approx(matrices[1].c)
    for name, family in ours.constraints.items():
        (places, matrix, sense, right), (own_places, own_matrix, own_sense, own_right) = (
            rows_of(model, each, name, family.labels.dims)
            for model, each in zip((ours, theirs), matrices, strict=True)
        )
        assert places.tolist() == own_places.tolist(), name
        assert abs((matrix - own_matrix).data).max(initial=0) < 1e-9, name
        assert sense.tolist() == own_sense.tolist(), name
        assert right == pytest.approx(own_right, abs=1e-9), name


@pytest.mark.parametrize("beta", [0, 1])
def test_the_solvers_get_the_matrix_that_linopy_makes_of_the_model(beta):
    document = paper_plant(scenarios=2) | {"risk": {"beta": beta}}
    document["uncertainty"]["samples"] = 2
    request = parse_request(document)
    theirs, (request, _) = linopy_model(request).matrices, prepare(request)
    problem = Problem(request, build_scenarios(request), Fixed.by_commitments(request))
    ours = formulation_of(build_model(problem))

    assert (ours.rows.matrix != theirs.A).nnz == 0
    assert ours.rows.lower.tolist() == np.where(theirs.sense == "<", -np.inf, theirs.b).tolist()
    assert ours.rows.upper.tolist() == np.where(theirs.sense == ">", np.inf, theirs.b).tolist()
    assert (ours.lower.tolist(), ours.upper.tolist()) == (theirs.lb.tolist(), theirs.ub.tolist())
    assert ours.integer.tolist() == (theirs.vtypes != "C").tolist()
    assert ours.cost == pytest.approx(theirs.c)
