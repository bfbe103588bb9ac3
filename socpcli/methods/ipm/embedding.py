"""The homogeneous self-dual embedding, and its Newton system.

With u = (x, y), v = (s, r), q = (c, b) and the skew matrix Q of the KKT system, it asks for

    v = Q u + q tau,    kappa = -q'u,    u in K,  v in K*,  tau >= 0,  kappa >= 0.

A solution with tau > 0 is an optimum times tau; one with kappa > 0 holds a certificate.
"""

from dataclasses import dataclass

from socpcli.base.vectors import norm, plus
from socpcli.cones import ScaledPoint
from socpcli.formats.model import Vector
from socpcli.kkt.system import KKTSystem, Regularisation

NEAR_OPTIMUM = 1e-3  # kappa over tau.
STALLED = 0.9  # Refinement that keeps more of the error than this will not recover.


@dataclass(frozen=True)
class Iterate:
    u: Vector
    v: Vector
    tau: float
    kappa: float


@dataclass
class Direction:
    """In scaled coordinates: move = W^-1 du and total = move + W'dv, and the changes of tau and kappa."""

    move: Vector
    total: Vector
    tau: float
    kappa: float
    room: float | None = None  # The longest step, once it is known.

    def __iadd__(self, other: "Direction") -> "Direction":
        self.move += other.move
        self.total += other.total
        self.tau += other.tau
        self.kappa += other.kappa
        return self


class NewtonSystem:
    """The linearisation at one iterate, under the Nesterov-Todd scaling W."""

    def __init__(self, kkt: KKTSystem, q: Vector, at: Iterate, residual: Vector, scaled: ScaledPoint) -> None:
        self.kkt, self.q, self.at, self.residual, self.scaled = kkt, q, at, residual, scaled
        self.gap = float(scaled.point @ scaled.point) + at.tau * at.kappa
        self.mu = self.gap / (kkt.cones.degree + 1)
        self.scaled_residual = scaled.W.apply(residual, transpose=True)

    def factor(self, regularisation: Regularisation) -> None:
        """Factor, find the move that goes with a relative change of tau, and set up the equation for that change.

        The move solves the system for -tau W'q, and the equation is kappa's. Near an optimum both are
        differences of large terms. There the move is found as the iterate less a solution that vanishes
        with mu, and kappa's equation gives way to that of the gap, which follows from it and the others.
        """
        at, point = self.at, self.scaled.point
        self.kkt.factor(self.scaled.W, regularisation)
        if at.kappa < NEAR_OPTIMUM * at.tau:
            small = self.kkt.solve(plus(self.scaled_residual, 2, point))
            self.tau_move = point - small
            self.tau_move[self.kkt.free_entries] += at.u[self.kkt.free_entries]
            self.tau_row, self.tau_pivot = (
                self.scaled_residual,
                self.gap + float(self.scaled_residual @ small),
            )
            self.tau_shortfall, self.total_row = self.gap, point
        else:
            self.tau_row = self.scaled.W.apply(at.tau * self.q, transpose=True)
            self.tau_move = self.kkt.solve(-self.tau_row)
            self.tau_pivot = at.tau * at.kappa - float(self.tau_row @ self.tau_move)
            self.tau_shortfall, self.total_row = at.tau * (at.kappa + float(self.q @ at.u)), 0 * point

    def _respond(self, rhs: Vector, tau_rhs: float) -> tuple[Vector, float]:
        """The move and the change of tau."""
        move = self.kkt.solve(rhs)
        growth = (tau_rhs + float(self.tau_row @ move)) / self.tau_pivot
        return plus(move, growth, self.tau_move, out=move), growth * self.at.tau

    def direction(self, total: Vector, product_change: float, reduction: float) -> Direction:
        """Change u o v by point o total and tau kappa by `product_change`; cut the residuals by `reduction`."""
        tau_rhs = reduction * self.tau_shortfall + float(self.total_row @ total) + product_change
        move, tau = self._respond(plus(total, -reduction, self.scaled_residual), tau_rhs)
        return Direction(move, total, tau, (product_change - self.at.kappa * tau) / self.at.tau)

    def feasible_point(self) -> Vector:
        """The u nearest to the iterate, in its own metric, that leaves no residual when tau is held.

        It may lie just outside the cones, yet when feasibility lags behind the gap it is the better answer.
        """
        u, residual = self.at.u, self.residual
        for _ in range(2):  # The second pass refines the first.
            move = self.kkt.solve(-self.scaled.W.apply(residual, transpose=True))
            du, _, change = self._unscale(move, -move, 0.0)
            u, residual = u + du, residual + change
        return u

    def longest_step(self, direction: Direction) -> float:
        if direction.room is None:
            rate = max(-direction.tau / self.at.tau, -direction.kappa / self.at.kappa, 1e-300)
            direction.room = min(self.scaled.longest_step(direction.move, direction.total), 1 / rate)
        return direction.room

    def _unscale(self, move: Vector, dual_move: Vector, tau: float) -> tuple[Vector, Vector, Vector]:
        """du, dv, and the change Q du + q dtau - dv that they make to the residual."""
        du = self.scaled.W.apply(move)
        dual_move *= self.kkt.in_cone
        dv = self.scaled.W.apply(dual_move, inverse=True, transpose=True, out=dual_move)
        return du, dv, self.kkt.add_product(du, plus(-dv, tau, self.q))

    def refine(
        self, direction: Direction, reduction: float, allowed: float, rounds: int
    ) -> tuple[Vector, Vector, float]:
        """Correct the direction in place until its effect on the residual is off by no more than `allowed`.

        Each correction is combined with the earlier ones to leave the least error (GCR), which converges
        where plain refinement crawls. Returns du, dv and the error that is left.
        """
        du, dv, error = self._unscale(direction.move, direction.total - direction.move, direction.tau)
        plus(error, reduction, self.residual, out=error)
        size = norm(error)
        corrections: list[tuple[Vector, float, Vector]] = []
        while size > allowed and len(corrections) < rounds:
            move, tau = self._respond(self.scaled.W.apply(error, transpose=True), 0.0)
            image = self._unscale(move, -move, tau)[2]
            for earlier_move, earlier_tau, earlier_image in corrections:
                overlap = float(image @ earlier_image)
                plus(move, -overlap, earlier_move, out=move)
                plus(image, -overlap, earlier_image, out=image)
                tau -= overlap * earlier_tau
            if not (length := norm(image)) > 0:
                break
            move, tau, image = move / length, tau / length, image / length
            corrections.append((move, tau, image))
            share = float(error @ image)
            plus(direction.move, -share, move, out=direction.move)
            direction.tau -= share * tau
            direction.kappa += share * tau * self.at.kappa / self.at.tau
            plus(error, -share, image, out=error)
            size, before = norm(error), size
            if size > STALLED * before and len(corrections) > 2:
                break
        if corrections:
            direction.room = None
            du, dv, error = self._unscale(direction.move, direction.total - direction.move, direction.tau)
            size = norm(error + reduction * self.residual)
        return du, dv, size
