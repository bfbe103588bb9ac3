"""The directions in which a problem's points can go on for ever."""

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.settings import Settings
from socpcli.base.types import spread
from socpcli.base.vectors import largest
from socpcli.cones import Cones
from socpcli.integer.box import Box
from socpcli.integer.mixed import Mixed
from socpcli.integer.restrictions import Restrictions
from socpcli.presolve.reduction import probe

LEAST_MOVE = 1e-3  # Of a step of 1. A cone with no interior lets a direction stray by the root of the tolerance.


def directions(mixed: Mixed, fall: float) -> Mixed:
    """Those along which the objective falls by at least this many times its largest cost. There is no objective."""
    problem, integers, box = mixed
    flat = problem.P.scipy() if problem.P else sparse.csr_array((0, problem.c.size))
    A = sparse.vstack([problem.A.scipy(), flat, sparse.csr_array(-problem.c[None])], format="csr")
    b = np.append(np.zeros(A.shape[0] - 1), -fall * largest(problem.c))
    rows = problem.rows + Cones.zero(flat.shape[0]) + Cones.nonnegative(1)
    ends = Box(*(np.where(np.isfinite(end), 0.0, end) for end in box))
    return Mixed(problem.changed(A=Matrix.from_scipy(A), b=b, rows=rows), integers, ends).without_objective()


def can_wander(mixed: Mixed, settings: Settings, has_cutoff: bool) -> bool:
    """Whether some direction moves an integer, without raising the objective if there is a cutoff.

    A cost with no pattern, or else its negative, would fall along it.
    """
    problem, integers, box = directions(mixed if has_cutoff else mixed.without_objective(), 0.0)
    steps = Box(box.lower.clip(-1), box.upper.clip(max=1))
    cost = spread(probe(integers.size), integers, problem.c.size)
    probes = (Restrictions(Mixed(problem.changed(c=sign * cost), integers, steps), settings) for sign in (1, -1))
    return any(restrictions.solve(steps).bound < -LEAST_MOVE for restrictions in probes)
