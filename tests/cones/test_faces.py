"""The faces of every family, by what defines them."""

import numpy as np
import pytest
from hypothesis import given

from socpcli.cones import Cones
from socpcli.cones.faces import exposed_face, least_multiples
from tests.support import distance, dual, generators, interior, packed

POWER = "POW:0.25,0.75"
V = np.array([[1.0, 2, 0, -1], [0, 1, 3, 1]])
# A cone, a vector of its dual, and the dimension of the face that this exposes.
EXPOSED = [
    (("L+", 2), [1, 0], 1),
    (("F", 1), [0], 1),
    (("Q", 3), [5, -3, 4], 1),
    (("Q", 3), [2, 1, 0], 0),
    (("Q", 3), [0, 0, 0], 3),
    (("QR", 3), [1, 2, -2], 1),
    (("QR", 4), [0, 1, 0, 0], 1),
    (("EXP", 3), [1, 0, 0], 1),
    (("EXP", 3), [0, 1, 0], 2),
    (("EXP*", 3), [1, 0, 0], 1),
    (("EXP*", 3), [0, 0, -1], 2),
    ((POWER, 3), [0, 2, 0], 1),
    ((POWER.replace("POW", "POW*"), 3), [1, 2, 0], 0),
    (("PSD", 10), packed(V.T @ V), 3),
    (("PSD", 10), packed(np.outer(V[0], V[0])), 6),
    (("PSD", 10), packed(np.diag([0, 1.0, 0, 0])), 6),
    (("PSD", 6), packed(np.eye(3) + 1), 0),
]


def on_face(face, coordinates, size):
    x = np.zeros(size)
    x[face.kept] = face.signs * coordinates
    return x if face.shear is None else x + face.shear @ x


@given(generators)
def test_a_face_lies_in_the_cones_and_is_all_that_is_orthogonal_to_what_exposes_it(rng):
    chosen = [EXPOSED[k] for k in rng.integers(len(EXPOSED), size=4)]
    cones, z = [cone for cone, _, _ in chosen], np.concatenate([z for _, z, _ in chosen]).astype(float)
    face = exposed_face(Cones.from_list(cones), z, 1e-12)
    points = np.array([on_face(face, interior(rng, face.cones.to_list()), z.size) for _ in range(30)])
    assert abs(points @ z).max() < 1e-10 and max(distance(point, cones) for point in points) < 1e-10
    assert np.linalg.matrix_rank(points) == sum(dimension for _, _, dimension in chosen)


@pytest.mark.parametrize(("cone", "z", "dimension"), EXPOSED)
def test_a_multiple_of_the_exposing_vector_takes_a_multiplier_back_into_the_dual_cone(cone, z, dimension):
    z, cones = np.array(z, float), dual([cone])
    y = interior(np.random.default_rng(0), cones) - 1000 * z
    multiples = least_multiples(Cones.from_list(cones), y, z, 1e-12)
    assert distance(y + multiples * z, cones) < 1e-9 and multiples.max() <= 2000


@pytest.mark.parametrize(("cone", "z", "y"), [(("QR", 3), [1, 0, 0], [0, 0, 1]), (("PSD", 3), [1, 0, 0], [0, 1, 0])])
def test_a_multiplier_on_the_boundary_may_need_an_infinite_one(cone, z, y):
    assert least_multiples(Cones.from_list([cone]), np.array(y, float), np.array(z, float), 1e-12)[0] == np.inf
