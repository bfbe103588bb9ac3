"""Problems on which a point far from the optimum has small residuals, and others that defeat a plain solve.

Each answer is known without a solver: by a closed form, by exact arithmetic or by enumeration.
"""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from socpcli.formats.cones import power_name
from tests.ordinary import VERDICTS
from tests.support import Model, Planted, dualised, packed, planted_optimum


def stated(c, A, b, rows, objective, variables=None, **more):
    c, b = np.array(c, float), np.array(b, float)
    A = sparse.csr_array(np.array(A, float).reshape(b.size, c.size))
    model = Model(c, A, b, variables or [("F", c.size)], rows, **more)
    return Planted(model, "optimal" if objective is not None else "no optimum", objective)


def matrix_cone(order):
    return "PSD", order * (order + 1) // 2


def symmetric_basis(order):
    """A matrix for each entry of a triangle, as modelling tools make them."""
    unit = np.eye(order)
    pairs = zip(*np.tril_indices(order))
    return [np.maximum(np.outer(unit[i], unit[j]), np.outer(unit[j], unit[i])) for i, j in pairs]


def hermitian_basis(order):
    pairs = zip(*np.tril_indices(order, -1))
    unit = np.eye(order)
    return symmetric_basis(order) + [1j * (np.outer(unit[i], unit[j]) - np.outer(unit[j], unit[i])) for i, j in pairs]


def as_real(matrix):
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def columns(matrices):
    return np.transpose([packed(matrix) for matrix in matrices])


def random_unitary(rng, order, is_complex):
    real, imaginary = rng.normal(size=(2, order, order))
    return np.linalg.qr(real + 1j * imaginary if is_complex else real)[0]


def round_off_rows(rng):
    """Any problem, with equalities that are 0 = 0 but for round-off."""
    planted = planted_optimum(rng, count=8)
    model, count = planted.model, rng.integers(1, 6)
    shape = count, model.c.size
    noise = rng.integers(-8, 9, shape) * 2.0 ** rng.integers(-56, -52) * (rng.random(shape) < rng.choice([0.2, 1]))
    noise *= abs(model.A).sum(axis=0) > 0
    A = sparse.vstack([model.A, sparse.csr_array(noise)], format="csr")
    rows = [*model.constraints, ("L=", count)]
    return replace(planted, model=replace(model, A=A, b=np.r_[model.b, np.zeros(count)], constraints=rows))


def hermitian_traces(rng):
    """trace(A X) = b for computed Hermitian A, as its real and its imaginary part. X = v v' is planted."""
    order = rng.integers(2, 5)

    def computed():
        U = random_unitary(rng, order, True)
        return U @ np.diag(rng.normal(size=order)) @ U.conj().T

    data = [np.eye(order), *(computed() for _ in range(rng.integers(1, order + 1)))]
    U = random_unitary(rng, order, True)
    X = np.outer(U[:, 0], U[:, 0].conj())
    C = U[:, 1:] @ U[:, 1:].conj().T + sum(rng.normal() * A for A in data)
    basis = hermitian_basis(order)
    traces = np.array([[np.trace(A @ E) for E in basis] for A in data])
    A = np.vstack([traces.real, traces.imag[1:], columns(map(as_real, basis))])
    b = -np.array([np.trace(A @ X) for A in data])
    b = np.r_[b.real, b.imag[1:] * rng.integers(2), np.zeros(len(A) - 2 * len(data) + 1)]
    rows = [("L=", 2 * len(data) - 1), matrix_cone(2 * order)]
    return stated([np.trace(C @ E).real for E in basis], A, b, rows, np.trace(C @ X).real)


def far_well(rng):
    """The least value of x^2 (x - far)^2 - tilt x + 1, by moments or as a sum of squares. Both are exact."""
    far, tilt = round(10 ** rng.uniform(1, 3.7)) * rng.choice([1, -1]), rng.choice([0.125, 0.25, 1, 4])
    c = [1, -tilt * np.sign(far), far**2, -2 * far, 1]
    x = Fraction(int(far))
    for _ in range(4):
        slope = sum(k * Fraction(float(c[k])) * x ** (k - 1) for k in range(1, 5))
        x -= slope / sum(k * (k - 1) * Fraction(float(c[k])) * x ** (k - 2) for k in range(2, 5))
    least = float(sum(Fraction(float(c[k])) * x**k for k in range(5)))
    hankel = columns(1.0 * (np.add.outer(range(3), range(3)) == k) for k in range(5))
    form = rng.integers(3)
    if form == 0:
        return stated(c[1:], hankel[:, 1:], hankel[:, 0], [matrix_cone(3)], least, offset=1.0)
    if form == 1:
        return stated(c, np.vstack([np.eye(1, 5), hankel]), -np.eye(7)[0], [("L=", 1), matrix_cone(3)], least)
    gram = columns(symmetric_basis(3))
    A = np.block([[np.eye(5, 1), hankel.T @ gram], [np.zeros((6, 1)), gram]])
    return stated(np.eye(7)[0], A, -np.r_[c, np.zeros(6)], [("L=", 5), matrix_cone(3)], least, maximise=True)


def duality_gap(rng):
    """min x0 + 1 with [0 x0 0; x0 x1 0; 0 0 gap + x0] semidefinite is 1, and its dual is 1 - gap. In another basis."""
    order, gap = rng.integers(3, 6), rng.choice([1, 4, 100])
    while abs(np.linalg.det(T := rng.integers(-4, 5, (order, order)))) < 0.5:
        pass
    first, second, constant = np.zeros((3, order, order))
    first[0, 1] = first[1, 0] = first[2, 2] = second[1, 1] = 1
    constant[2:, 2:] = gap * np.eye(order - 2)
    A, b = columns(T.T @ M @ T for M in (first, second)), packed(T.T @ constant @ T)
    planted = stated([1, 0], A, b, [matrix_cone(order)], 1.0, offset=1.0)
    return planted if rng.random() < 0.6 else replace(dualised(planted), objective=float(gap))


def _separable(weights, prices, budget, cone, entries, objective):
    """min weights't with prices'x <= budget, where `entries(t, x, one)` lies in the cone."""
    n = weights.size
    unit = np.eye(2 * n + 1)
    cones = [row for j in range(n) for row in entries(unit[n + j], unit[j], unit[-1])]
    rows = np.array([budget * unit[-1] - prices @ unit[:n], *cones])
    return stated(np.r_[np.zeros(n), weights], rows[:, :-1], rows[:, -1], [("L+", 1), *[(cone, 3)] * n], objective)


def _discounts(rng):
    periods = np.arange(rng.choice([1, 3, 10, 30]))
    return rng.uniform(0.9, 1) ** periods, rng.uniform(1, 1.05) ** -periods


def power_utility(rng):
    """min sum w x^-p under a budget of ordinary money, where marginal utilities are in proportion to prices."""
    (weights, prices), power, budget = _discounts(rng), rng.choice([1, 2, 3, 4, 7]), 10 ** rng.uniform(3, 8)
    x = (weights / prices) ** (1 / (power + 1))
    x *= budget / (prices @ x)
    cone = power_name("POW", np.array([1, power]) / (power + 1))
    return _separable(weights, prices, budget, cone, lambda t, x, one: (t, x, one), weights @ x**-power)


def exponential_utility(rng):
    """min sum w exp(-x) under a budget, or a debt: the optimum is from 1e-40 to 1e40."""
    (weights, prices), level = _discounts(rng), rng.choice([1, -1]) * rng.uniform(25, 90)
    x = np.log(weights / prices) + level
    least = np.exp(logsumexp(-x, b=weights))
    return _separable(weights, prices, prices @ x, "EXP", lambda t, x, one: (t, one, -x), least)


def huge_power(rng):
    """min sum (d - x)^p with x >= 0 and sum x <= 1: all goes to the largest d, which is some 1e9."""
    n, power = rng.choice([2, 5, 20]), rng.choice([2, 3, 4, 6])
    d = rng.uniform(1, 4, n) * 10 ** rng.uniform(5, 9)
    unit = np.eye(2 * n + 1)
    x, t, one = unit[:n], unit[n:-1], unit[-1]
    rows = np.array([*x, one - x.sum(axis=0), *(row for j in range(n) for row in (t[j], one, d[j] * one - x[j]))])
    cones = [("L+", n + 1), *[(power_name("POW", np.array([1, power - 1]) / power), 3)] * n]
    return stated(t.sum(axis=0)[:-1], rows[:, :-1], rows[:, -1], cones, ((d - (d == d.max())) ** power).sum())


def unattained(rng):
    """min 1 / x, x^-p or exp(-x) has no minimiser."""
    weight, least = 10 ** rng.uniform(-3, 3), rng.choice([0, 1, 100])
    t, x, one = np.eye(3)
    cone, entries = (("QR", (t, x, one)), (power_name("POW", [0.25, 0.75]), (t, x, one)), ("EXP", (t, one, -x)))[
        rng.integers(3)
    ]
    rows = np.array([x - least * one, *entries])
    return stated([weight, 0], rows[:, :-1], rows[:, -1], [("L+", 1), (cone, 3)], None)


def zero_power(rng):
    """min sum |x - a|^p over a box around a: the optimum is 0, and so are all of its terms."""
    n, power = rng.integers(1, 6), rng.choice([1.5, 2, 4, 8])
    a = rng.normal(size=n) * 10 ** rng.uniform(-2, 2)
    unit = np.eye(2 * n + 1)
    x, t, one = unit[:n], unit[n:-1], unit[-1]
    ends = np.outer(a - rng.uniform(0.1, 5, n), one), np.outer(a + rng.uniform(0.1, 5, n), one)
    rows = np.array([*x - ends[0], *ends[1] - x, *(row for j in range(n) for row in (t[j], one, x[j] - a[j] * one))])
    cones = [("L+", 2 * n), *[(power_name("POW", np.array([1, power - 1]) / power), 3)] * n]
    return stated(t.sum(axis=0)[:-1], rows[:, :-1], rows[:, -1], cones, 0.0)


def integer_offset(rng):
    """|F (x - far) - g|^2, multiplied out. Every term is an exact integer in doubles."""
    n = rng.integers(2, 5)
    F = rng.integers(-3, 4, (n + 2, n)) + 12 * np.eye(n + 2, n, dtype=int)
    far, g = rng.integers(-(10 ** rng.integers(4, 7)), 10**6, n), rng.integers(-9, 10, n + 2)
    steps = np.array(list(itertools.product(range(-4, 5), repeat=n)))
    least = ((steps @ F.T - g) ** 2).sum(axis=1).min()
    target = F @ far + g
    P = sparse.csr_array(2.0 * F.T @ F)
    return stated(-2 * target @ F, [], [], [], float(least), P=P, offset=float(target @ target), integers=range(n))


def saddle(rng):
    """x'Px / 2 + 1 with an eigenvalue of -1e-6, in a wide box. The value is that of a point far along its vector."""
    n, width = rng.integers(2, 6), 10 ** rng.uniform(3, 5)
    along = rng.choice([1, -1], n) / np.sqrt(n)
    P = np.eye(n) - (1 + 1e-6) * np.outer(along, along)
    b = np.full(2 * n, width)
    least = 1 - 1e-6 * n * width**2 / 2
    return stated(np.zeros(n), [np.eye(n), -np.eye(n)], b, [("L+", 2 * n)], least, P=sparse.csr_array(P), offset=1.0)


def lag_chain(rng):
    """The bounded-real inequality for a chain of lags a / (s + a), whose largest gain is 1."""
    n = rng.integers(3, 11)
    rates = np.geomspace(1, 10 ** rng.uniform(2, 4), n) * 10 ** rng.uniform(-2, 0)
    A = np.diag(-rates) + np.diag(rates[1:], -1)
    AB, top = np.column_stack([A, rates[0] * np.eye(n, 1), np.zeros(n)]), np.eye(n, n + 2)
    basis = symmetric_basis(n)
    gain, output = np.diag(np.arange(n + 2) >= n) * 1.0, np.zeros((n + 2, n + 2))
    output[-1, n - 1] = output[n - 1, -1] = -1
    inequality = columns([*(-top.T @ P @ AB - AB.T @ P @ top for P in basis), gain])
    rows = np.vstack([columns([*basis, np.zeros((n, n))]), inequality])
    b = np.r_[np.zeros(len(basis)), packed(output)]
    return stated(np.eye(len(basis) + 1)[-1], rows, b, [matrix_cone(n), matrix_cone(n + 2)], 1.0)


def _realisation(rng, order):
    """A basis of the Hermitian or of the symmetric matrices, and the map that makes those real."""
    is_complex = rng.random() < 0.5
    return (is_complex, hermitian_basis(order), as_real) if is_complex else (False, symmetric_basis(order), np.real)


def pure_states(rng):
    """Tell two states apart with no error, so that v'E v = 0 for the other's v. The chance is 1 less their overlap."""
    order = rng.integers(2, 5)
    is_complex, basis, real = _realisation(rng, order)
    states = [random_unitary(rng, order, is_complex)[0] for _ in range(2)]
    first, second = (np.array([(v.conj() @ E @ v).real for E in basis]) for v in states)
    E = columns(map(real, basis))
    A = np.block([[second, 0 * first], [0 * second, first], [E, 0 * E], [0 * E, E], [-E, -E]])
    identity = real(np.eye(order))
    b = np.r_[np.zeros(2 + 2 * len(E)), packed(identity)]
    rows = [("L=", 2), *[matrix_cone(len(identity))] * 3]
    return stated(np.r_[first, second] / 2, A, b, rows, 1 - abs(np.vdot(*states)), maximise=True)


def fidelity(rng):
    """max trace X with [R X; X' S] semidefinite is the trace norm of sqrt(R) sqrt(S). R and S are singular."""
    order = rng.integers(2, 5)
    roots = [rng.normal(size=(order, rng.integers(1, order))) for _ in range(2)]
    R, S = (F @ F.T / np.sum(F**2) for F in roots)
    none = np.zeros((order, order))
    entries = np.eye(order**2).reshape(-1, order, order)
    A = columns(np.block([[none, X], [X.T, none]]) for X in entries)
    b = packed(np.block([[R, none], [none, S]]))
    most = np.linalg.norm(roots[0].T @ roots[1], "nuc") / np.prod([np.linalg.norm(F) for F in roots])
    return stated(np.eye(order).ravel(), A, b, [matrix_cone(2 * order)], most, maximise=True)


def crossed_bounds(rng):
    """low <= x <= high, where high is under low by a hair, as at the end of a bisection. Either verdict will do."""
    low = rng.choice([1, -3, 0.7, 250])
    high = low - abs(low) * 10 ** rng.uniform(-15, -9)
    cost = rng.choice([0, 1, -1])
    planted = stated([cost], [-1, 1, -1], [abs(low) + 1, -low, high], [("L+", 3)], float(cost * low))
    return replace(planted, status="either")


def crossed_rows(rng):
    """Three rows that hold with equality at the optimum of any problem, and whose sum asks for 0 >= a hair."""
    planted = planted_optimum(rng, count=8)
    model = planted.model
    rows = rng.integers(-3, 4, (2, model.c.size))
    rows = np.vstack([rows, -rows.sum(axis=0)])
    b = -rows @ planted.x - 10 ** rng.uniform(-15, -10)
    A = sparse.vstack([model.A, sparse.csr_array(rows)], format="csr")
    cones = [*model.constraints, (str(rng.choice(["L+", "L="])), 3)]
    return replace(planted, status="either", model=replace(model, A=A, b=np.r_[model.b, b], constraints=cones))


FAMILIES = [
    round_off_rows,
    hermitian_traces,
    far_well,
    duality_gap,
    power_utility,
    exponential_utility,
    huge_power,
    unattained,
    zero_power,
    integer_offset,
    saddle,
    lag_chain,
    pure_states,
    fidelity,
    crossed_bounds,
    crossed_rows,
]


def grade(planted, result):
    """ "right" or "wrong" for a verdict. Without one it is "near" if the objective is right, and otherwise "none"."""
    if planted.status == "either" and result.status == "primal_infeasible":
        return "right"
    is_near = None not in (planted.objective, result.objective) and (
        abs(result.objective - planted.objective) <= (2e-6 * abs(planted.objective) or 1e-12)
    )
    if result.status in VERDICTS:
        return "right" if result.status == "optimal" and is_near else "wrong"
    return "near" if is_near else "none"
