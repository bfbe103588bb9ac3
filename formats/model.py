"""A problem as its file states it, in the terms of the Conic Benchmark Format."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from socpcli.formats.errors import SocpError, quoted

Vector = NDArray[np.float64]
ConeList = list[tuple[str, int]]

SMALLEST_SIZE = {"F": 0, "L+": 0, "L-": 0, "L=": 0, "Q": 1, "QR": 2}
UNSUPPORTED_CONES = {"EXP": "exponential", "POW": "power", "PSD": "semidefinite", "GMEAN": "geometric mean"}


@dataclass
class Model:
    """Optimise c'x + offset subject to A x + b in `constraints` and x in `variables`.

    A cone is a name and a size: F is free, L+ is >= 0, L- is <= 0, L= is = 0,
    Q is u0 >= |u1..|, and QR is 2 u0 u1 >= |u2..|^2 with u0, u1 >= 0.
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
    bound_rows: int = 0  # How many of the last rows are bounds, for which the file has no rows.
    right_hand_side: bool = False  # The file states A x = b, so its own b is the negative of this one.
    warnings: list[str] = field(default_factory=list)
    evaluate: Callable[[Vector], dict[str, object]] | None = None  # x in the terms of a model's formulas.

    def __post_init__(self) -> None:
        if self.A.shape != (self.b.size, self.c.size):
            rows, columns = self.A.shape
            raise SocpError(
                f"the sizes do not match: A is {rows} by {columns}, b has {self.b.size} entries and c has {self.c.size}"
            )
        for name, values in (("c", self.c), ("A", self.A), ("b", self.b)):
            check_finite(name, values, self.first_index)
        if not np.isfinite(self.offset):
            raise SocpError("the offset holds a value that is not finite (NaN or Inf)")
        _check_cones(self.variables, self.c.size, "variables")
        _check_cones(self.constraints, self.b.size, "rows")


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


def check_cone(name: str, size: int) -> None:
    if name not in SMALLEST_SIZE:
        family = next((word + " " for key, word in UNSUPPORTED_CONES.items() if key in name), "")
        raise SocpError(f"the {family}cone {quoted(name)} is not supported: only F, L+, L-, L=, Q and QR are")
    if size < SMALLEST_SIZE[name]:
        raise SocpError(f"a cone {name} needs a size of at least {SMALLEST_SIZE[name]}, found {size}")


def _check_cones(cones: ConeList, size: int, what: str) -> None:
    for cone in set(cones):
        check_cone(*cone)
    if (total := sum(size for _, size in cones)) != size:
        raise SocpError(f"the cones add up to {total} {what}, but there are {size}")


def merged(cones: Iterable[tuple[str, int]]) -> ConeList:
    """The same product of cones, with quadratic cones that are linear named so, and linear runs joined."""
    runs: ConeList = []
    for name, size in cones:
        name = "L+" if size == SMALLEST_SIZE[name] and name[0] == "Q" else name
        if runs and name[0] != "Q" and runs[-1][0] == name:
            runs[-1] = (name, runs[-1][1] + size)
        elif size:
            runs.append((name, size))
    return runs


def entry_cones(cones: ConeList) -> NDArray[np.str_]:
    """The name of the cone that holds each entry."""
    sizes = np.array([size for _, size in cones], int)
    return np.repeat(np.array([name for name, _ in cones], "U2"), sizes)
