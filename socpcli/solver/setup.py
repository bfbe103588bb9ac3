"""The versions of a problem that one attempt works with."""

from socpcli.base.types import Point, cached
from socpcli.presolve import Chain, Presolved
from socpcli.presolve.scaling import Rescaling, units_around
from socpcli.presolve.shears import shear_for


class Setup:
    """Answers are judged on the `natural` problem. Newton's method works on the `scaled` one, which is the same until
    a stall suggests other units: `rescaled` leads from the one to the other. A method gets the `given` problem, which
    is the scaled one unless presolve is off.
    """

    def __init__(self, natural: Presolved, unscaled: Chain | None = None, rescaled: Chain | None = None) -> None:
        self.natural = natural
        self.unscaled = unscaled
        self.rescaled = rescaled or Chain(natural.problem)

    @cached
    def scaled(self) -> Chain:
        return self.natural.followed_by(self.rescaled) if self.rescaled.links else self.natural

    @property
    def given(self) -> Chain:
        return self.unscaled or self.scaled

    def to_scaled(self, given: Point) -> Point:
        return self.scaled.forward(self.unscaled.postsolve(given)) if self.unscaled else given

    def around(self, point: Point) -> "Setup | None":
        """A stall often comes of units that did not suit the solution, whose size is known by now. None if they do."""
        sheared = Chain(self.scaled.problem).then(lambda problem: shear_for(problem, point.stacked()))
        problem = sheared.problem
        rescaling = Rescaling(problem, units_around(problem, sheared.forward(point)))
        if not (sheared.links or self.unscaled or (rescaling.to_x != 1).any() or (rescaling.to_y != 1).any()):
            return None
        return Setup(self.natural, None, self.rescaled.followed_by(sheared).followed_by(rescaling))
