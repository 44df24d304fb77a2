"""Solvers for a two-stage stochastic programme. They see its matrix and nothing of the plant."""
