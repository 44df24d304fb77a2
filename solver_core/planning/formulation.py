"""From the plant's linopy model to the matrix that the solvers take."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from solver_core.model.build import PlantModel
from solver_core.model.risk import ACROSS_SCENARIOS, PROFIT
from solver_core.planning.network_callbacks import attach_network, parameter_labels
from solver_core.solvers.highs import Flags, RowSet
from solver_core.solvers.program import SHARED, Formulation, Program


def program_of(model: PlantModel) -> Program:
    program = Program(formulation_of(model))
    if model.network:
        attach_network(program, model.network)
    return program


def formulation_of(model: PlantModel) -> Formulation:
    builder = model.builder
    linear = builder.linopy
    matrices = linear.matrices
    count = len(matrices.lb)
    scenario = np.full(count, SHARED)
    yields_down, yields_up, is_parameter = np.zeros((3, count), dtype=bool)
    for name, variable in linear.variables.items():
        labels = variable.labels.values
        if "scenario" in variable.dims and name not in ACROSS_SCENARIOS:
            scenario[labels.reshape(len(labels), -1)] = np.arange(len(labels))[:, None]
        yields_down[labels] = builder.yielding.get(name) in ("down", "both")
        yields_up[labels] = builder.yielding.get(name) in ("up", "both")
    if model.network:
        is_parameter[parameter_labels(model)] = True

    def rows_named(names: Iterable[str]) -> Flags:
        labels = [linear.constraints[name].labels.values.ravel() for name in names]
        return np.isin(matrices.clabels, np.concatenate([np.array([], int), *labels]))

    return Formulation(
        rows=RowSet(
            sparse.csr_array(matrices.A),
            np.where(matrices.sense == "<", -np.inf, matrices.b),
            np.where(matrices.sense == ">", np.inf, matrices.b),
        ),
        cost=matrices.c,
        lower=matrices.lb,
        upper=matrices.ub,
        integer=matrices.vtypes != "C",
        scenario=scenario,
        probability=model.builder.problem.probability,
        profit_rows=np.flatnonzero(rows_named([PROFIT])),
        profit_columns=linear.variables[PROFIT].labels.values,
        lazy=rows_named(builder.lazy_rows),
        across_scenarios=rows_named(
            name for name, rows in linear.constraints.items() if "scenario" not in rows.labels.dims
        ),
        yields_down=yields_down,
        yields_up=yields_up,
        is_parameter=is_parameter,
    )
