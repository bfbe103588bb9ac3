"""What a family of cones gives, beside its kernels."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones._kernels import Kernels


@dataclass(frozen=True)
class Family:
    """All cones of one kind. `name` and `dual` are CBF's, and `word` is for reports.

    `first_cuts(starts, sizes, weights)` gives vectors of the dual cones, one in each row, for the cones at these
    places of a vector whose entries have those weights. Together they make a pointed polyhedron around each cone.
    `problem_class` is that of a problem whose widest family this is.
    """

    name: str
    dual: str
    word: str
    kernels: Kernels
    first_cuts: Callable[[Indices, Indices, Vector], sparse.csr_array] | None = None
    problem_class: str = "LP"
