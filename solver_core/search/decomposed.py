from solver_core.search.direct import solve_directly as solve_decomposed
