"""Back ends for the Newton system, behind one interface."""

from socpcli.base.matrix import Matrix
from socpcli.cones import Cones
from socpcli.kkt.dense import DenseKKTSystem
from socpcli.kkt.sparse import SparseKKTSystem
from socpcli.kkt.system import KKTSystem, Regularisation

__all__ = ["KKTSystem", "Regularisation", "kkt_system"]

LARGEST_DENSE = 48  # Unknowns. About here ten full factorisations cost as much as the sparse analysis.


def kkt_system(A: Matrix, cones: Cones, earlier: KKTSystem | None = None) -> KKTSystem:
    """The back end that suits the problem."""
    back_end = DenseKKTSystem if cones.size <= LARGEST_DENSE else SparseKKTSystem
    return back_end(A, cones, earlier)
