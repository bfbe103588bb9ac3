"""A change of a problem, with the way back; chains of them; and the same change for columns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Mask, Point, Vector, spread, where
from socpcli.cones import Cones
from socpcli.formats.model import padded
from socpcli.problem.problem import Problem, principal


class Reduction:
    """Turns some problem into `problem`. This base class changes the data and leaves points as they are."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def postsolve(self, point: Point) -> Point:
        """An answer or a ray of the reduced problem, as one of the original."""
        return point

    def forward(self, point: Point) -> Point:
        """A start for the original problem, as one for the reduced."""
        return point

    def slack_forward(self, slack: Point) -> Point:
        """A change of (s, r), as one of the reduced problem's; b and c go forward so. Only derivatives ask."""
        raise NotImplementedError

    def update(self, original: Problem) -> "Reduction | None":
        """The same reduction of new data with the same structure, if it still holds and that is quick to see.

        After None it is looked for afresh.
        """
        return None


Finder = Callable[[Problem], Reduction | None]  # None when it finds nothing to do.


class Chain(Reduction):
    """Reductions one after another, each with the function that found it."""

    def __init__(self, original: Problem, links: tuple[tuple[Finder, Reduction], ...] = ()) -> None:
        self.original = original
        self.links = links
        self.problem = links[-1][1].problem if links else original

    def then(self, *finders: Finder) -> "Chain":
        """The chain itself if none finds anything."""
        chain = self
        for finder in finders:
            if reduction := finder(chain.problem):
                chain = Chain(self.original, (*chain.links, (finder, reduction)))
        return chain

    def followed_by(self, reduction: Reduction) -> "Chain":
        return self.then(lambda _: reduction)

    def postsolve(self, point: Point) -> Point:
        for _, reduction in reversed(self.links):
            point = reduction.postsolve(point)
        return point

    def forward(self, point: Point) -> Point:
        for _, reduction in self.links:
            point = reduction.forward(point)
        return point

    def slack_forward(self, slack: Point) -> Point:
        for _, reduction in self.links:
            slack = reduction.slack_forward(slack)
        return slack

    def update(self, original: Problem) -> "Chain | None":
        """None if some link no longer gives a problem of the same structure."""
        problem = original
        links = []
        for finder, old in self.links:
            new = old.update(problem) or finder(problem)
            if not (new and new.problem.has_structure_of(old.problem)):
                return None
            problem = new.problem = new.problem.sharing(old.problem)
            links.append((finder, new))
        return Chain(original, tuple(links))


class Dualised(Reduction):
    def __init__(self, original: Problem) -> None:
        self.problem = original.dual

    def postsolve(self, point: Point) -> Point:
        return point.swapped()

    def forward(self, point: Point) -> Point:
        return point.swapped()


class OnColumns(Reduction):
    """A reduction of the dual problem, whose rows are this problem's columns."""

    def __init__(self, of_dual: Reduction, earlier: "OnColumns | None" = None) -> None:
        self.of_dual = of_dual
        A = of_dual.problem.A
        is_known = earlier and A is earlier.of_dual.problem.A
        self.problem = of_dual.problem.transposed(earlier.problem.A if earlier and is_known else A.as_dual())

    def postsolve(self, point: Point) -> Point:
        return self.of_dual.postsolve(point.swapped()).swapped()

    def forward(self, point: Point) -> Point:
        return self.of_dual.forward(point.swapped()).swapped()

    def slack_forward(self, slack: Point) -> Point:
        return self.of_dual.slack_forward(slack.swapped()).swapped()

    def update(self, original: Problem) -> "OnColumns | None":
        of_dual = self.of_dual.update(original.dual)
        return OnColumns(of_dual, self) if of_dual else None


def on_columns(finder: Finder) -> Finder:
    def find(problem: Problem) -> Reduction | None:
        of_dual = finder(problem.dual)
        return OnColumns(of_dual) if of_dual else None

    return find


class DroppedRows(Reduction):
    """Leaves out rows that restrict nothing, so that their multipliers are 0. `select` finds them in new data."""

    def __init__(
        self,
        original: Problem,
        dropped: Mask,
        select: Callable[[Problem], Mask] | None = None,
        earlier: "DroppedRows | None" = None,
    ) -> None:
        self.original = original
        self.dropped = dropped
        self.select = select
        self.kept = where(~dropped)
        A = earlier.problem.A if earlier and earlier.original.A is original.A else original.A.take(self.kept)
        rows = earlier.problem.rows if earlier else original.rows[self.kept]
        self.problem = original.changed(A=A, b=original.b[self.kept], rows=rows, D=principal(original.D, self.kept))

    def postsolve(self, point: Point) -> Point:
        return Point(point.x, spread(point.y, self.kept, self.dropped.size), point.tau)

    def forward(self, point: Point) -> Point:
        return Point(point.x, point.y[self.kept], point.tau)

    def slack_forward(self, slack: Point) -> Point:
        return self.forward(slack)

    def update(self, original: Problem) -> "DroppedRows | None":
        if self.select and self.select(original).tobytes() == self.dropped.tobytes():
            return DroppedRows(original, self.dropped, self.select, self)
        return None


def with_new_variables(problem: Problem, old: sparse.sparray, new: sparse.sparray, **changes: Any) -> Problem:
    """With the matrix [old, new], whose new columns are free variables that cost nothing."""
    count = new.shape[1]
    return problem.changed(
        c=np.append(problem.c, np.zeros(count)),
        A=Matrix.from_scipy(sparse.hstack([old, new], format="csr")),
        variables=problem.variables + Cones.free(count),
        P=enlarged(problem.P, problem.c.size + count),
        **changes,
    )


def enlarged(square: Matrix | None, size: int) -> Matrix | None:
    return square and Matrix.from_scipy(padded(square.scipy(), size))


def _probe(size: int) -> Vector:
    return 1 + np.modf(1e4 * np.sqrt(np.arange(size) + np.pi))[0]


SHORT_PROBE = _probe(1024)


def probe(size: int) -> Vector:
    """Fixed numbers with no pattern: rows that give one product with them are almost surely equal."""
    return SHORT_PROBE[:size] if size <= SHORT_PROBE.size else _probe(size)
