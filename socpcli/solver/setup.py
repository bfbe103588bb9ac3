"""The versions of a problem that one attempt works with."""

from socpcli.base.types import Point
from socpcli.presolve import Chain, has_curved_faces


class Setup:
    """Newton's method and the refinement of rays work on the `scaled` problem. The method gets the `given` one, which
    is the same unless presolve is off."""

    def __init__(self, scaled: Chain, unscaled: Chain | None = None) -> None:
        self.scaled = scaled
        self.unscaled = unscaled
        self.given = unscaled or scaled
        self.is_on_face = has_curved_faces(scaled)

    def to_scaled(self, given: Point) -> Point:
        return self.scaled.forward(self.unscaled.postsolve(given)) if self.unscaled else given
