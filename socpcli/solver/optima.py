"""The best points of a solve so far, and which of them may be called optimal."""

import math

from socpcli.check.tolerances import REDUCED
from socpcli.solver.answers import FEW_DIGITS, Optimum, better


class Optima:
    """The best points so far.

    A point is `trusted` if it is feasible to round-off, and so bounds the optimum by weak duality, or if the problem
    is not one that `needs_feasibility`. Any other is `provisional`: a safeguard may yet set it aside.
    """

    def __init__(self, tol: float, needs_feasibility: bool) -> None:
        self.tol = tol
        self.needs_feasibility = needs_feasibility
        self.trusted: Optimum | None = None
        self.provisional: Optimum | None = None
        self.set_aside: Optimum | None = None  # The best of those that can get no verdict.
        self.refuted: Optimum | None = None  # One that a safeguard objected to, for this reason.
        self.reason: str | None = None
        self.on_face: Optimum | None = None  # Optimal on a face of the cones, with no multipliers found beyond it.
        self.is_face_empty = False

    def offer(self, offered: Optimum) -> None:
        tol = self.tol
        if not offered.reported.normwise_error < math.inf:
            return
        if self.is_face_empty or (self.on_face and not offered.agrees_with(self.on_face, tol)):
            self.set_aside = better(self.set_aside, offered, tol)
        elif not self.needs_feasibility or self._has_witness(offered) or offered.is_feasible_to_round_off:
            self.trusted = better(self.trusted, offered, tol)
        elif self.refuted and offered.agrees_with(self.refuted, REDUCED * tol):
            self.set_aside = better(self.set_aside, offered, tol)
        else:
            self.provisional = better(self.provisional, offered, tol)

    def _has_witness(self, offered: Optimum) -> bool:
        """A trusted point that passes, with the same objective."""
        return self.trusted is not None and self.is_confirmed and offered.agrees_with(self.trusted, self.tol)

    def is_provisional(self, optimum: Optimum) -> bool:
        """Whether it passes the check, but neither it nor any other point that does is trusted."""
        return bool(optimum.accuracy(self.tol)) and not self.is_confirmed

    def withhold(self, refuted: Optimum, reason: str) -> None:
        """No point with this one's objective can be optimal, unless it is feasible to round-off."""
        self.refuted = refuted
        self.reason = reason
        self._set_provisional_aside()

    def rest_on_face(self, on_face: Optimum) -> None:
        """No point can be optimal, unless it has this one's objective."""
        self.on_face = on_face
        self._set_provisional_aside()

    def _set_provisional_aside(self) -> None:
        self.set_aside = self.provisional or self.set_aside
        self.provisional = None

    @property
    def rests_on_face(self) -> bool:
        return self.on_face is not None or self.is_face_empty

    @property
    def is_confirmed(self) -> bool:
        """Whether a trusted point passes."""
        return bool(self.trusted and self.trusted.accuracy(self.tol))

    @property
    def is_final(self) -> bool:
        """Whether a trusted point has full accuracy."""
        return self.trusted is not None and self.trusted.error <= self.tol

    @property
    def passing(self) -> Optimum | None:
        """The point that is optimal, with full or reduced accuracy, if the method can do no better."""
        best = self.trusted if self.is_confirmed else self.provisional
        return best if best and best.accuracy(self.tol) else None

    @property
    def best(self) -> Optimum | None:
        """The point to report."""
        if self.passing:
            return self.passing
        if self.on_face and self.on_face.reported.errors.primal <= REDUCED * self.tol:
            return self.on_face
        best = better(self.trusted, self.provisional, self.tol)
        has_digits = best and best.error <= FEW_DIGITS and not self.on_face
        return best if has_digits else better(best, self.set_aside, self.tol)

    @property
    def objection(self) -> str | None:
        """Why points with small errors were set aside, if any were."""
        if self.is_face_empty:
            return "a cone has no interior, and the problem has no optimum on the face that is left of it"
        if self.on_face:
            return "a cone has no interior, and no finite multipliers were found for the optimum on its face"
        return self.reason
