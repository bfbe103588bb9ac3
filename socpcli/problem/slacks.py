"""The slacks of a point, and the sizes of the terms that add up to them."""

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, Vector
from socpcli.problem.problem import Problem


def slacks(problem: Problem, point: Point) -> Vector:
    """(s, r) = (P x + c - A'y, A x + b), which lies in the dual of `problem.cones` when the point is feasible."""
    return problem.add_product(point.stacked(), point.tau * problem.constants)


def terms(problem: Problem, point: Point) -> Vector:
    """(|P||x| + |c| + |A'||y|, |A||x| + |b|): for each slack, the sum of the absolute values of its terms."""
    sizes = problem.A.term_sizes(point.stacked()) + point.tau * abs(problem.constants)
    if problem.P:
        sizes[: point.x.size] += quadratic_terms(problem.P, point.x)
    return sizes


def quadratic_terms(P: Matrix, x: Vector) -> Vector:
    """|P||x|."""
    return P.with_values(abs(P.data)) @ abs(x)
