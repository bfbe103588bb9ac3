"""The largest eigenvalue of a positive semidefinite operator."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from socpcli.base.types import Vector

MOST_STEPS = 60


def largest_eigenpairs(
    operator: Callable[[Vector], Vector | None], support: np.ndarray, tolerance: float, count: int = 1
) -> tuple[float, float, list[Vector]]:
    """The largest eigenvalue, how much larger it may be, and `count` leading eigenvectors, by Lanczos's method.

    The operator acts on the entries in `support`. It may give None, and then so little is known: 0, 0, [].
    """
    start = np.random.default_rng(0).normal(size=support.size) * support
    basis = [start / np.linalg.norm(start)]
    diagonal = list[float]()
    beside = list[float]()
    for _ in range(min(MOST_STEPS, int(support.sum()))):
        if (image := operator(basis[-1])) is None or not np.isfinite(image).all():
            return 0.0, 0.0, []
        diagonal.append(float(image @ basis[-1]))
        for vector in basis + basis:  # Twice, since the largest eigenvalue may dwarf the others.
            image -= (image @ vector) * vector
        values, vectors = eigh_tridiagonal(np.array(diagonal), np.array(beside))
        beside.append(float(np.linalg.norm(image)))
        uncertainty = abs(beside[-1] * vectors[-1, -1])
        if (uncertainty <= tolerance * values[-1] and len(basis) >= count) or not beside[-1] > 1e-14 * values[-1]:
            break
        basis.append(image / beside[-1])
    directions = vectors[:, : -count - 1 : -1].T @ np.array(basis[: len(diagonal)])
    return float(values[-1]), float(uncertainty), list(directions)
