from hypothesis import given

from socpcli.cones import Cones
from socpcli.cones.cuts import Lifting
from tests.support import distance, generators, interior, project, random_cones, total


@given(generators)
def test_lifting_keeps_points_inside_and_points_outside(rng):
    listed = random_cones(rng, ("L+", "Q", "QR"), sizes=(3, 4, 9))
    cones = Cones.from_list(listed)
    lifting = Lifting(cones)
    x = rng.normal(size=total(listed))
    x[cones.is_linear] = 1  # Only the curved cones are lifted.

    def lifted_distance(point):
        return distance(lifting.L @ lifting.point(point), lifting.cones.to_list())

    assert lifting.cones.block_sizes.max(initial=0) <= 3
    assert lifted_distance(interior(rng, listed)) + lifted_distance(project(x, listed)) < 1e-9
    assert (lifted_distance(x) > 1e-12) == (distance(x, listed) > 1e-12)
