"""A step of facial reduction: what a witness shows to hold with equality at every feasible point becomes an equality.

For feasible z, both y'(M z) >= 0 and -(M'y)'z >= 0, and they add up to 0. So each is 0.
"""

from scipy import sparse

from socpcli.analysis.condition.distance import Distance
from socpcli.base.matrix import Matrix
from socpcli.base.types import Point
from socpcli.cones.faces import SNAPPED, exposed_face
from socpcli.presolve import Reduction
from socpcli.problem import Problem
from socpcli.problem.names import NEGLIGIBLE


class OnFace(Reduction):
    """The rows and the variables in the coordinates of their faces. It serves for measuring, so has no `forward`."""

    def __init__(self, original: Problem, distance: Distance) -> None:
        y, slack = distance.exposing()
        self.rows = exposed_face(original.rows, y, NEGLIGIBLE)
        self.variables = exposed_face(original.variables, slack, NEGLIGIBLE)
        self.is_tangent = self.rows.is_tangent or self.variables.is_tangent
        self.is_smaller = not (self.rows.cones + self.variables.cones).same_as(original.rows + original.variables)
        m, n = original.A.shape
        data = sparse.block_array([[original.A.scipy(), original.b[:, None]], [original.c[None], None]], format="csr")
        left = sparse.block_diag([self.rows.inverse, [[1]]], format="csr")
        right = sparse.block_diag([self.variables.basis, [[1]]], format="csr")
        changed = left @ data @ right
        changed = changed.multiply(abs(changed) > SNAPPED * (abs(left) @ abs(data) @ abs(right))).tocsr()
        changed.eliminate_zeros()  # What cancels along a ray is 0: scaling would blow its error up.
        self.problem = original.changed(
            c=changed[[m], :n].toarray().ravel(),
            A=Matrix.from_scipy(changed[:m, :n]),
            b=changed[:m, [n]].toarray().ravel(),
            variables=self.variables.cones,
            rows=self.rows.cones,
        )

    def postsolve(self, point: Point) -> Point:
        return Point(self.variables.basis @ point.x, self.rows.inverse.T @ point.y, point.tau)
