"""The verdict must not depend on units, on the order of rows and columns, or on which side is the primal."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import socpcli
from tests.support import (
    PLANTERS,
    Planted,
    assert_as_expected,
    assert_solved,
    blocks,
    cases,
    dualised,
    generators,
    solved_cases,
    square,
    total,
)


@pytest.mark.parametrize(("path", "want"), cases("hard"))
def test_hard_cases(path, want):
    assert_as_expected(socpcli.solve(socpcli.read(path)), want)


def test_without_presolve_a_hard_case_may_stall_but_is_never_wrong():
    assert solved_cases("hard", rtol=1e-4, presolve=False) >= 20


def factors(rng, cones):
    """From 1 to 1e9, or from 1e-9 to 1, or anywhere between; a rotated cone's legs have their own."""
    low = rng.uniform(-9, 0)
    logs = rng.uniform(low, low + 9, total(cones))
    for name, block in blocks(logs, cones):
        if name[0] == "Q":
            block[len(name) :] = block[: len(name)].mean()
        elif name == "PSD":
            rows, columns = np.tril_indices(len(square(block)))
            block[:] = (block[rows] + block[columns]) / 2
    return 10**logs


@pytest.mark.parametrize("what", ["rows", "columns", "b", "c"])
@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_rescaling(plant, what, rng):
    planted = plant(rng)
    model, unit = replace(planted.model, offset=0.0), 10.0 ** rng.choice([-9, -5, 5, 9])
    if what == "rows":
        d = factors(rng, model.constraints)
        model, unit = replace(model, A=sparse.diags_array(d) @ model.A, b=d * model.b), 1
    elif what == "columns":
        d = factors(rng, model.variables)
        model, unit = replace(model, A=model.A @ sparse.diags_array(d), c=d * model.c), 1
    else:
        model = replace(model, **{what: unit * getattr(model, what)})
    result = socpcli.solve(Planted(model).problem)
    assert result.status == planted.status, result.message
    if planted.status == "optimal":
        assert result.objective / unit == pytest.approx(planted.objective - planted.model.offset, rel=1e-5, abs=1e-5)


def shuffle(rng, cones):
    pieces = blocks(np.arange(total(cones)), cones)
    pieces = [pieces[k] for k in rng.permutation(len(pieces))]
    order = [np.r_[block[: len(name)], rng.permutation(block[len(name) :])] for name, block in pieces]
    return np.concatenate(order), [(name, block.size) for name, block in pieces]


@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_permuting(plant, rng):
    planted = plant(rng)
    model = planted.model
    (i, rows), (j, variables) = shuffle(rng, model.constraints), shuffle(rng, model.variables)
    planted.model = replace(
        model, c=model.c[j], A=model.A[i][:, j], b=model.b[i], variables=variables, constraints=rows
    )
    assert_solved(planted, socpcli.solve(planted.problem))


@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_dualising(plant, rng):
    planted = dualised(plant(rng))
    assert_solved(planted, socpcli.solve(planted.problem))
