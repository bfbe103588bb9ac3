"""A problem as its file states it, in the terms of the Conic Benchmark Format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.formats.cones import ConeList, check_cone
from socpcli.formats.errors import SocpError
from socpcli.formats.matrices import Listing

Vector = NDArray[np.float64]
# How answers give the matrices: in X and Y; or in x and y, either with every entry or as the model holds them.
Matrices = Literal["apart", "square", "packed"]


class QuadraticTerms(NamedTuple):
    """Each entry adds value x[first] x[second] / 2 to its row. Every row's matrix is whole and symmetric."""

    rows: NDArray[np.integer]
    first: NDArray[np.integer]
    second: NDArray[np.integer]
    values: Vector


@dataclass
class Model:
    """Optimise x'Px/2 + c'x + offset subject to A x + b in `constraints` and x in `variables`.

    P is whole and symmetric. `quadratic` adds its terms to linear rows. Neither need be convex yet.
    `cones.py` defines the cones.
    """

    c: Vector
    A: sparse.csr_array
    b: Vector
    variables: ConeList
    constraints: ConeList
    maximise: bool = False
    offset: float = 0.0
    integers: Sequence[int] = ()
    format: str = "arrays"
    variable_names: Sequence[str] = ()
    row_names: Sequence[str] = ()
    first_index: int = 0  # What the file calls its first row and its first variable.
    bound_rows: int = 0  # How many of the last rows stand for ranges, bounds and cones, for which the file has no rows.
    right_hand_side: bool = False  # The file states A x = b, so its own b is the negative of this one.
    warnings: list[str] = field(default_factory=list)
    P: sparse.csr_array | None = None
    quadratic: QuadraticTerms | None = None
    ranged_rows: Sequence[int] | NDArray[np.integer] = ()  # Those whose upper ends are the first of the `bound_rows`.
    reverses_exponentials: bool = False  # The file, `row_names` and y list the rows of such a cone last to first.
    matrices: Matrices = "apart"
    listings: tuple[Listing, Listing] | None = None  # Of x and y, where this is the real form of a complex problem.
    statements: Any = None  # Of a model of formulas: see `algebra/statements.py`.

    def __post_init__(self) -> None:
        if self.A.shape != (self.b.size, self.c.size):
            rows, columns = self.A.shape
            raise SocpError(
                f"the sizes do not match: A is {rows} by {columns}, b has {self.b.size} entries and c has {self.c.size}"
            )
        for name, values in (("c", self.c), ("A", self.A), ("b", self.b)):
            check_finite(name, values, self.first_index)
        if self.P is not None:
            if self.P.shape != (self.c.size,) * 2:
                raise SocpError(f"P is {self.P.shape[0]} by {self.P.shape[1]}, but there are {self.c.size} variables")
            check_finite("P", self.P, self.first_index)
            self.P = self.P if self.P.data.any() else None
        if self.quadratic is not None:
            check_finite("a quadratic constraint", self.quadratic.values, self.first_index)
            self.quadratic = self.quadratic if self.quadratic.values.any() else None
        if not np.isfinite(self.offset):
            raise SocpError("the offset holds a value that is not finite (NaN or Inf)")
        _check_cones(self.variables, self.c.size, "variables")
        _check_cones(self.constraints, self.b.size, "rows")

    def variable_name(self, j: int) -> str:
        return self.variable_names[j] if len(self.variable_names) else f"variable {j + self.first_index}"

    def row_name(self, i: int) -> str:
        return self.row_names[i] if len(self.row_names) else f"row {i + self.first_index}"


def padded(P: sparse.csr_array | None, size: int) -> sparse.csr_array | None:
    """The same matrix, for a problem that has gained variables at its end."""
    if P is None:
        return None
    return sparse.csr_array((P.data, P.indices, np.pad(P.indptr, (0, size - P.shape[0]), "edge")), (size, size))


def check_finite(name: str, values: Vector | sparse.csr_array, first_index: int) -> None:
    entries = values if isinstance(values, np.ndarray) else values.data
    if (is_finite := np.isfinite(entries)).all():
        return
    k = int(is_finite.argmin())
    if isinstance(values, np.ndarray):
        place = f"entry {k + first_index}"
    else:
        row = np.searchsorted(values.indptr, k, "right") - 1
        place = f"row {row + first_index}, column {values.indices[k] + first_index}"
    found = "NaN, NA, null or text" if np.isnan(entries[k]) else entries[k]
    raise SocpError(f"{name} is not finite at {place} (counted from {first_index}): found {found}")


def _check_cones(cones: ConeList, size: int, what: str) -> None:
    for cone in set(cones):
        check_cone(*cone)
    if (total := sum(size for _, size in cones)) != size:
        raise SocpError(f"the cones add up to {total} {what}, but there are {size}")
