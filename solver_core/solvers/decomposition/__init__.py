"""The `decomposed` method, which solves a programme scenario by scenario.

`relaxation` estimates the optimum of the linear relaxation and its duals. `bound` turns the duals
into a proof, as `cuts` that the `master` problem collects. `heuristics` turn the estimate into
plans. Both work on the scenario `subproblems`, and `search` decides what to try next.
"""
