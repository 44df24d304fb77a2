"""A request's matrix, handed to a public stochastic solver in an environment of its own."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.cases import Document
from solver_core import parse_request
from solver_core.inputs import prepare
from solver_core.model.build import build_model
from solver_core.model.problem import Fixed, Problem
from solver_core.planning.formulation import program_of
from solver_core.scenarios import build_scenarios


def progressive_hedging(document: Document, limit_s: float) -> tuple[float, float | None] | None:
    """Its seconds and objective. None unless MPISPPY_PYTHON has mpi-sppy, highspy and SciPy."""
    if not (python := os.environ.get("MPISPPY_PYTHON")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.npz"
        _write(document, path)
        script = Path(__file__).with_name("hedging.py")
        command = [python, str(script), str(path), str(limit_s)]
        try:
            done = subprocess.run(command, capture_output=True, check=True, timeout=limit_s)
        except subprocess.TimeoutExpired:
            return limit_s, None
    seconds, objective = json.loads(done.stdout.splitlines()[-1])
    return seconds, objective


def _write(document: Document, path: Path) -> None:
    """The presolved matrix that both of our methods get, with each column's scenario."""
    request, _ = prepare(parse_request(document))
    model = build_model(Problem(request, build_scenarios(request), Fixed.by_commitments(request)))
    program = program_of(model)
    scenario, rows = program.scenario.copy(), program.rows
    for name in ("scenario_profit", "risk_shortfall"):
        labels = model.builder.variables[name].labels
        scenario[program.columns_of(labels)] = np.arange(len(labels))
    np.savez(
        path,
        data=rows.matrix.data,
        indices=rows.matrix.indices,
        indptr=rows.matrix.indptr,
        row_bounds=[rows.lower, rows.upper],
        bounds=[program.lower, program.upper],
        cost=program.cost,
        offset=program.offset,
        integer=program.integer,
        scenario=scenario,
        probability=program.probability,
        earnings=program.probability @ abs(rows.matrix[program.profit_rows]),
    )
