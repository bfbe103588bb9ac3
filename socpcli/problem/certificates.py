"""Farkas rays, and what they prove.

y shows that no x is feasible if y and -A'y lie in the dual cones and b'y < 0. x is an improving ray if x and A x
lie in the cones, P x = 0 and c'x < 0. A ray that misses by v for each unit of gain excludes only the solutions
shorter than 1 / |v|, and compound growth makes longer ones out of ordinary data. So a certificate must be exact
for matrices within rounding of A and P, entry by entry (the backward error of Oettli and Prager, 1964). No choice of
units changes that test, and it does not loosen as solutions grow.
"""

import math
from collections.abc import Iterator

import numpy as np

from socpcli.base.status import Status
from socpcli.base.types import Point
from socpcli.base.vectors import dot, largest, norm
from socpcli.problem.accuracy import curved_terms, slacks, terms
from socpcli.problem.problem import Problem

CLAIMS = (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
LEAST_GAIN = 1e-12  # A gain this small beside the terms that make it up could be rounding in the data.
BACKWARD_ERROR = 2e-14  # The relative change of A's entries that may be needed: the rounding of a long sum.
NEGLIGIBLE = (0.0, 1e-14, 1e-11, 1e-8)  # Beside a ray's largest entry. Methods leave such entries where 0 is meant.


def ray_of(point: Point, claim: Status) -> Point:
    """The side of the point that bears on the claim, with a largest entry of 1."""
    x, y, _ = point
    if claim == Status.PRIMAL_INFEASIBLE:
        return Point(np.zeros(x.size), y / largest(y), 0.0)
    return Point(x / largest(x), np.zeros(y.size), 0.0)


def excluded_size(problem: Problem, ray: Point, excused: float = 0.0) -> float:
    """The ray shows that no solution of the other side is shorter than this. It is 0 if the ray gains nothing.

    A violation does not count as far as it is under the share `excused` of its terms.
    """
    u = ray.stacked()
    cones = problem.cones
    gain = -dot(problem.constants, u)
    if not gain > LEAST_GAIN * dot(abs(problem.constants), abs(u)):
        return 0.0
    image = slacks(problem, ray)
    if excused:
        image = cones.dual.relaxed(image, excused * terms(problem, ray))
    violation = math.hypot(norm(cones.violation(u)), norm(cones.dual.violation(image)))
    if problem.P:
        violation = math.hypot(violation, norm(problem.P @ ray.x))
    return gain / violation if violation else math.inf


def certificate_error(problem: Problem, ray: Point, excused: float = 0.0) -> float:
    """The ray's violation for each unit that it gains. Tiny data is not held against it."""
    size = excluded_size(problem, ray, excused)
    return min(1.0, problem.largest_b if ray.y.any() else problem.largest_c) / size if size > 0 else math.inf


def is_exact(problem: Problem, ray: Point) -> bool:
    """Whether the ray and its image lie in their cones once each number is moved by its rounding."""
    if problem.P:
        is_flat = (abs(problem.P @ ray.x) <= BACKWARD_ERROR * curved_terms(problem.P, ray.x)).all()
        return bool(is_flat) and is_exact(problem.changed(P=None), ray)
    u = ray.stacked()
    cones = problem.cones
    image = cones.dual.relaxed(slacks(problem, ray), BACKWARD_ERROR * terms(problem, ray))
    return not (cones.dual.violation(image).any() or cones.violation(cones.relaxed(u, BACKWARD_ERROR * abs(u))).any())


def roundings(problem: Problem, ray: Point) -> Iterator[Point]:
    """The exact rays that differ from this one only in its negligible entries."""
    u = problem.cones.project(ray.stacked())
    tried = -1
    for share in NEGLIGIBLE:
        kept = abs(u) > share * largest(u)
        if np.count_nonzero(kept) != tried:
            tried = int(np.count_nonzero(kept))
            if is_exact(problem, candidate := problem.split(u * kept, 0.0)):
                yield candidate
