"""What a family of cones gives, beside its kernels."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy import sparse

from socpcli.base.types import Indices
from socpcli.cones._kernels import Kernels


@dataclass(frozen=True)
class Family:
    """All cones of one kind. `name` and `dual` are CBF's, and `word` is for reports.

    `first_cuts(starts, sizes, width)` gives vectors of the dual cones, one in each row, for the cones at these
    places of a vector. Together they make a pointed polyhedron around each cone.
    """

    name: str
    dual: str
    word: str
    kernels: Kernels
    first_cuts: Callable[[Indices, Indices, int], sparse.csr_array] | None = None
