"""Upper bounds: Pena's step along an axis, repeated until the witness is a local minimum."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from socpcli.analysis.condition.centre import CentringStep
from socpcli.analysis.condition.side import Feasibility, Witness
from socpcli.analysis.deadline import Deadline
from socpcli.base.events import Candidate, Iteration, Ray
from socpcli.base.matrix import Matrix
from socpcli.base.settings import Settings
from socpcli.base.types import Vector
from socpcli.cones import Cones
from socpcli.kkt import KKTSystem
from socpcli.methods import ipm
from socpcli.methods.ipm.embedding import Iterate
from socpcli.problem import Problem

GAP = 1e-3  # Relative, of each step's problem. The witness is checked on its own, so this costs no rigour.
MOST_ITERATIONS = 60
# Descent goes on while a step leaves less of the distance than this, where steps are cheap and where they are not.
WORTHWHILE, WORTHWHILE_IF_LARGE, LARGE = 0.999, 0.98, 5000


def _merit(witness: Witness) -> float:
    return -1 / (1 + witness.distance) if witness.is_exact else witness.distance


def best(*witnesses: Witness | None, key: Callable[[Witness], float] = _merit) -> Witness | None:
    return min(filter(None, witnesses), key=key, default=None)


def _error(line: Iteration) -> float:
    assert line.errors and line.dual_objective is not None
    return max(abs(line.objective - line.dual_objective) / max(abs(line.objective), 1e-9), line.errors.dual)


class Descent:
    def __init__(self, side: Feasibility, system: type[KKTSystem], scale: float, centre: CentringStep) -> None:
        """`scale` is the rough size of the distance. Every step starts from the centre."""
        self.side = side
        self.system = system
        self.scale = scale
        n = side.in_ball.c.size
        self.start = Iterate(np.insert(centre.u, n, 0), np.insert(centre.v, n, 0), 1.0, 1.0)
        self.kkt: KKTSystem | None = None

    def step(self, direction: Vector, deadline: Deadline, tolerance: float = GAP) -> Witness | None:
        """Find the largest multiple of the direction that M z - r reaches with |z| <= 1.

        Its multiplier is a witness whose distance is at most that multiple.
        """
        ball = self.side.in_ball
        column = -self.scale * self.side.to_ball(direction + 1e-300)  # Never 0, so the pattern stays the same.
        A = Matrix.from_scipy(sparse.hstack([ball.A.scipy(), sparse.csr_array(column[:, None])]))
        problem = Problem(np.append(ball.c, -1), A, ball.b, ball.variables + Cones.free(1), ball.rows)

        def along(witness: Witness) -> float:
            return witness.distance / max(float(witness.y @ direction), 1e-300)

        self.kkt = self.system(A, problem.cones, self.kkt)
        found = line = None
        for event in ipm.follow_path(problem, self.kkt, self.start, Settings()):
            deadline.check()
            if isinstance(event, Iteration):
                line = event
            elif isinstance(event, Candidate) and line:
                found = best(found, self.side.witness(self.side.from_ball(event.point().y)), key=along)
                if _error(line) < tolerance or line.number == MOST_ITERATIONS:
                    break
            elif isinstance(event, Ray) and event.error < 1e-10:
                break
        return found

    def descend(self, witness: Witness, steps: int, deadline: Deadline) -> Iterator[Witness]:
        for _ in range(steps):
            better = self.step(witness.y, deadline)
            if better is None or better.distance >= witness.distance:
                return
            yield better
            if better.distance > (WORTHWHILE if self.side.M.nnz < LARGE else WORTHWHILE_IF_LARGE) * witness.distance:
                return
            witness = better
