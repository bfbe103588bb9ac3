"""Problems with known answers, plain NumPy statements of the cones, and the command as a subprocess."""

import functools
import json
import math
import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import sparse

import socpcli
from socpcli.formats import model as models
from socpcli.solver.verification import verify
from tests import nonsymmetric

ROOT = Path(__file__).parent.parent
SAMPLES, CASES = ROOT / "samples", ROOT / "tests" / "cases"
SOCP = [sys.executable, "-m", "socpcli"]
DUAL = {"F": "L=", "L=": "F"}
Model = functools.partial(models.Model, matrices="packed")
generators = st.integers(0, 2**32).map(np.random.default_rng)


def socp(*arguments, stdin=None, cwd=None, **environment):
    command = [*SOCP, *map(str, arguments)]
    run = subprocess.run(command, capture_output=True, input=stdin, cwd=cwd, env=os.environ | environment, timeout=300)
    run.stdout, run.stderr = run.stdout.decode(), run.stderr.decode()
    assert "Traceback" not in run.stderr
    return run


def records(run):
    return [json.loads(line) for line in run.stdout.splitlines()]


def is_verified(problem, solution):
    return verify(problem, solution, 1e-6).status != "inaccurate"


def of_type(kind, events):
    return [event for event in events if isinstance(event, kind)]


def cases(folder):
    expected = json.loads((CASES / folder / "expected.json").read_text())
    return [pytest.param(CASES / folder / name, want, id=name) for name, want in expected.items()]


def assert_as_expected(result, want):
    assert result.status in np.atleast_1d(want["status"])
    if result.status == "optimal":
        scale = max(abs(want["objective"]), want.get("floor", 1))
        assert abs(result.objective - want["objective"]) <= want.get("rtol", 1e-6) * scale


def solved_cases(folder, rtol, **options):
    """How many of them get a verdict, which must be the right one."""
    solved = 0
    for path, want in (case.values for case in cases(folder)):
        result = socpcli.solve(socpcli.read(path), **options)
        if result.status not in ("inaccurate", "iteration_limit"):
            assert_as_expected(result, want | {"rtol": max(rtol, want.get("rtol", 0))})
            solved += 1
    return solved


def turn(block):
    """Between rotated and Lorentz coordinates."""
    return np.r_[(block[0] + block[1]) / 2**0.5, (block[0] - block[1]) / 2**0.5, block[2:]]


def square(block):
    """A packed matrix: (11, 12, 22, 13, ...), times sqrt(2) off the diagonal."""
    lower = np.zeros((math.isqrt(2 * block.size),) * 2)
    lower[np.tril_indices_from(lower)] = block
    return np.diag(lower.diagonal()) + (np.tril(lower, -1) + np.tril(lower, -1).T) / 2**0.5


def packed(matrix):
    return (matrix * np.where(np.eye(len(matrix)), 1, 2**0.5))[np.tril_indices_from(matrix)]


def blocks(vector, cones):
    ends = np.cumsum([size for _, size in cones], dtype=int)
    return [(name, vector[end - size : end]) for (name, size), end in zip(cones, ends)]


def project_block(name, block):
    if name == "QR":
        return turn(project_block("Q", turn(block)))
    if name == "PSD":
        values, vectors = np.linalg.eigh(square(block))
        return block - packed(vectors * values.clip(max=0) @ vectors.T)
    if name != "Q":
        return {"F": block, "L=": 0 * block, "L+": block.clip(min=0), "L-": block.clip(max=0)}[name]
    head, radius = block[0], np.linalg.norm(block[1:])
    if radius <= abs(head):
        return block * (head > 0)
    return (head + radius) / 2 * np.r_[1, block[1:] / radius]


def project(vector, cones):
    return np.concatenate([np.zeros(0), *(project_block(*block) for block in blocks(vector, cones))])


def dual(cones):
    return [
        (nonsymmetric.dual(name) if nonsymmetric.is_one(name) else DUAL.get(name, name), size) for name, size in cones
    ]


def distance(vector, cones):
    def of_block(name, block):
        if nonsymmetric.is_one(name):
            return nonsymmetric.distance(name, block)
        return np.linalg.norm(block - project_block(name, block))

    return np.linalg.norm([of_block(*block) for block in blocks(vector, cones)])


def total(cones):
    return sum(size for _, size in cones)


def random_cones(rng, names=("F", "L+", "L-", "L=", "Q", "Q", "QR"), count=5, sizes=(2, 3, 3, 4, 6, 15)):
    def cone(name, size):
        if name == "PSD":
            return name, math.comb(min(size, 7) + 1, 2)
        return nonsymmetric.random_cone(rng, name, size) if nonsymmetric.is_one(name) else (name, size)

    return [cone(str(rng.choice(names)), int(rng.choice(sizes))) for _ in range(rng.integers(1, count + 1))]


def interior(rng, cones):
    """A point strictly inside; 0 in the zero cone."""
    point, _ = complementary(rng, cones)
    for name, block in blocks(point, cones):
        margin = rng.uniform(0.1, 1, block.size)
        if nonsymmetric.is_one(name):
            block += margin[0] * nonsymmetric.axis(name, block.size)
        elif name == "PSD":
            block += packed(np.diag(margin[: len(square(block))]))
        else:
            block += margin * {"F": 0, "L=": 0, "L+": 1, "L-": -1}.get(name, np.arange(block.size) < len(name))
    return point


def complementary(rng, cones):
    """A point of the cones and one of their dual at right angles, mostly by Moreau's decomposition."""
    pairs = [
        nonsymmetric.complementary(rng, name, block.size)
        if nonsymmetric.is_one(name)
        else (project_block(name, block), project_block(DUAL.get(name, name), -block))
        for name, block in blocks(rng.normal(size=total(cones)), cones)
    ]
    return tuple(np.concatenate([np.zeros(0), *(pair[side] for pair in pairs)]) for side in range(2))


def random_matrix(rng, m, n):
    return rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.3, 0.6, 1]))


@dataclass
class Planted:
    model: models.Model
    status: str = "optimal"
    objective: float | None = None
    x: np.ndarray | None = None  # The optimum, or the improving ray.
    y: np.ndarray | None = None  # The certificate.

    @property
    def problem(self):
        return socpcli.Problem.from_model(self.model)


def planted_optimum(rng, **shape):
    variables, rows = random_cones(rng, **shape), random_cones(rng, **shape)
    (x, s), (r, y) = complementary(rng, variables), complementary(rng, rows)
    A = random_matrix(rng, r.size, x.size)
    c, sense, offset = s + A.T @ y, rng.choice([1, -1]), rng.normal()
    model = Model(sense * c, sparse.csr_array(A), r - A @ x, variables, rows, bool(sense < 0), offset)
    return Planted(model, "optimal", sense * c @ x + offset, x)


def planted_infeasible(rng, **shape):
    """Infeasible by a ray inside the dual cones, with a dual that is strictly feasible."""
    variables, rows = random_cones(rng, **shape), [*random_cones(rng, **shape), ("L+", 2)]
    y, s = interior(rng, dual(rows)), interior(rng, dual(variables))
    A, b = random_matrix(rng, y.size, s.size), rng.normal(size=y.size)
    A -= np.outer(y, s + A.T @ y) / (y @ y)
    b -= y * (1 + b @ y) / (y @ y)
    c = interior(rng, dual(variables)) + A.T @ interior(rng, dual(rows))
    return Planted(Model(c, sparse.csr_array(A), b, variables, rows), "primal_infeasible", y=y)


def dualised(planted):
    model = planted.model
    sense = -1 if model.maximise else 1
    other = Model(model.b, -model.A.T.tocsr(), sense * model.c, dual(model.constraints), dual(model.variables))
    if planted.status == "optimal":
        return Planted(other, "optimal", -sense * (planted.objective - model.offset))
    return Planted(
        other, "dual_infeasible" if planted.status == "primal_infeasible" else "primal_infeasible", x=planted.y
    )


def planted_unbounded(rng, **shape):
    return dualised(planted_infeasible(rng, **shape))


PLANTERS = [planted_optimum, planted_infeasible, planted_unbounded]


def curved(rng, planted):
    """The same verdict with a quadratic objective: of any rank, on all variables or on some, diagonal or not."""
    model, n = planted.model, planted.model.c.size
    F = random_matrix(rng, rng.integers(1, n + 2), n) if rng.random() < 0.7 else np.diag(rng.uniform(0.1, 2, n))
    F *= rng.random(n) < rng.choice([0.5, 1])
    x = np.zeros(n) if planted.x is None else planted.x
    if planted.status == "dual_infeasible" and x.any():
        F -= np.outer(F @ x, x) / (x @ x)
        F[abs(F) < 1e-12] = 0
        x = 0 * x
    P = (-1 if model.maximise else 1) * F.T @ F
    objective = None if planted.objective is None else planted.objective - x @ P @ x / 2
    return replace(planted, model=replace(model, c=model.c - P @ x, P=sparse.csr_array(P)), objective=objective)


def moved(planted, rng, delta):
    """The problem with b and c moved a little; its optimum is no longer known."""
    model = planted.model
    b, c = (vector * (1 + delta * rng.uniform(-1, 1, vector.size)) for vector in (model.b, model.c))
    return Planted(replace(model, b=b, c=c))


def shuffled(model, rng):
    """The same problem with its cones, and the entries of linear ones, in another order on both sides."""

    def reorder(cones):
        pieces = []
        for name, entries in blocks(np.arange(total(cones)), cones):
            pieces += [(name, piece) for piece in (entries[:, None] if name[0] in "FL" else [entries])]
        pieces = [pieces[k] for k in rng.permutation(len(pieces))]
        return [(name, piece.size) for name, piece in pieces], np.concatenate([piece for _, piece in pieces])

    variables, columns = reorder(model.variables)
    constraints, rows = reorder(model.constraints)
    A = sparse.csr_array(model.A)[rows][:, columns]
    P = None if model.P is None else model.P[columns][:, columns]
    return Model(model.c[columns], A, model.b[rows], variables, constraints, model.maximise, model.offset, P=P)


def assert_solved(planted, result, tolerance=1e-6):
    """Check the status and the vectors themselves, with none of the product's code."""
    model = planted.model
    sense = -1 if model.maximise else 1
    assert result.status == planted.status, result.message
    tau = float(planted.status == "optimal")
    Px = 0 * model.c if model.P is None or result.x is None else model.P @ result.x
    if result.x is not None:
        assert distance(result.x, model.variables) <= tolerance * (1 + abs(model.b).max())
        assert distance(model.A @ result.x + tau * model.b, model.constraints) <= tolerance * (1 + abs(model.b).max())
    if result.y is not None:
        y = sense * result.y
        assert distance(y, dual(model.constraints)) <= tolerance * (1 + abs(model.c).max())
        reduced = tau * sense * (model.c + Px) - model.A.T @ y
        assert distance(reduced, dual(model.variables)) <= tolerance * (1 + abs(model.c).max() + abs(Px).max())
    if planted.status == "optimal":
        half = result.x @ Px / 2
        primal, bound = model.c @ result.x + half + model.offset, model.offset - model.b @ result.y - half
        for value in (result.objective, primal, bound):
            assert value == pytest.approx(planted.objective, rel=10 * tolerance, abs=10 * tolerance)
    else:
        assert abs(Px).max() <= tolerance
        assert sense * (model.b @ result.y if planted.status == "primal_infeasible" else model.c @ result.x) < 0
