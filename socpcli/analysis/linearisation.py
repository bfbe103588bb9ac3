"""The optimality conditions, linearised at an optimum (Busseti, Moursi and Boyd, 2019).

With u = (x, y) and its slack v = Q u + q, they say that u is the projection of z = u - v. A change dv of the slack at
a fixed u then moves the optimum by the du with (H + Q) du = -dv. H comes of the projection's derivative: it is 0 where
u is free to move, and infinite where u is held at 0.
"""

import numpy as np

from socpcli.base.types import Mask, Point, Vector, cached
from socpcli.base.vectors import largest, plus
from socpcli.kkt import Regularisation, kkt_system
from socpcli.methods.polish import Equation, newton_steps
from socpcli.presolve import Chain
from socpcli.presolve.pipeline import FREE_ROWS, TOWERS
from socpcli.presolve.scaling import rescale
from socpcli.problem import Problem
from socpcli.problem.slacks import slacks

SETTLED = 1e-10  # The residual that the polish must reach, since z must show which side of each corner it is on.
NEAR_CORNER, PAST_CORNER = 1e-7, 1e-2  # In natural units.
BENT = 0.02  # The projection's second difference over its step: of order 1 at a corner, and tiny on a curve.
SMOOTHING, DAMPING, MATRIX_DAMPING = 1e-20, 1e-12, 1e-11  # A Schur complement cannot hold a wider range.
REGULARISATION = 1e-8  # Refinement takes it out again.
SINGULAR = 0.02 / REGULARISATION  # A response this large is the regularisation's, not the problem's.
PROBES = 3  # One in sixty is too nearly at right angles to a null vector.
REFINEMENTS, REFINED, EXACT = 20, 1e-13, 1e-6


class Linearisation:
    """Work is done in natural units, with large power cones split. `point` is the given problem's polished optimum.

    `corners` marks where a cone is active with no multiplier. `loose_x` and `loose_y` mark the given problem's entries
    that the conditions may not determine.
    """

    def __init__(self, given: Problem, start: Point) -> None:
        self.natural = Chain(given).then(*FREE_ROWS, rescale)
        self.split = Chain(self.natural.problem).then(*TOWERS)
        self.chain = self.natural.followed_by(self.split)
        self.problem = self.chain.problem
        self.kkt = kkt_system(self.problem)
        self.equation = Equation(self.problem, self.kkt)
        self.random = np.random.default_rng(0)
        best = self._polished(self.chain.forward(start))
        self.is_settled = self.equation.least_error <= SETTLED
        self.point = self.chain.postsolve(best)
        self.natural_point = self.split.postsolve(best)
        self.corners = self._corners(self.natural.problem, self.natural_point)
        z = self.equation.z(best.stacked())
        if self.corners.any():  # x is least determined with the corners open to it, and y with them closed.
            signs = np.repeat([1.0, -1.0], self.problem.A.shape[::-1])
            shift = PAST_CORNER * signs * self.problem.cones.centre() * self._corners(self.problem, best)
            self.loose_x, self.loose_y = self._factor(z + shift)[0], self._factor(z - shift)[1]
            self._factor(z)
        else:
            self.loose_x, self.loose_y = self._factor(z)

    def _polished(self, best: Point) -> Point:
        for persist in (False, True):
            for _ in newton_steps(self.equation, best, persist):
                pass
            best = self.equation.best or best
            if self.equation.least_error <= SETTLED:
                break
        return best

    def _corners(self, problem: Problem, point: Point) -> Mask:
        cones = problem.cones
        z = point.stacked() - slacks(problem, point)
        middle = cones.violation(z)
        steps = NEAR_CORNER * np.maximum(cones.block_maxima(abs(z)), 1)
        bend = np.zeros(z.size)
        for _ in range(2):
            move = steps * self.random.uniform(0.5, 1, z.size) * self.random.choice([-1, 1], z.size)
            bend += abs(cones.violation(z + move) + cones.violation(z - move) - 2 * middle)
        return cones.block_maxima(bend) > BENT * steps

    def _factor(self, z: Vector) -> tuple[Mask, Mask]:
        """Returns the entries of x and y that lie in the null space."""
        problem = self.problem
        self.W = problem.cones.projection_scaling(
            z, SMOOTHING, MATRIX_DAMPING if problem.cones.has_matrices else DAMPING
        )
        self.kkt.factor(self.W, Regularisation(REGULARISATION, REGULARISATION))
        probes = (self.equation.solve(self.W, self.random.normal(size=z.size)) for _ in range(PROBES))
        response = max(probes, key=largest)
        self.is_firm = abs(response) < SINGULAR
        x, y, _ = self.chain.postsolve(problem.split(np.where(self.is_firm, 0, response), 0.0))
        return x != 0, y != 0

    @cached
    def is_binding(self) -> Point:
        """For the given problem's variables and rows: whether their cone has a multiplier, as 1 or 0."""
        problem = self.natural.problem
        multipliers = np.append(problem.reduced_costs(self.natural_point), self.natural_point.y)
        x, y, _ = self.natural.postsolve(
            problem.split(np.where(abs(multipliers) > 10 * NEAR_CORNER, multipliers, 0), 0.0)
        )
        return Point(1.0 * (x != 0), 1.0 * (y != 0))

    def response(self, dv: Point) -> Point | str:
        """The du for a change of the given problem's slack; or why there is none."""
        if not self.is_settled:
            return "the optimum is too degenerate to settle"
        change = -self.chain.slack_forward(dv).stacked()
        rhs = self.W.apply(change, transpose=True)
        scaled = np.zeros(rhs.size)
        du = np.zeros(rhs.size)
        error = np.inf
        for _ in range(REFINEMENTS):
            image = self.problem.add_product(du, np.zeros(rhs.size))
            correction = self.kkt.solve(rhs - self.kkt.in_cone * scaled - self.W.apply(image, transpose=True))
            plus(scaled, 1, correction, scaled)
            before, du = du, self.W.apply(scaled)
            size = largest(du[self.is_firm]) + largest(change) or 1
            previous, error = error, largest((du - before)[self.is_firm]) / size
            if error <= REFINED or (error > previous / 2 and error <= EXACT):
                break
        if not (error <= EXACT and largest(du - before) <= size):  # A force along the null space never settles.
            return "the optimum or its multipliers are not unique, and this change makes one of them jump"
        du = self.split.postsolve(self.problem.split(du, 0.0)).stacked()
        dz = du - self.natural.problem.add_product(du, self.natural.slack_forward(dv).stacked())
        if largest(dz[self.corners]) > EXACT * size:
            return "a constraint binds with a price of 0, so the solution moves differently either way"
        return self.natural.postsolve(self.natural.problem.split(du, 0.0))
