"""Turn a method's rays into certificates."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from socpcli.base.status import Status
from socpcli.base.types import Point
from socpcli.base.vectors import largest
from socpcli.check import CLAIMS, RayCheck, convexity, ray_of
from socpcli.check.tolerances import EPSILON, REDUCED
from socpcli.kkt import KKTSystem
from socpcli.methods.polish import sharpened
from socpcli.presolve import Chain
from socpcli.problem import Problem
from socpcli.solver.answers import Certificate

NOTABLE_SIZE = 1e4  # In the scaled problem. A ray that excludes only smaller solutions says nothing.
PROGRESS = 100  # A ray that could not be refined is tried again when it excludes solutions this many times larger.
NEGLIGIBLE = (0.0, 1e-14, 1e-11, 1e-8)  # Beside a ray's largest entry. Methods leave such entries where 0 is meant.


class Rays:
    """`cleaned` is the problem without its round-off entries, on which alone a certificate must not rest."""

    def __init__(self, problem: Problem, cleaned: Problem, tol: float) -> None:
        self.problem = problem
        self.cleaned = cleaned
        self.tol = tol
        self.certificate: Certificate | None = None
        self.excluded: dict[Status, float] = {}  # By rays that fall short of a proof, in the user's units.
        self.begin_attempt()

    def begin_attempt(self) -> None:
        """The rays of a new attempt deserve refining, however little they exclude."""
        self.holds_when_scaled = False
        self.refined = dict.fromkeys(CLAIMS, 0.0)

    def offer(
        self, scaled: Chain, point: Point, kkt: Callable[[Problem], KKTSystem], is_last_hope: bool = False
    ) -> None:
        """Offer its y as a proof of infeasibility, and its x as an improving ray. A last hope is always refined."""
        for claim in CLAIMS:
            ray = ray_of(point, claim)
            size = RayCheck(scaled.problem, ray).excluded_size
            if self.certificate or not size > (1 if is_last_hope else NOTABLE_SIZE):
                continue
            size_for_user = RayCheck(self.problem, scaled.postsolve(ray)).excluded_size
            self.excluded[claim] = max(self.excluded.get(claim, 0.0), size_for_user)
            self.certificate = self._certificate(scaled, ray, claim)
            if not self.certificate and size >= PROGRESS * self.refined[claim]:
                self.refined[claim] = min(size, 1 / EPSILON)
                refined = (ray_of(sharper, claim) for sharper in sharpened(scaled.problem, kkt(scaled.problem), ray))
                self.certificate = next(filter(None, (self._certificate(scaled, ray, claim) for ray in refined)), None)

    def _certificate(self, scaled: Chain, ray: Point, claim: Status) -> Certificate | None:
        problem = self.problem
        for rounded in _roundings(scaled.problem, ray):
            if not RayCheck(scaled.problem, rounded).is_certificate(self.tol):
                continue
            self.holds_when_scaled = True
            original = ray_of(problem.split(problem.cones.project(scaled.postsolve(rounded).stacked())), claim)
            check = RayCheck(problem, original)
            if check.is_certificate(self.tol) and RayCheck(self.cleaned, original).error <= REDUCED * self.tol:
                if not convexity.keeps_quadratic_rows(problem.source, original):
                    return None
                return Certificate(
                    claim,
                    original,
                    check.error if check.error <= self.tol else check.error_beyond_round_off,
                    check.margin,
                )
        return None

    def exclusions(self) -> list[str]:
        """What the rays that fall short of a proof do show."""
        sides = {Status.PRIMAL_INFEASIBLE: "feasible x", Status.DUAL_INFEASIBLE: "dual feasible y"}
        return [
            f"a ray shows that no {sides[claim]} is shorter than {size:.1e}, but not that there is none"
            for claim, size in self.excluded.items()
            if 1 < size < math.inf
        ]


def _roundings(problem: Problem, ray: Point) -> Iterator[Point]:
    """The ray with ever more of its negligible entries set to 0."""
    u = problem.cones.project(ray.stacked())
    tried = -1
    for share in NEGLIGIBLE:
        kept = abs(u) > share * largest(u)
        if np.count_nonzero(kept) != tried:
            tried = int(np.count_nonzero(kept))
            yield problem.split(u * kept, 0.0)
