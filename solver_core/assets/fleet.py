"""Keeps an import path working that release 1.0 documented for new kinds of asset."""

from solver_core.assets.contribution import Contribution as Fleet
from solver_core.assets.contribution import along

__all__ = ["Fleet", "along"]
