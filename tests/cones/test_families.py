"""One battery of identities for every family in the table. `tests/support.py` states each cone in plain NumPy."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given

from socpcli.cones import LARGEST_DENSE_BLOCK, Cones
from socpcli.cones.cuts import first_cuts
from socpcli.cones.product import FAMILIES, NONSYMMETRIC
from tests.support import (
    blocks,
    complementary,
    distance,
    dual,
    generators,
    interior,
    packed,
    random_cones,
    square,
    total,
)

ALL = [family.name for family in FAMILIES]
SOLID = [family.name for family in FAMILIES if family.kernels.has_interior]
JORDAN = [family.name for family in FAMILIES if family.kernels.has_interior and family not in NONSYMMETRIC]
every_family = pytest.mark.parametrize("names", [*zip(ALL), ALL], ids=" ".join)
with_interior = pytest.mark.parametrize("names", [*zip(SOLID), SOLID], ids=" ".join)


jordan_algebra = pytest.mark.parametrize("names", [*zip(JORDAN), JORDAN], ids=" ".join)


def draw(rng, names, any_size=False):
    """Methods meet power cones of three entries only; the others are measured and scaled."""
    sizes = (3, 4, 15) if any_size or not {"POW", "POW*"} & set(names) else (3,)
    listed = random_cones(rng, names, sizes=sizes)
    return listed, Cones.from_list(listed), rng.normal(size=total(listed))


def scaled_pair(rng, names):
    """The cones, an interior pair, and its scaling."""
    listed, cones, _ = draw(rng, names)
    u, v = interior(rng, listed), interior(rng, dual(listed))
    return listed, u, v, cones.scaling(u, v)


def matrix(W, size, **how):
    return np.transpose([W.apply(unit, **how) for unit in np.eye(size)])


def unscaled(W, dv):
    return W.apply(dv, inverse=True, transpose=True)


def jordan(a, b, cones):
    def product(name, x, y):
        if name == "PSD":
            return packed(square(x) @ square(y) + square(y) @ square(x)) / 2
        return np.r_[x @ y, x[0] * y[1:] + y[0] * x[1:]] if name[0] == "Q" else x * y

    return np.concatenate([product(name, x, y) for (name, x), (_, y) in zip(blocks(a, cones), blocks(b, cones))])


def central(cones):
    def identity(name, size):
        if name == "PSD":
            return packed(np.eye(len(square(np.zeros(size)))))
        return 2 * np.eye(size)[0] if name[0] == "Q" else np.ones(size)

    return np.concatenate([identity(*cone) for cone in cones])


@every_family
@pytest.mark.parametrize("spread", [0, 8])
@given(generators)
def test_projections_are_moreau_s_decomposition(names, spread, rng):
    listed, cones, z = draw(rng, names, any_size=True)
    z *= 10 ** rng.uniform(-spread, spread, z.size) * (rng.random(z.size) > spread / 80)
    for (name, size), (_, own), (_, u), (_, v) in zip(
        listed, *(blocks(vector, listed) for vector in (z, cones.project(z), cones.dual.project(-z)))
    ):
        length = np.linalg.norm(own)
        assert u - v == pytest.approx(own, abs=1e-13 * length)
        assert abs(u @ v) <= 1e-13 * length**2
        assert distance(u, [(name, size)]) + distance(v, dual([(name, size)])) <= 1e-13 * length


@every_family
@given(generators)
def test_a_complementary_pair_is_found_from_its_difference(names, rng):
    listed, cones, _ = draw(rng, names, any_size=True)
    u, v = complementary(rng, listed)
    for of_u, of_v in itertools.product((1, 1e-9, 0), repeat=2):
        assert cones.violation(of_u * u - of_v * v) == pytest.approx(-of_v * v, abs=1e-13)


@every_family
@given(generators)
def test_a_central_pair_is_on_the_central_path(names, rng):
    listed, cones, z = draw(rng, names)
    u, v = cones.central_pair(z, 0.3)
    assert u - v == pytest.approx(z)
    assert u @ v == pytest.approx(0.3 * cones.degree)
    assert distance(u, listed) + distance(v, dual(listed)) < 1e-12


@every_family
@given(generators)
def test_relaxing_finds_a_point_of_the_cones_within_the_margin(names, rng):
    listed, cones, x = draw(rng, names, any_size=True)
    margin = rng.uniform(0, 0.3, x.size)
    is_exact = ~cones.is_in_matrix | (cones.centre() == 1)  # No formula gives the best change off a diagonal.
    outside = complementary(rng, listed)[0] + margin * rng.uniform(-1, 1, x.size) * is_exact
    relaxed = cones.relaxed(outside, margin)
    assert distance(relaxed, listed) < 1e-12
    assert (abs(relaxed - outside) <= margin + 1e-15).all()


@every_family
@given(generators)
def test_a_scaling_that_is_allowed_keeps_the_cones_and_is_the_nearest(names, rng):
    listed, cones, wanted = draw(rng, names, any_size=True)
    weights = rng.uniform(0.1, 5, cones.size)
    logs = cones.nearest_log_scaling(wanted, weights)
    assert (weights * (wanted - logs)) @ cones.nearest_log_scaling(
        rng.normal(size=cones.size), weights
    ) == pytest.approx(0, abs=1e-10)
    whole = cones.whole_log_scaling(logs)
    is_power_tail = (cones.block_maxima(cones.entry_weights) > 0) & (cones.entry_weights == 0)
    assert (whole == whole.round())[~is_power_tail].all() and abs(whole - logs).max() <= 1
    boundary, _ = complementary(rng, listed)
    assert distance(np.exp2(logs) * boundary, listed) + distance(np.exp2(whole) * boundary, listed) < 1e-12


@every_family
@given(generators)
def test_the_operations_on_blocks(names, rng):
    _, cones, x = draw(rng, names)
    pieces = np.split(x, cones.block_starts[1:])
    assert cones.block_maxima(x).tolist() == [piece.max() for piece in pieces for _ in piece]
    assert cones.throughout_block(x > -1).tolist() == [(piece > -1).all() for piece in pieces for _ in piece]


@with_interior
@given(generators)
def test_the_extent_bounds_the_entries_and_follows_the_units(names, rng):
    listed, cones, logs = draw(rng, names, any_size=True)
    x = interior(rng, listed)
    factors = np.exp2(cones.nearest_log_scaling(logs, np.ones(x.size)))
    assert (cones.extent(x) >= abs(x)).all()
    assert cones.extent(factors * x) == pytest.approx(factors * cones.extent(x))
    assert cones.extent(x).all()


@with_interior
@given(generators)
def test_the_margin_is_where_the_centre_leaves_the_cones(names, rng):
    listed, cones, _ = draw(rng, names)
    x, centre = interior(rng, listed), cones.centre()
    assert centre @ centre == pytest.approx(cones.degree)
    assert distance(x - 0.999 * cones.margin(x) * centre, listed) < 1e-14
    assert distance(x - 1.001 * cones.margin(x) * centre, listed) > 1e-8


@with_interior
@given(generators)
def test_the_inverse_is_the_partner_on_the_central_path(names, rng):
    listed, cones, _ = draw(rng, names)
    x = interior(rng, listed)
    assert cones.central_pair(x - cones.inverse(x), 1.0)[0] == pytest.approx(x)
    assert cones.inverse(cones.centre()) == pytest.approx(cones.centre())


@with_interior
@given(generators)
def test_cuts_hold_on_the_cones_and_the_deepest_finds_any_violation(names, rng):
    listed, cones, x = draw(rng, names)
    cuts, products = cones.deepest_cuts(x)
    assert products == pytest.approx(cones.block_sums(cuts * x))
    assert ((products < 0) == (cones.block_sums(abs(cones.violation(x))) > 1e-14)).all()
    assert max(distance(cut, dual(listed)) for cut in (cuts, *first_cuts(cones).toarray())) < 1e-12
    assert np.linalg.matrix_rank(first_cuts(cones).toarray()) == cones.size


@with_interior
@given(generators)
def test_the_projection_s_scaling_gives_its_derivative(names, rng):
    _, cones, z = draw(rng, names)
    W = matrix(cones.projection_scaling(z, 0.3, 1e-12), z.size)
    dz = 1e-6 * rng.normal(size=z.size)
    du, dv = np.subtract(cones.central_pair(z + dz, 0.3), cones.central_pair(z - dz, 0.3))
    assert du == pytest.approx(-W @ W.T @ dv, abs=1e-11)


@with_interior
@given(generators)
def test_the_scaling_takes_both_points_to_the_same_place(names, rng):
    _, u, v, W = scaled_pair(rng, names)
    assert W.apply(u, inverse=True) == pytest.approx(W.point)
    assert W.apply(v, transpose=True) == pytest.approx(W.point)
    assert matrix(W, u.size, transpose=True) == pytest.approx(matrix(W, u.size).T)
    assert matrix(W, u.size, inverse=True) == pytest.approx(np.linalg.inv(matrix(W, u.size)))
    assert matrix(W, u.size, inverse=True, transpose=True) == pytest.approx(np.linalg.inv(matrix(W, u.size)).T)


@with_interior
@given(generators)
def test_the_longest_step_ends_on_the_boundary(names, rng):
    cones, u, v, W = scaled_pair(rng, names)
    du, dsum = rng.normal(size=u.size), -W.point
    step = W.longest_step(du, dsum)
    dv = unscaled(W, dsum - du)

    def outside(length):
        return distance(u + length * W.apply(du), cones) + distance(v + length * dv, dual(cones))

    assert outside(0.9999 * step) < 1e-13 < outside(1.0001 * step)


@pytest.mark.parametrize("names", [(name,) for name in SOLID if name == "L+" or name not in JORDAN], ids=" ".join)
@given(generators)
def test_the_corrector_is_the_third_order_one(names, rng):
    """Up to its sign it is F'''[dx, F''^-1 ds] / 2, here by differences of the gradient. The barrier is on x."""
    listed, u, v, W = scaled_pair(rng, names[-1:])
    du = rng.normal(size=u.size)
    sides = [(Cones.from_list(listed), u, W.apply(du)), (Cones.from_list(dual(listed)), v, unscaled(W, -W.point - du))]
    is_dual = "*" in names[-1]
    (cones, x, dx), (_, _, ds) = sides[::-1] if is_dual else sides

    def derivative(function, direction):
        step = 1e-4 / np.linalg.norm(direction)
        return lambda point: (function(point + step * direction) - function(point - step * direction)) / (2 * step)

    hessian = np.array([-derivative(cones.inverse, unit)(x) for unit in np.eye(x.size)])
    third = -derivative(derivative(cones.inverse, dx), np.linalg.solve(hessian, ds))(x)
    wanted = W.apply(0.3 * cones.inverse(x) + third / 2, inverse=is_dual, transpose=not is_dual) - W.point
    assert W.corrector(du, 0.3) == pytest.approx(wanted, abs=2e-3 * abs(wanted).max())


@with_interior
@given(generators)
def test_the_scaling_takes_the_shadows_to_one_place_too(names, rng):
    listed, u, v, W = scaled_pair(rng, names)
    cones = Cones.from_list(listed)
    assert W.apply(cones.dual.inverse(v), inverse=True) == pytest.approx(
        W.apply(cones.inverse(u), transpose=True), abs=1e-4
    )


@with_interior
@given(generators)
def test_recentring_moves_a_step_that_would_leave_the_cones_inward(names, rng):
    _, u, _, W = scaled_pair(rng, names[:1])
    du, dsum = rng.normal(size=u.size), 0 * u
    step = W.longest_step(du, dsum)
    change = W.recentre(du, dsum, 1.1 * step, 0.01, np.inf)
    assert change @ W.point > 0


@jordan_algebra
@given(generators)
def test_the_corrector_solves_the_linearised_centring_equation(names, rng):
    cones, u, _, W = scaled_pair(rng, names)
    point, du = W.point, rng.normal(size=u.size)
    wanted = 0.3 * central(cones) - jordan(point, point, cones) - jordan(du, -point - du, cones)
    assert jordan(point, W.corrector(du, 0.3), cones) == pytest.approx(wanted)


@jordan_algebra
@given(generators)
def test_recentring_lifts_products_that_are_too_low(names, rng):
    cones, u, _, W = scaled_pair(rng, names)
    du, dsum = 0.01 * rng.normal(size=(2, u.size))
    products = jordan(W.point + 0.5 * du, W.point + 0.5 * (dsum - du), cones)
    change = W.recentre(du, dsum, 0.5, 1e3, 1e4)
    assert products + jordan(W.point, change, cones) == pytest.approx(1e3 * central(cones), abs=1e-8)


def test_only_large_cones_are_split():
    sizes = [LARGEST_DENSE_BLOCK + 1, 40, LARGEST_DENSE_BLOCK, 20]
    starts, found = Cones.from_list(zip(["QR", "L+", "Q", "Q"], sizes)).split_cones()
    assert (starts.tolist(), found.tolist()) == ([0, sum(sizes[:3])], [sizes[0], 20])


def test_very_unequal_legs_keep_their_violation():
    # 2 * 1e18 * 0.5 falls short of (2e9)^2, which the small leg would mend by growing to 2.
    violation = Cones.from_list([("QR", 3)]).violation(np.array([1e18, 0.5, 2e9]))
    assert np.linalg.norm(violation) == pytest.approx(1.5)


def test_the_scaled_point_does_not_depend_on_the_units_of_the_legs():
    cones, legs = Cones.from_list([("QR", 3)]), np.array([1e12, 1e-12, 1])
    u, v = np.array([[2.0, 1, 1.5], [1.0, 3, -2]])
    assert cones.scaling(u * legs, v / legs).point == pytest.approx(cones.scaling(u, v).point)


def test_a_point_on_the_boundary_has_no_scaling():
    assert Cones.from_list([("Q", 3)]).scaling(np.array([5.0, 3, 4]), np.array([2.0, 0, 0])) is None


@pytest.mark.parametrize("side", [25, 70, 200])
def test_the_step_to_a_large_matrix_s_boundary_is_estimated_from_below(side):
    rng = np.random.default_rng(side)
    cones = Cones.from_list([("PSD", side * (side + 1) // 2)])
    u, v, du = (
        packed(M @ M.T / side + shift * np.eye(side)) for M, shift in zip(rng.normal(size=(3, side, side)), (1, 1, -1))
    )
    W = cones.scaling(u, v)
    assert W.apply(W.point) == pytest.approx(u) and W.apply(v, transpose=True) == pytest.approx(W.point)
    exact = -1 / scipy.linalg.eigvalsh(square(du), square(W.point))[0]
    assert 0.98 * exact < W.longest_step(du, du) < 1.001 * exact


@pytest.mark.parametrize("units", [[1, 1, 1], [1e-12, 1, 1e12], [1e9, 1e-9, 1]])
def test_whether_a_matrix_is_semidefinite_does_not_depend_on_its_units(units):
    cones, D = Cones.from_list([("PSD", 6)]), np.outer(units, units)
    for corner, holds in ((1 + 1e-12, True), (1 - 1e-12, False)):
        assert cones.violation(packed(D * [[1, 1, 0.1], [1, corner, 0.1], [0.1, 0.1, 1]])).any() != holds
    assert cones.violation(packed(D * [[1, 1e-30, 0], [1e-30, 0, 0], [0, 0, 1]])).any()
    assert not cones.violation(packed(D * [[1, 0, 0.5], [0, 0, 0], [0.5, 0, 1]])).any()
