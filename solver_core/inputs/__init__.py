"""Reads, checks and completes a request before anything is solved."""

from solver_core.inputs.parsing import faults_of, parse, parse_portfolio, parse_request
from solver_core.inputs.preparation import prepare

__all__ = ["faults_of", "parse", "parse_portfolio", "parse_request", "prepare"]
