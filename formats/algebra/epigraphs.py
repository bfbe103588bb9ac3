"""The epigraph form: each atom of an expression is replaced by an affine bound, which cones hold above it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from socpcli.formats.algebra.affine import Affine, Indices
from socpcli.formats.algebra.expressions import CONCAVE, Expression, Square, refusal
from socpcli.formats.algebra.program import Program
from socpcli.formats.model import Vector


class Epigraph(NamedTuple):
    """Values that each need a bound: those of one atom, or sums of squares."""

    rows: Indices
    weights: Vector
    constrain: Callable[[Affine], None]
    needs_own_variable: bool = False


def upper_bound(program: Program, expression: Expression) -> Affine:
    """An affine function that is at least the convex expression, and can be as little."""
    parts = [(expression.affine, np.arange(expression.size))]
    for epigraph in _epigraphs(program, expression):
        bound = program.new_variables(epigraph.rows.size)
        epigraph.constrain(bound)
        parts.append((bound * epigraph.weights, epigraph.rows))
    return Affine.assemble(expression.size, parts)


def lower_bound(program: Program, expression: Expression) -> Affine:
    return upper_bound(program, expression * -1.0) * -1.0


def require_at_most(program: Program, expression: Expression, limit: Affine) -> None:
    """An entry with a single epigraph gives it the slack as its bound, and so needs no variable."""
    epigraphs = _epigraphs(program, expression)
    slack = limit - expression.affine
    counts = np.zeros(slack.size, int)
    for rows, weights, _, needs_own_variable in epigraphs:
        # One that cannot take the slack counts twice, so that it is never alone.
        np.add.at(counts, rows, np.where((weights == 0) | needs_own_variable, 2, 1))
    parts = [(slack, np.arange(slack.size))]
    for rows, weights, constrain, _ in epigraphs:
        alone = np.flatnonzero(counts[rows] == 1)
        others = np.flatnonzero(counts[rows] != 1)
        variables = program.new_variables(others.size)
        scaled_slack = slack[rows[alone]] * (1 / weights[alone])
        constrain(Affine.assemble(rows.size, [(scaled_slack, alone), (variables, others)]))
        parts.append((variables * -weights[others], rows[others]))
    program.add_rows("L+", Affine.assemble(slack.size, parts)[np.flatnonzero(counts != 1)])


def _epigraphs(program: Program, expression: Expression) -> list[Epigraph]:
    epigraphs = []
    shared = []
    for atom, rows, weights in expression.terms:
        if (weights * atom.curvature < 0).any():
            shape = "concave" if atom.curvature == CONCAVE else "convex"
            raise refusal(atom.source, f"is {shape}, and in this place and with this sign it makes the model nonconvex")
        if not isinstance(atom, Square):
            epigraphs.append(Epigraph(rows, weights, partial(atom.constrain, program), atom.needs_own_variable))
        elif program.style == "large" or (program.style == "mixed" and atom.is_quadratic):
            shared.append((atom.root(program, weights), rows))
        else:
            epigraphs.append(_sums_of_squares(program, rows, atom.root(program, weights), np.arange(rows.size)))
    if shared:
        roots, rows = program.stack(shared)
        rows, owners = np.unique(rows, return_inverse=True)
        epigraphs.append(_sums_of_squares(program, rows, roots, owners))
    return epigraphs


def _sums_of_squares(program: Program, rows: Indices, roots: Affine, owners: Indices) -> Epigraph:
    return Epigraph(rows, np.ones(rows.size), partial(program.bound_squares, roots=roots, owners=owners))
