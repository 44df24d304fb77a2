"""From the plant's model to the matrix that the solvers take."""

from collections.abc import Collection

import numpy as np

from solver_core.algebra.families import matrix_of
from solver_core.model.build import PlantModel
from solver_core.model.risk import ACROSS_SCENARIOS, PROFIT
from solver_core.planning.columns import coefficients_of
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
    count, families = builder.variable_count, builder.rows
    scenario = np.full(count, SHARED)
    integer, of_one_step, yields_down, yields_up, is_parameter = np.zeros((5, count), dtype=bool)
    for name, variable in builder.variables.items():
        labels = variable.labels
        integer[labels] = variable.integer
        of_one_step[labels] = "step" in variable.dims
        if "scenario" in variable.dims and name not in ACROSS_SCENARIOS:
            scenario[labels.reshape(len(labels), -1)] = np.arange(len(labels))[:, None]
        yields_down[labels] = builder.yielding.get(name) in ("down", "both")
        yields_up[labels] = builder.yielding.get(name) in ("up", "both")
    if model.network:
        is_parameter[parameter_labels(model)] = True

    heights = [len(rows.places) for rows in families.values()]

    def rows_named(names: Collection[str]) -> Flags:
        return np.repeat([name in names for name in families], heights)

    signs = np.repeat([rows.sign for rows in families.values()], heights)
    right_side = np.concatenate([rows.right_side for rows in families.values()])
    assert builder.objective is not None
    coefficients, columns = builder.objective.stacked({})
    lower, upper = builder.bounds()
    return Formulation(
        rows=RowSet(
            matrix_of(families.values(), count),
            np.where(signs == "<=", -np.inf, right_side),
            np.where(signs == ">=", np.inf, right_side),
        ),
        cost=np.bincount(columns, coefficients, count).astype(float),
        lower=lower,
        upper=upper,
        integer=integer,
        estimate=coefficients_of(model.profit_estimate, count),
        of_one_step=of_one_step,
        scenario=scenario,
        probability=model.builder.problem.probability,
        profit_rows=np.flatnonzero(rows_named([PROFIT])),
        profit_columns=builder.variables[PROFIT].labels.astype(np.intp),
        lazy=rows_named(builder.lazy_rows),
        yields_down=yields_down,
        yields_up=yields_up,
        is_parameter=is_parameter,
    )
