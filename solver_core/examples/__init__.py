"""Ready-made requests."""

from solver_core.examples.paper import paper_plant

__all__ = ["paper_plant"]
