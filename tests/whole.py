"""Small problems with integers, and their answers by enumeration."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

import socpcli
from tests.support import Model, blocks, distance, dual, interior, random_cones, random_matrix, total

LOWEST, HIGHEST = -1, 1
FAMILIES = ["L+", "Q", "QR", "EXP", "EXP*", "POW", "POW*", "P", "binary norm", "PSD"]


def with_rows(model, A, b, name):
    A = sparse.vstack([model.A, sparse.csr_array(A)], format="csr")
    return replace(model, A=A, b=np.append(model.b, b), constraints=[*model.constraints, (name, len(b))])


def random_model(rng, family):
    """Its relaxation has an optimum, at which the integers are not whole. It may have no whole point."""
    names = ("L+", "L-") if family in ("L+", "P", "binary norm") else ("L+", family, family)
    count = int(rng.integers(1, 4))
    variables = [("F", count), *random_cones(rng, ("F", *names), 2, (2, 3, 4))[: rng.integers(3)]]
    rows = [*random_cones(rng, names, 3, (2, 3, 4, 6)), *[("L=", 1)] * (rng.random() < 0.3)]
    n = total(variables)
    x = interior(rng, variables)
    integers = (
        np.sort(rng.choice(n, count, replace=False)) if rng.random() < 0.3 and family != "PSD" else np.arange(count)
    )
    x[:count] = rng.uniform(0, 1, count)
    A = random_matrix(rng, total(rows), n) * rng.choice([0.3, 1, 3])
    c = interior(rng, dual(variables)) + A.T @ interior(rng, dual(rows))
    c[integers] += rng.normal(size=count)
    sense = rng.choice([1, -1])
    F = random_matrix(rng, n, n)
    P = sparse.csr_array(sense * F.T @ F) if family == "P" else None
    b = interior(rng, rows) - A @ x
    model = Model(sense * c, sparse.csr_array(A), b, variables, rows, bool(sense < 0), rng.normal(), integers, P=P)
    chosen = np.eye(n)[integers]
    lowest, highest = (0, 1) if family == "binary norm" else (LOWEST, HIGHEST)
    if family == "binary norm":
        tail = np.vstack([rng.normal(size=(count, 1)) * chosen, np.zeros(n)])
        head = rng.normal(size=n)
        ends = np.r_[rng.uniform(0.5, 2) - head @ x, rng.choice([0, 0.4, -0.4], count + 1)]
        model = with_rows(model, np.vstack([head, tail]), ends, "Q")
    return with_rows(model, np.vstack([chosen, -chosen]), np.repeat([-lowest, highest + 0.5], count), "L+")


def switched(rng, model, M):
    """With two binaries that each, at a price, free a continuous sum from being 0. M is far above its need."""
    m, n = model.A.shape
    sums = rng.normal(size=(2, n))
    P = model.P if model.P is None else sparse.block_diag([model.P, np.zeros((2, 2))], format="csr")
    wider = replace(
        model,
        c=np.append(model.c, (-1 if model.maximise else 1) * rng.uniform(0, 1, 2)),
        A=sparse.hstack([model.A, sparse.csr_array((m, 2))], format="csr"),
        variables=[*model.variables, ("L+", 2)],
        integers=[*model.integers, n, n + 1],
        P=P,
    )
    switches = np.diag([M, -M])  # The second is off at 1.
    rows = np.block([[sums, switches], [-sums[:1], switches[:1]], [np.zeros((2, n)), -np.eye(2)]])
    return with_rows(wider, rows, [0, M, 0, 1, 1], "L+")


def by_enumeration(model):
    """The best objective: infinite if there is no point, and None if some solve had no verdict."""
    sense = -1 if model.maximise else 1
    chosen = np.eye(model.c.size)[model.integers]
    is_bound = abs(model.A).sum(axis=1) == abs(model.A @ chosen.sum(axis=0))
    is_bound &= (np.diff(model.A.indptr) == 1) & np.repeat(
        *zip(*((name == "L+", size) for name, size in model.constraints))
    )
    solver = socpcli.Solver(
        socpcli.Problem.from_model(with_rows(replace(model, integers=()), chosen, 0 * chosen[:, 0], "L="))
    )
    best = np.inf
    for whole in itertools.product(range(LOWEST, HIGHEST + 1), repeat=len(chosen)):
        if ((model.A @ (whole @ chosen) + model.b)[is_bound] < 0).any():
            continue
        solver.update(b=np.append(model.b, np.negative(whole)))
        result = solver.solve(warm=False)
        if result.status not in ("optimal", "primal_infeasible"):
            return None
        best = min(best, sense * result.objective if result.status == "optimal" else np.inf)
    return sense * best


def assert_whole_optimum(model, result, best):
    """With none of the product's code."""
    if np.isinf(best):
        assert result.status == "primal_infeasible", result.message
        return
    assert result.status == "optimal", result.message
    x = result.x
    assert (x[model.integers] % 1 == 0).all()
    assert max(distance(x, model.variables), distance(model.A @ x + model.b, model.constraints)) <= 1e-6 * (
        1 + abs(x).max()
    )
    value = model.c @ x + model.offset + (0 if model.P is None else x @ model.P @ x / 2)
    slack = 1e-6 * (1 + abs(best))
    assert abs(value - result.objective) <= 1e-9 * (1 + abs(value))
    assert abs(value - best) <= 1e-5 * abs(best) + slack
    assert (-1 if model.maximise else 1) * (result.bound - best) <= slack
    assert abs(result.bound - value) <= 1e-5 * abs(value) + 1e-8


def knapsacks(rng, items, has_cone=True):
    """Choose items under several budgets, which may leave room for a norm of their risks. It takes many nodes."""
    weights = rng.uniform(1, 9, (5, items))
    A = [np.eye(items), -np.eye(items), -weights]
    b = [np.zeros(items), np.ones(items), weights.sum(axis=1) / 2]
    rows = [("L+", 2 * items + 5)]
    if has_cone:
        A += [-weights[:1], rng.normal(size=(4, items))]
        b += [[weights[0].sum() / 2], np.zeros(4)]
        rows += [("Q", 5)]
    c = weights.mean(axis=0) + rng.uniform(0, 1, items)
    return Model(
        c, sparse.csr_array(np.vstack(A)), np.concatenate(b), [("F", items)], rows, True, integers=range(items)
    )


def in_other_units(rng, model):
    """And the factors of the variables and of the objective. Cones that hold an integer keep their units."""

    def factors(cones):
        return [np.full(size, 10.0) ** rng.uniform(-5, 5, size if name[0] in "FL" else 1) for name, size in cones]

    rows = np.concatenate(factors(model.constraints))
    columns = np.concatenate(factors(model.variables))
    for name, places in blocks(np.arange(columns.size), model.variables):
        is_whole = np.isin(places, model.integers)
        columns[places[is_whole if name[0] in "FL" else np.full(places.size, is_whole.any())]] = 1
    scale = 10 ** rng.uniform(-5, 5)
    C = sparse.diags_array(columns)
    P = None if model.P is None else sparse.csr_array(scale * C @ model.P @ C)
    A = sparse.csr_array(sparse.diags_array(rows) @ model.A @ C)
    other = replace(model, A=A, b=rows * model.b, c=scale * columns * model.c, offset=scale * model.offset, P=P)
    return other, columns, scale
