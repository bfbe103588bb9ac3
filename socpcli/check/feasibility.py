"""Componentwise backward errors (Oettli and Prager, 1964): by what share of itself must each entry of the data change,
for a point to be feasible? No choice of units for the variables or the rows changes the answer."""

from socpcli.base.types import Point, Vector
from socpcli.check.tolerances import ROUND_OFF
from socpcli.problem import Problem
from socpcli.problem.slacks import slacks, terms


def is_feasible_to_round_off(problem: Problem, point: Point) -> bool:
    """Whether a point or a ray, and its slacks, lie in their cones once each entry is moved by its round-off."""
    u = point.stacked()
    return all(feasible_sides(problem, u, slacks(problem, point), abs(u), terms(problem, point)))


def feasible_sides(problem: Problem, u: Vector, v: Vector, of_u: Vector, of_v: Vector) -> tuple[bool, bool]:
    """The same for x and for y apart, where the entries of u = (x, y) and of its slack v have these sizes."""
    cones, n = problem.cones, problem.c.size
    u = cones.violation(cones.relaxed(u, ROUND_OFF * of_u))
    v = cones.dual.violation(cones.dual.relaxed(v, ROUND_OFF * of_v))
    return not (u[:n].any() or v[n:].any()), not (u[n:].any() or v[:n].any())
