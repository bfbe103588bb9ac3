"""The embedding's equations, linearised at one iterate under the Nesterov-Todd scaling W.

With point = W^-1 u = W'v and du standing for W^-1 du, a direction that cuts the residuals by the share eta solves

    du + W'dv = dsum                                (the linearised u o v, divided by the point)
    dv - Q W du - q dtau = eta (Q u + q tau - v)
    dkappa + (q + 2 P x / tau)'W du - x'Px dtau / tau^2 = -eta (kappa + q'u + x'Px / tau)
    kappa dtau + tau dkappa = the change wanted in tau kappa.

Eliminating dv leaves the KKT system (E + W'Q W) du = dsum - eta W'residual - W'q dtau. It is solved once for each
right-hand side, and once for each factorisation for the part that goes with dtau; the last two equations give dtau.
"""

from dataclasses import dataclass

import numpy as np

from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot, minus, norm, plus
from socpcli.cones import Scaling
from socpcli.kkt import KKTSystem, Regularisation
from socpcli.methods.ipm.embedding import Position

NEAR_OPTIMUM = 1e-3  # kappa over tau.
REFINEMENTS = 8
STALLED = 0.9  # Refinement that keeps more of the error than this will not recover.


@dataclass(slots=True)
class Direction:
    """In scaled coordinates, with dsum = du + W'dv."""

    du: Vector
    dsum: Vector
    dtau: float
    dkappa: float
    longest_step: float | None = None  # Once it is known.

    def __iadd__(self, other: "Direction") -> "Direction":
        self.du += other.du
        self.dsum += other.dsum
        self.dtau += other.dtau
        self.dkappa += other.dkappa
        return self


class NewtonSystem:
    def __init__(self, kkt: KKTSystem, position: Position, W: Scaling) -> None:
        self.kkt = kkt
        self.W = W
        self.problem = position.problem
        self.q = position.problem.constants
        self.point = position.point
        self.residual = position.residual
        self.scaled_residual = W.apply(self.residual, transpose=True)
        self.gap = dot(W.point, W.point) + self.point.tau * self.point.kappa
        self.mu = self.gap / (kkt.cones.degree + 1)
        self.is_near_optimum = self.point.kappa < NEAR_OPTIMUM * self.point.tau

    def factor(self, regularisation: Regularisation) -> None:
        """Factor, find the du that goes with a relative change of tau, and set up the equation for that change.

        That du solves the system for -tau W'q, and the equation is kappa's. Near an optimum both are
        differences of large terms. There du is found as the iterate less a solution that vanishes
        with mu, and kappa's equation gives way to that of the gap, which follows from it and the others.
        """
        u, _, tau, kappa = self.point
        kkt = self.kkt
        kkt.factor(self.W, regularisation)
        if self.is_near_optimum:
            vanishing = kkt.solve(plus(self.scaled_residual, 2, self.W.point))
            self.du_of_tau = self.W.point - vanishing
            self.du_of_tau[kkt.free_entries] += u[kkt.free_entries]
            self.tau_row = self.scaled_residual
            self.tau_pivot = self.gap + dot(self.scaled_residual, vanishing)
            self.tau_residual = self.gap
        else:
            self.tau_row = self.W.apply(tau * self.q, transpose=True)
            self.du_of_tau = kkt.solve(-self.tau_row)
            curvature = 0.0
            if P := self.problem.P:
                P.add_product(u, Px := np.zeros(u.size))
                curvature = dot(u, Px)
                self.tau_row = plus(self.tau_row, 2, self.W.apply(Px, transpose=True))
            self.tau_pivot = tau * kappa + curvature - dot(self.tau_row, self.du_of_tau)
            self.tau_residual = tau * (kappa + dot(self.q, u)) + curvature

    def predictor(self) -> Direction:
        """The affine direction, which aims at mu = 0."""
        return self.direction(-self.W.point, -self.point.tau * self.point.kappa, 1.0)

    def corrector(self, predictor: Direction, centring: float) -> Direction:
        """Aims at centring times mu, and allows for the predictor's second-order terms."""
        target = centring * self.mu
        product_change = target - self.point.tau * self.point.kappa - predictor.dtau * predictor.dkappa
        return self.direction(self.W.corrector(predictor.du, target), product_change, 1 - centring)

    def direction(self, dsum: Vector, product_change: float, reduction: float) -> Direction:
        """Change u o v by point o dsum and tau kappa by `product_change`; cut the residuals by `reduction`."""
        tau_rhs = reduction * self.tau_residual + product_change
        if self.is_near_optimum:
            tau_rhs += dot(self.W.point, dsum)
        du, dtau = self._solve(plus(dsum, -reduction, self.scaled_residual), tau_rhs)
        return Direction(du, dsum, dtau, (product_change - self.point.kappa * dtau) / self.point.tau)

    def _solve(self, rhs: Vector, tau_rhs: float) -> tuple[Vector, float]:
        du = self.kkt.solve(rhs)
        growth = (tau_rhs + dot(self.tau_row, du)) / self.tau_pivot
        return plus(du, growth, self.du_of_tau, du), growth * self.point.tau

    def longest_step(self, direction: Direction) -> float:
        if direction.longest_step is None:
            rate = max(-direction.dtau / self.point.tau, -direction.dkappa / self.point.kappa, 1e-300)
            direction.longest_step = min(self.W.longest_step(direction.du, direction.dsum), 1 / rate)
        return direction.longest_step

    def _unscale(
        self, du: Vector, dv: Vector, dtau: float, wanted: Vector | None = None
    ) -> tuple[Vector, Vector, Vector]:
        """du and dv in the problem's coordinates, and the change Q du + q dtau - dv that they make to the residual,
        less any that is `wanted`. For an eliminated block that equation gives dv, which so stays as sparse as the data.
        """
        du = self.W.apply(du)
        dv *= self.kkt.in_cone
        if (eliminated := self.kkt.eliminated) is not None:
            dv[eliminated] = 0
        self.W.apply(dv, inverse=True, transpose=True, out=dv)
        error = self.problem.add_product(du, minus(dtau, self.q, dv))
        if wanted is not None:
            error -= wanted
        if eliminated is not None:
            np.copyto(dv, error, where=eliminated)
            error[eliminated] = 0
        return du, dv, error

    def feasible_point(self, position: Position) -> Point:
        """The u nearest to an iterate, in this system's metric, that leaves no residual when tau is held.

        It may lie just outside the cones.
        """
        u = position.point.u
        residual = position.residual
        for _ in range(2):  # The second pass refines the first.
            scaled = self.kkt.solve(-self.W.apply(residual, transpose=True))
            du, _, residual = self._unscale(scaled, -scaled, 0.0, -residual)
            u = u + du
        return self.problem.split(u / position.point.tau)

    def refine(self, direction: Direction, reduction: float, allowed: float) -> tuple[Vector, Vector, float]:
        """Correct the direction in place until its effect on the residual is off by no more than `allowed`.

        Returns the unscaled du and dv, and the error that is left.
        """
        wanted = -reduction * self.residual
        du, dv, error = self._unscale(direction.du, plus(direction.dsum, -1, direction.du), direction.dtau, wanted)
        if (size := norm(error)) > allowed:
            self._conjugate_residuals(direction, error, allowed)
            du, dv, error = self._unscale(direction.du, plus(direction.dsum, -1, direction.du), direction.dtau, wanted)
            size = norm(error)
        return du, dv, size

    def _conjugate_residuals(self, direction: Direction, error: Vector, allowed: float) -> None:
        """Each correction is combined with the earlier ones to leave the least error (GCR; Eisenstat, Elman and
        Schultz, 1983). That converges where plain iterative refinement crawls."""
        direction.longest_step = None
        size = norm(error)
        corrections: list[tuple[Vector, float, Vector]] = []
        while size > allowed and len(corrections) < REFINEMENTS:
            du, dtau = self._solve(self.W.apply(error, transpose=True), 0.0)
            image = self._unscale(du, -du, dtau)[2]
            for earlier_du, earlier_dtau, earlier_image in corrections:
                overlap = dot(image, earlier_image)
                plus(du, -overlap, earlier_du, du)
                plus(image, -overlap, earlier_image, image)
                dtau -= overlap * earlier_dtau
            if not (length := norm(image)) > 0:
                return
            du /= length
            dtau /= length
            image /= length
            corrections.append((du, dtau, image))
            share = dot(error, image)
            plus(direction.du, -share, du, direction.du)
            direction.dtau -= share * dtau
            direction.dkappa += share * dtau * self.point.kappa / self.point.tau
            before = size
            size = norm(plus(error, -share, image, error))
            if size > STALLED * before and len(corrections) > 2:
                return
