"""Each reduction or scaling beside its postsolve."""

from socpcli.presolve.pipeline import Presolved, bare
from socpcli.presolve.reduction import Chain, Reduction, on_columns
from socpcli.presolve.residue import without_residue

__all__ = ["Chain", "Presolved", "Reduction", "bare", "on_columns", "without_residue"]
