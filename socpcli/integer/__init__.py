"""The search for whole points, over a Solver."""

from socpcli.integer.solver import Solver

__all__ = ["Solver"]
