"""The test problems of Ito and Hayashi's section 4, and their sequences."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from socpcli.base.settings import Settings
from socpcli.formats.errors import SocpError
from socpcli.formats.limits import MAX_NONZEROS, check_size
from socpcli.formats.model import Model
from socpcli.problem import Problem
from socpcli.solver import Solver

DRAWS = 100


def ito_hayashi(m: int, cones: int, cone_size: int, rng: np.random.Generator) -> Model:
    """Minimise c'x with A x + b in the cones, all uniform on [-1, 1] but for heads of b that make x = 0 feasible."""
    check_size(m * cones * cone_size, "nonzeros", MAX_NONZEROS)
    for _ in range(DRAWS):
        A = rng.uniform(-1, 1, (cones * cone_size, m))
        b = rng.uniform(-1, 1, (cones, cone_size))
        c = rng.uniform(-1, 1, m)
        b[:, 0] = (1 + rng.random(cones)) * np.linalg.norm(b[:, 1:], axis=1)
        model = Model(c, sparse.csr_array(A), b.ravel(), [("F", m)], [("Q", cone_size)] * cones)
        if Solver(Problem.from_model(model), Settings()).solve().status == "optimal":
            return model  # The paper discards unbounded draws.
    raise SocpError(f"{DRAWS} draws were all unbounded: use more or larger cones, or a smaller m")


def sequence(model: Model, moving: str, delta: float, rng: np.random.Generator) -> Iterator[Model]:
    """The model, then ever more with b, c or A moved by delta, as in experiments 2, 3 and 4."""
    while True:
        yield model
        if moving == "A":
            model = replace(model, A=model.A @ sparse.diags_array(rng.uniform(1 - delta, 1 + delta, model.c.size)))
        else:
            vector = getattr(model, moving)
            change = delta * np.linalg.norm(vector) / np.sqrt(vector.size) * rng.uniform(-1, 1, vector.size)
            model = replace(model, **{moving: vector + change})
