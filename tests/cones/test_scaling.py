import numpy as np
import pytest
from hypothesis import given

from socpcli.cones import Cones, ScaledPoint
from tests.support import blocks, distance, generators, interior, random_cones


def pair(rng):
    listed = random_cones(rng, ("L+", "Q", "QR"), sizes=(3, 4, 15))
    u, v = interior(rng, listed), interior(rng, listed)
    lorentz = [("Q" if name == "QR" else name, size) for name, size in listed]
    return lorentz, u, v, ScaledPoint.of(Cones.from_list(listed), u, v)


def matrix(W, **how):
    return np.transpose([W.apply(unit, **how) for unit in np.eye(W.entries.size)])


def jordan(a, b, cones):
    pairs = zip(blocks(a, cones), blocks(b, cones))
    return np.concatenate(
        [np.r_[x @ y, x[0] * y[1:] + y[0] * x[1:]] if name == "Q" else x * y for (name, x), (_, y) in pairs]
    )


def central(cones):
    return np.concatenate([2 * np.eye(size)[0] if name == "Q" else np.ones(size) for name, size in cones])


@given(generators)
def test_the_scaling_takes_both_points_to_the_same_place(rng):
    _, u, v, scaled = pair(rng)
    assert scaled.W.apply(u, inverse=True) == pytest.approx(scaled.point)
    assert scaled.W.apply(v, transpose=True) == pytest.approx(scaled.point)


@given(generators)
def test_inverse_and_transpose_are_what_they_say(rng):
    W = pair(rng)[3].W
    assert matrix(W, transpose=True) == pytest.approx(matrix(W).T)
    assert matrix(W, inverse=True) == pytest.approx(np.linalg.inv(matrix(W)))
    assert matrix(W, inverse=True, transpose=True) == pytest.approx(np.linalg.inv(matrix(W)).T)


def test_the_scaled_point_does_not_depend_on_the_units_of_the_legs():
    cones, u, v = Cones.from_list([("QR", 3)]), np.array([2.0, 1, 1.5]), np.array([1.0, 3, -2])
    legs = np.array([1e12, 1e-12, 1])
    assert ScaledPoint.of(cones, u * legs, v / legs).point == pytest.approx(ScaledPoint.of(cones, u, v).point)


def test_a_point_on_the_boundary_has_no_scaling():
    assert ScaledPoint.of(Cones.from_list([("Q", 3)]), np.array([5.0, 3, 4]), np.array([2.0, 0, 0])) is None


@given(generators)
def test_the_longest_step_ends_on_the_boundary(rng):
    cones, u, _, scaled = pair(rng)
    move, total = rng.normal(size=u.size), -scaled.point
    step = scaled.longest_step(move, total)

    def outside(length):
        return sum(distance(scaled.point + length * change, cones) for change in (move, total - move))

    assert outside(0.9999 * step) == 0 < outside(1.0001 * step)


@given(generators)
def test_the_corrector_solves_the_linearised_centring_equation(rng):
    cones, u, _, scaled = pair(rng)
    point, move = scaled.point, rng.normal(size=u.size)
    wanted = 0.3 * central(cones) - jordan(point, point, cones) - jordan(move, -point - move, cones)
    assert jordan(point, scaled.corrector(move, 0.3), cones) == pytest.approx(wanted)


@given(generators)
def test_recentring_lifts_products_that_are_too_low(rng):
    cones, u, _, scaled = pair(rng)
    point, (move, total) = scaled.point, 0.01 * rng.normal(size=(2, u.size))
    products = jordan(point + 0.5 * move, point + 0.5 * (total - move), cones)
    change = scaled.recentre(move, total, 0.5, 1e3, 1e4)
    assert products + jordan(point, change, cones) == pytest.approx(1e3 * central(cones), abs=1e-8)
