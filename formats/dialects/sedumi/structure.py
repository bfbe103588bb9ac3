"""SeDuMi's K, and the real form of a complex problem."""

from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.cones import ConeList
from socpcli.formats.containers.workspace import vector
from socpcli.formats.errors import SocpError
from socpcli.formats.matrices import Listing, matrix_cone, packed_size

SCALAR_CONES = {"f": "F", "l": "L+", "q": "Q", "r": "QR"}
LEGS = {"Q": 1, "QR": 2}


class Structure:
    """The cones of x: `scalars`, and then matrices with these `sides`. Places are counted from 0."""

    def __init__(self, K: Any) -> None:
        if not isinstance(K, dict):
            raise SocpError("'K' must be a struct with the fields f, l, q, r and s")
        self.fields = {name.lower(): value for name, value in K.items()}
        for name, family in (("e", "exponential"), ("ep", "exponential"), ("p", "power")):
            if self._sizes(name):
                raise SocpError(f"K.{name}: {family} cones are not supported")
        self.scalars: ConeList = [(cone, size) for name, cone in SCALAR_CONES.items() for size in self._sizes(name)]
        stated = self._sizes("s")
        self.sides = stated + self._sizes("z")
        self.is_hermitian = np.arange(len(self.sides)) >= len(stated)
        self.is_hermitian[self._places("scomplex", len(stated), "blocks in K.s")] = True
        self.complex_entries = self._places("xcomplex", sum(size for _, size in self.scalars), "entries outside K.s")
        self.is_complex = bool(self.is_hermitian.any() or self.complex_entries.size or self._sizes("ycomplex"))
        if max(self.sides, default=1) == 1 and not self.is_complex:  # Version 0.1 has these in x, and so it stays.
            self.scalars += [("L+", side) for side in self.sides]
            self.sides = []
        self.matrices = [matrix_cone(side * (1 + bool(twice))) for side, twice in zip(self.sides, self.is_hermitian)]
        self.size = sum(size for _, size in self.scalars) + sum(side * side for side in self.sides)

    def _sizes(self, name: str) -> list[int]:
        values = vector(self.fields, name, label=f"K.{name}") if name in self.fields else np.zeros(0)
        if not (np.isfinite(values).all() and (values >= 0).all() and (values == np.floor(values)).all()):
            raise SocpError(f"K.{name} must hold whole numbers that are not negative")
        return [limits.check_size(int(size), "variables") for size in values if size]

    def _places(self, name: str, count: int, what: str) -> np.ndarray:
        places = np.unique(np.array(self._sizes(name), int))
        if places.max(initial=0) > count:
            raise SocpError(f"K.{name} lists {places.max()}, but there are {count} {what}")
        return places - 1

    def rows(self, m: int) -> Listing:
        """The real parts of all rows, and then the imaginary parts of those in K.ycomplex."""
        identity = sparse.eye_array(m, format="csc")
        imaginary = identity[:, self._places("ycomplex", m, "rows")]
        return Listing(sparse.hstack([identity, 1j * imaginary] if imaginary.nnz else [identity], format="csr"))

    def variables(self) -> tuple[ConeList, Listing]:
        if not self.is_complex:
            return self.scalars + self.matrices, Listing.of(self.scalars + self.matrices, apart=True)
        cones, scalars = self._complex_scalars()
        squares = [
            _hermitian(side) if twice else _symmetric(side) for side, twice in zip(self.sides, self.is_hermitian)
        ]
        shares = np.repeat([1, *np.where(self.is_hermitian, 0.5, 1)], [part.shape[1] for part in (scalars, *squares)])
        S = sparse.csr_array(sparse.block_diag([scalars, *squares], format="csr"))
        return cones + self.matrices, Listing(S, self.sides, shares)

    def _complex_scalars(self) -> tuple[ConeList, sparse.csr_array]:
        """An imaginary part joins its cone's tail, or else it is free."""
        sizes = np.array([size for _, size in self.scalars], int)
        legs = np.array([LEGS.get(name, size) for name, size in self.scalars], int)
        owners = np.arange(sizes.size).repeat(sizes)
        chosen = self.complex_entries
        is_tail = chosen >= (sizes.cumsum() - sizes + legs)[owners[chosen]]
        homes = np.append(owners, np.where(is_tail, owners[chosen], sizes.size))
        order = np.argsort(homes, kind="stable")
        identity = sparse.eye_array(owners.size, format="csc")
        S = sparse.hstack([identity, 1j * identity[:, chosen]], format="csc")[:, order]
        names = [*(name for name, _ in self.scalars), "F"]
        return list(zip(names, np.bincount(homes, minlength=len(names)).tolist())), S.tocsr()


def _symmetric(side: int) -> sparse.csr_array:
    return Listing.of([("PSD", packed_size(side))], apart=True).S


def _hermitian(side: int) -> sparse.csr_array:
    """X is semidefinite exactly when it is T Y T^H for a real semidefinite Y, where T = [I, iI] (Wang, 2023)."""
    identity = sparse.eye_array(side)
    T = sparse.hstack([identity, 1j * identity])
    return sparse.csr_array(sparse.kron(T.conj(), T, format="csr") @ _symmetric(2 * side))
