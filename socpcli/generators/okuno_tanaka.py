"""The test problems of Okuno and Tanaka's section 5."""

import numpy as np
from scipy import sparse

from socpcli.formats.errors import SocpError
from socpcli.formats.limits import MAX_NONZEROS, check_size
from socpcli.formats.model import Model


def okuno_tanaka(n: int, m: int, cone_size: int, seed: int) -> Model:
    """Maximise c'x with A x = b and x in cones of one size; e = (1, 0, ..., 0) is interior on both sides."""
    if n % cone_size:
        raise SocpError(f"the cone size {cone_size} does not divide n = {n}")
    check_size(m * n, "nonzeros", MAX_NONZEROS)
    A = np.random.default_rng(seed).normal(size=(m, n))
    e = (np.arange(n) % cone_size == 0).astype(float)
    cones = [("Q", cone_size)] * (n // cone_size)
    return Model(A.sum(axis=0) - e, sparse.csr_array(A), -A @ e, cones, [("L=", m)], maximise=True)
