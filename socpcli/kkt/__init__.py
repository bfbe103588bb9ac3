"""Back ends for the Newton system, behind one interface."""

from socpcli.kkt.dense import DenseKKTSystem
from socpcli.kkt.schur import SchurKKTSystem
from socpcli.kkt.sparse import SparseKKTSystem
from socpcli.kkt.system import KKTSystem, Regularisation
from socpcli.problem import Problem

__all__ = ["KKTSystem", "Regularisation", "kkt_system"]

LARGEST_DENSE = 48  # Unknowns. About here ten full factorisations cost as much as the sparse analysis.


def kkt_system(problem: Problem, earlier: KKTSystem | None = None) -> KKTSystem:
    """The back end that suits the problem."""
    back_end: type[KKTSystem] = DenseKKTSystem
    if problem.cones.size > LARGEST_DENSE:
        back_end = SchurKKTSystem if problem.cones.has_matrices else SparseKKTSystem
    return back_end(problem.A, problem.cones, earlier, problem.P)
