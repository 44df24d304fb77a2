import pytest

from solver_core.solvers import select


@pytest.fixture
def as_if_large(monkeypatch):
    """Small cases are normally finished on the whole matrix, which would hide a fault."""
    monkeypatch.setattr(select, "_SMALL_COLUMNS", 0)
    decomposed = select.solve_decomposed

    def unaided(state, **options):
        decomposed(state, **options)
        assert state.values is not None, "the decomposition found no plan"

    monkeypatch.setattr(select, "solve_decomposed", unaided)
