"""The views of a problem that some methods want: all rows equalities, or all variables free."""

import numpy as np
from scipy import sparse

from socpcli.cones import ZERO, Cones
from socpcli.presolve.step import Step, on_columns
from socpcli.problem import Problem, compact


def equality_form(problem: Problem) -> Step | None:
    """Give every row that is not an equality a slack variable in the row's cone."""
    (m, n), rows = problem.A.shape, np.flatnonzero(problem.rows.kinds != ZERO)
    if not rows.size:
        return None
    A, b = problem.A, problem.b
    slacks = sparse.csr_array((-np.ones(rows.size), (rows, np.arange(rows.size))), (m, rows.size))
    widened = problem.changed(
        c=np.append(problem.c, np.zeros(rows.size)),
        A=compact(sparse.hstack([A, slacks])),
        variables=problem.variables + problem.rows[rows],
        rows=Cones.of(ZERO, m),
    )
    return Step(
        widened,
        lambda point: point._replace(x=point.x[:n]),
        lambda point: point._replace(x=np.append(point.x, (A @ point.x + point.tau * b)[rows])),
    )


inequality_form = on_columns(equality_form)  # Every cone of variables becomes a cone of rows.
