"""Units for what stands under a logarithm, which no scaling of rows and columns can change."""

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, Vector
from socpcli.cones.shears import balancing_shear, has_shears, untied
from socpcli.presolve.reduction import Reduction
from socpcli.presolve.scaling import choose_units
from socpcli.problem import Problem

SETTLED = 1e-4  # So fine that a budget, which has little say in the fit, is heard where nothing else speaks.


def shear_for_data(problem: Problem) -> Reduction | None:
    if not has_shears(problem.cones):
        return None
    loosened = problem.changed()
    loosened.cones = untied(problem.cones)
    units = choose_units(loosened, SETTLED)
    return shear_for(problem, np.concatenate((units.columns, units.rows)))


def shear_for(problem: Problem, sizes: Vector) -> Reduction | None:
    """For a solution (x, y) whose entries have these sizes."""
    found = balancing_shear(problem.cones, sizes) if has_shears(problem.cones) else None
    return Shear(problem, *found) if found else None


class Shear(Reduction):
    """The stacked (x, y) becomes T times itself."""

    def __init__(self, original: Problem, T: sparse.csr_array, inverse: sparse.csr_array) -> None:
        n = original.c.size
        self.T = T
        self.inverse = inverse
        of_x = inverse[:n, :n]
        c, b, _ = original.split(inverse.T @ original.constants)
        A = Matrix.from_scipy(inverse[n:, n:].T @ original.A.scipy() @ of_x)
        P = original.P and Matrix.from_scipy(of_x.T @ original.P.scipy() @ of_x)
        self.problem = original.changed(c=c, A=A, b=b, P=P)

    def postsolve(self, point: Point) -> Point:
        return self.problem.split(self.inverse @ point.stacked(), point.tau)

    def forward(self, point: Point) -> Point:
        return self.problem.split(self.T @ point.stacked(), point.tau)
