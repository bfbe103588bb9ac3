import numpy as np
import pytest
from hypothesis import given

from socpcli.cones import Cones
from tests.support import blocks, dual, generators, interior, project, random_cones, total

NAMES = ("F", "L+", "L=", "Q", "QR")


@given(generators)
def test_projection_is_the_textbook_one(rng):
    listed = random_cones(rng, NAMES)
    x = rng.normal(size=total(listed))
    assert Cones.from_list(listed).project(x) == pytest.approx(project(x, listed), abs=1e-12)
    assert Cones.from_list(listed).dual.project(x) == pytest.approx(project(x, dual(listed)), abs=1e-12)


def test_very_unequal_legs_keep_their_violation():
    # 2 * 1e18 * 0.5 falls short of (2e9)^2, which the small leg would mend by growing to 2.
    violation = Cones.from_list([("QR", 3)]).violation(np.array([1e18, 0.5, 2e9]))
    assert np.linalg.norm(violation) == pytest.approx(1.5)


@given(generators)
def test_the_margin_is_where_the_centre_leaves_the_cones(rng):
    listed = random_cones(rng, ("L+", "Q", "QR"))
    cones, x = Cones.from_list(listed), interior(rng, listed)
    margin, centre = cones.margin(x), cones.centre()
    assert centre @ centre == pytest.approx(cones.degree)
    assert not cones.violation(x - 0.999 * margin * centre).any()
    assert cones.violation(x - 1.001 * margin * centre).any()


@given(generators)
def test_the_nearest_scaling_is_a_projection_onto_scalings_that_keep_the_cones(rng):
    listed = random_cones(rng, NAMES, sizes=(3, 4, 7))
    cones = Cones.from_list(listed)
    weights = rng.uniform(0.1, 5, cones.size)
    wanted = rng.normal(size=cones.size)
    logs, other = (cones.nearest_log_scaling(target, weights) for target in (wanted, rng.normal(size=cones.size)))
    assert (weights * (wanted - logs)) @ other == pytest.approx(0, abs=1e-10)
    for name, block in blocks(logs, listed):
        if name[0] == "Q":
            assert block[len(name) :] == pytest.approx(block[: len(name)].mean())
