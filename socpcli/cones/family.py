"""What a family of cones gives, beside its kernels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones._kernels import Kernels
from socpcli.formats.cones import ConeList


class FacePart(NamedTuple):
    """The faces of some cones of one family, which hold the `entries` of a vector x.

    On them `signs * x[kept]` lies in `cones`. The other entries are those of `shear @ x`, or 0 if there is no shear.
    """

    entries: Indices
    kept: Indices
    signs: Vector
    cones: ConeList
    shear: sparse.csr_array | None = None


class Faces:
    """The faces of a family's cones, for facial reduction. Each method takes the starts and the sizes of some cones."""

    def signed_entries(self, starts: Indices, sizes: Indices, weights: Vector) -> tuple[Indices, Vector | float]:
        """The entries that have one sign throughout the cone, and their signs."""
        raise NotImplementedError

    def exposed(self, z: Vector, starts: Indices, sizes: Indices, weights: Vector, accuracy: float) -> FacePart:
        """The points of each cone that are orthogonal to z, which lies in its dual and is not 0 there.

        An eigenvalue of z that is under the share `accuracy` of its largest counts as 0.
        """
        raise NotImplementedError

    def least_multiples(self, y: Vector, z: Vector, starts: Indices, sizes: Indices, accuracy: float) -> Vector | None:
        """For each cone, a t that is not far above the least for which y + t z lies in it; inf if there is none.

        None stands for no formula, and t is then found by bisection.
        """
        return None


@dataclass(frozen=True)
class Family:
    """All cones of one kind. `name` and `dual` are CBF's, and `word` is for reports.

    `first_cuts(starts, sizes, weights)` gives vectors of the dual cones, one in each row, for the cones at these
    places of a vector whose entries have those weights. Together they make a pointed polyhedron around each cone.
    `problem_class` is that of a problem whose widest family this is. Subspaces have neither cuts nor `faces`.
    """

    name: str
    dual: str
    word: str
    kernels: Kernels
    first_cuts: Callable[[Indices, Indices, Vector], sparse.csr_array] | None = None
    faces: Faces | None = None
    problem_class: str = "LP"
