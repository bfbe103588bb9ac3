import numpy as np
import pytest
from hypothesis import given

from socpcli.cones import Cones
from socpcli.cones.cuts import axis_cuts, lift, lifted_point, tangent_cuts
from tests.support import distance, generators, interior, project, random_cones, total


def draw(rng):
    listed = random_cones(rng, ("L+", "Q", "QR"), sizes=(3, 4, 9))
    return listed, Cones.from_list(listed), rng.normal(size=total(listed))


@given(generators)
def test_every_cut_holds_on_the_cone_and_the_deepest_measures_the_violation(rng):
    listed, cones, x = draw(rng)
    low, _, tails = cones.decompose(x)
    deepest = tangent_cuts(cones, tails, np.ones(low.size, bool))
    assert deepest @ x == pytest.approx(low)
    for cut in (*deepest.toarray(), *axis_cuts(cones).toarray()):
        assert distance(cut, listed) < 1e-12  # The cones are their own duals.


@given(generators)
def test_lifting_keeps_points_inside_and_points_outside(rng):
    listed, cones, x = draw(rng)
    L, lifted = lift(cones)
    assert lifted.block_sizes.max() <= 3
    for inside in (interior(rng, listed), project(x, listed)):
        assert distance(L @ lifted_point(cones, inside), lifted.to_list()) < 1e-9
    assert (distance(L @ lifted_point(cones, x), lifted.to_list()) > 0) == (distance(x, listed) > 0)


@given(generators)
def test_a_central_pair_is_on_the_central_path(rng):
    listed, cones, z = draw(rng)
    u, v = cones.central_pair(z, 0.3)
    assert u - v == pytest.approx(z)
    assert u @ v == pytest.approx(0.3 * cones.degree)
    assert distance(u, listed) + distance(v, listed) < 1e-12
