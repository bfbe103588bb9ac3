"""Whether some of a system's rows can hold together, and which of them a sparse certificate needs."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from socpcli.analysis.deadline import Deadline
from socpcli.base.matrix import Matrix
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Indices, Vector, where
from socpcli.cones import Cones
from socpcli.presolve.scaling import rescale
from socpcli.problem import Problem
from socpcli.solver import Result

NO_INTEGERS = np.zeros(0, int)
MOST_NODES = 20_000  # Of one search. Without its bounds, a search for a whole point may have no end.


class Subsystems:
    """The system's variables are free. Each row has an owner; those of -1 are in every subsystem but the free rows."""

    def __init__(self, system: Problem, owners: Indices, deadline: Deadline) -> None:
        self.system = system
        self.owners = owners
        self.is_background = (owners < 0) & ~system.rows.is_free
        self.deadline = deadline
        self.solves = 0
        self.random = np.random.default_rng(0)

    def part(self, members: Indices) -> tuple[Problem, Indices, Indices]:
        """With only the variables that it holds; and its rows and those variables."""
        rows = where(np.isin(self.owners, members) | self.is_background)
        A = self.system.A.take(rows)
        columns = np.unique(A.indices).astype(np.intp)
        A = A.take(np.arange(rows.size), columns)
        problem = Problem(
            np.zeros(columns.size), A, self.system.b[rows], Cones.free(columns.size), self.system.rows[rows]
        )
        return problem, rows, columns

    def solve(self, problem: Problem, integers: Indices = NO_INTEGERS) -> Result:
        self.solves += 1
        settings = Settings(max_iter=MOST_NODES if integers.size else None)
        result = self.deadline.solve(problem.standalone(integers), settings)
        if result.status == Status.INACCURATE and problem.rows.is_linear.all() and not integers.size:
            result = self.deadline.solve(problem.standalone(), replace(settings, method="simplex"))
        return result

    def test(self, members: Indices, integers: Indices = NO_INTEGERS) -> Result:
        problem, _, columns = self.part(members)
        return self.solve(problem, where(np.isin(columns, integers)))

    def weights(self, members: Indices, prices: Vector) -> Vector | None:
        """Each member's share in the certificate whose shares, at these prices, cost least.

        That is the multiplier of the least t by which all must give, each in proportion to its price. For linear rows
        it is a vertex, whose support is a minimal conflict (Gleeson and Ryan, 1990).
        """
        problem, rows, _ = self.part(members)
        problem = rescale(problem).problem
        is_equality = problem.rows.is_zero & ~self.is_background[rows]
        both = np.append(np.arange(rows.size), where(is_equality))
        signs = np.where(np.arange(both.size) < rows.size, 1.0, -1.0)
        cones = problem.rows.renamed(is_equality, "L+")[both]
        places = members.searchsorted(self.owners[rows][both])
        axes = cones.centre() * ~self.is_background[rows][both]
        noise = self.random.uniform(1, 2, members.size)  # It breaks ties, so the optimum is one vertex.
        A = problem.A.take(both).scaled(signs, np.ones(problem.c.size))
        result = self.solve(
            with_giving(
                Problem(problem.c, A, signs * problem.b[both], problem.variables, cones),
                axes * (prices * noise)[places],
            )
        )
        return None if result.y is None else np.bincount(places, abs(axes * result.y), members.size).astype(float)


def with_giving(problem: Problem, direction: Vector) -> Problem:
    """Minimise t, where the rows gain t times the direction."""
    A = Matrix.from_scipy(sparse.hstack([problem.A.scipy(), direction[:, None]], format="csr"))
    count = problem.c.size + 1
    return Problem(np.eye(1, count, count - 1)[0], A, problem.b, Cones.free(count), problem.rows)
