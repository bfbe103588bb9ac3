"""The quadratic part of an objective, as the matrix P."""

import numpy as np
from scipy import sparse

from socpcli.formats.algebra.affine import Affine, Indices
from socpcli.formats.algebra.atoms import Power, QuadraticForm
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.algebra.program import Program
from socpcli.formats.model import Vector

Entries = tuple[Indices, Indices, Vector]


def split_quadratic(program: Program, objective: Expression) -> tuple[Expression, list[Entries]]:
    """The rest of a convex objective, and the entries of P for its squares of affine functions."""
    rest = []
    entries = []
    for term in objective.terms:
        atom, _, weights = term
        if not (isinstance(atom, Power) and atom.is_quadratic and (weights >= 0).all()):
            rest.append(term)
        elif isinstance(atom, QuadraticForm) and atom.vector.size == atom.matrix.shape[0] and np.ptp(weights) == 0:
            columns, factors = _as_variables(program, atom.vector)
            S = atom.matrix.tocoo()
            entries.append((columns[S.row], columns[S.col], 2 * weights[0] * S.data * factors[S.row] * factors[S.col]))
        else:
            used = np.flatnonzero(weights)
            columns, factors = _as_variables(program, atom.argument.affine[used])
            entries.append((columns, columns, 2 * weights[used] * factors**2))
    return Expression(objective.affine, tuple(rest)), entries


def _as_variables(program: Program, functions: Affine) -> tuple[Indices, Vector]:
    """Each function as a multiple of one variable, which is new unless it is so already.

    Multiplying a fit's residuals out would square its condition number, and lose a small optimum in its constant.
    """
    is_plain = (functions.lengths() == 1) & (functions.constants == 0)
    others = np.flatnonzero(~is_plain)
    residuals = program.new_variables(others.size)
    program.add_rows("L=", functions[others] - residuals)
    columns, factors = np.empty(functions.size, np.intp), np.ones(functions.size)
    plain = np.flatnonzero(is_plain[functions.rows])
    columns[functions.rows[plain]], factors[functions.rows[plain]] = functions.columns[plain], functions.values[plain]
    columns[others] = residuals.columns
    return columns, factors


def hessian(entries: list[Entries], size: int) -> sparse.csr_array | None:
    if not entries:
        return None
    rows, columns, values = map(np.concatenate, zip(*entries))
    return sparse.csr_array((values, (rows, columns)), (size, size))
