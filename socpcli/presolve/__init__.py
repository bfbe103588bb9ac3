"""Each reduction or scaling beside its postsolve."""

from socpcli.presolve.faces import has_curved_faces
from socpcli.presolve.pipeline import Presolved, bare
from socpcli.presolve.reduction import Chain, Reduction, on_columns
from socpcli.presolve.round_off import without_round_off

__all__ = ["Chain", "Presolved", "Reduction", "bare", "has_curved_faces", "on_columns", "without_round_off"]
