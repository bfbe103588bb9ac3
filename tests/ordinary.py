"""Problems as programs compute them, each with an answer that is known independently of any solver."""

import decimal
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import expm

import socpcli
from socpcli.formats.model import Model
from tests.support import (
    PLANTERS,
    Planted,
    complementary,
    dual,
    dualised,
    interior,
    planted_optimum,
    project,
    random_cones,
    random_matrix,
)

VERDICTS = ("optimal", "primal_infeasible", "dual_infeasible")


def free(c, A, b, rows, objective):
    c, b = np.array(c, float), np.array(b, float)
    return Planted(Model(c, sparse.csr_array(np.array(A, float)), b, [("F", c.size)], rows), "optimal", objective)


def with_residue(model, rng, in_matrix=True):
    """From 1e-17 to 1e-15 in a tenth of the zeros of b and c, and in 2% more entries of A."""

    def residue(size):
        return rng.choice([-1, 1], size) * 10 ** rng.uniform(-17, -15, size)

    b, c = (v + residue(v.size) * ((v == 0) & (rng.random(v.size) < 0.1)) for v in (model.b, model.c))
    count = (1 + model.A.nnz // 50) * in_matrix
    places = [rng.integers(size, size=count) for size in model.A.shape]
    return replace(model, A=model.A + sparse.csr_array((residue(count), places), model.A.shape), b=b, c=c)


def residue(rng):
    """A path whose flows pass unchanged from node to node: nearly all of b and c is 0."""
    n = rng.integers(5, 40)
    capacities = rng.integers(1, 20, n)
    A = np.vstack([np.eye(n - 1, n, 1) - np.eye(n - 1, n), -np.eye(n), np.eye(n)])
    b = np.r_[np.zeros(n - 1), capacities, np.zeros(n)]
    planted = free(-np.eye(n)[-1], A, b, [("L=", n - 1), ("L+", 2 * n)], -capacities.min())
    return replace(planted, model=with_residue(planted.model, rng))


def residue_in_any_problem(rng):
    planted = PLANTERS[rng.integers(3)](rng)
    return replace(planted, model=with_residue(planted.model, rng))


def constant_row(rng):
    """An empty row that misses by rounding holds. One that misses by a little more does not."""
    planted, is_real = planted_optimum(rng), rng.random() < 0.3
    model = planted.model
    miss = abs(model.b).max() * 10 ** (rng.uniform(-9, 0) if is_real else rng.uniform(-17, -15))
    A = sparse.vstack([model.A, sparse.csr_array((1, model.c.size))], format="csr")
    rows = [*model.constraints, (str(rng.choice(["L+", "L="])), 1)]
    planted.model = replace(model, A=A, b=np.r_[model.b, -miss], constraints=rows)
    return Planted(planted.model, "primal_infeasible") if is_real and miss else planted


def _planted_around(rng, A, variables, rows):
    (x, s), (r, y) = complementary(rng, variables), complementary(rng, rows)
    c = s + A.T @ y
    return Planted(Model(c, sparse.csr_array(A), r - A @ x, variables, rows), "optimal", c @ x * (abs(c @ x) > 1e-13))


def gaussian_tails(rng):
    variables, rows = random_cones(rng), random_cones(rng)
    m, n = (sum(size for _, size in cones) for cones in (rows, variables))
    distances = np.subtract.outer(np.linspace(0, 1, m), np.linspace(0, 1, n)) * min(m, n) * rng.uniform(0.3, 1.5)
    return _planted_around(rng, random_matrix(rng, m, n) * np.exp(-(distances**2)), variables, rows)


def heat_control(rng):
    """Steer a rod's temperatures with the least sum of squares. The matrix exponential has long tails."""
    n, steps = rng.integers(6, 14), rng.integers(4, 12)
    step = expm(10 ** rng.uniform(-2.5, -0.5) * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)))
    heaters = np.eye(n)[:, [0, -1]]
    states = np.eye(n * (steps + 1)) - np.kron(np.eye(steps + 1, k=-1), step)
    E = np.hstack([states, np.kron(np.eye(steps + 1, steps, k=-1), -heaters)])
    size = E.shape[1]
    # The least z with E z = E z* is z* itself, if z* is a combination of E's rows.
    best = E.T @ np.linalg.solve(E @ E.T, np.r_[rng.normal(size=n), np.zeros(n * steps)])
    A = np.block(
        [[E, np.zeros((len(E), 1))], [np.eye(1, size + 1, size)], [np.zeros(size + 1)], [np.eye(size, size + 1)]]
    )
    b = np.r_[-E @ best, 0, 0.5, np.zeros(size)]
    return free(np.eye(size + 1)[-1], A, b, [("L=", len(E)), ("QR", size + 2)], best @ best)


def growth_chain(rng):
    """x(k + 1) against rate x(k) + deposit, from x(0) = 1: growth up to 1e12, or decay down to 1e-12."""
    steps, growth = rng.integers(5, 120), 10 ** rng.uniform(4, 12)
    decays = rng.random() < 0.25
    rate, deposit = growth ** ((-1 if decays else 1) / steps), 0 if decays else rng.choice([0, 1])
    sign, cone = ((1, "L+"), (-1, "L-"), (1, "L="))[rng.integers(3)]
    A = np.eye(steps + 1) - rate * np.eye(steps + 1, k=-1)
    last = rate**steps + deposit * (rate**steps - 1) / (rate - 1)
    b = -np.r_[1, np.full(steps, deposit)]
    return free(sign * np.eye(steps + 1)[-1], A, b, [("L=", 1), (cone, steps)], sign * last)


def _tower(rng, inverse):
    """Minimise sum w x^p with sum x >= total, or sum w x^-p with sum x <= total, by repeated squaring."""
    n, levels = rng.integers(1, 6), rng.integers(1, 4)
    power = -(2 ** (levels - 1)) if inverse else 2**levels
    x = (10 ** rng.uniform(3, 12)) ** (1 / abs(power)) * rng.uniform(0.7, 1, n)
    weights = (x / x.max()) ** (1 - power)  # They make the derivatives equal at x.
    unit = np.eye(n * (levels + 1) + 1)  # The last column is b.
    rows = [(-1 if inverse else 1) * (unit[:n].sum(axis=0) - x.sum() * unit[-1])]
    for j in range(n * levels):
        is_reciprocal = inverse and j < n
        rows += [unit[j + n], *((unit[j] / 2, unit[-1]) if is_reciprocal else (unit[-1] / 2, unit[j]))]
    rows = np.array(rows)
    cones = [("L+", 1)] + [("QR", 3)] * (n * levels)
    return free(np.r_[np.zeros(n * levels), weights], rows[:, :-1], rows[:, -1], cones, weights @ x**power)


def power_tower(rng):
    return _tower(rng, inverse=False)


def inverse_tower(rng):
    return _tower(rng, inverse=True)


def light_squares(rng):
    """Minimise weight |x|^2 - gains'x with x >= 0 and sum x >= 1, in a rotated cone or as modelling tools write it."""
    n, weight = rng.integers(1, 8), 10 ** rng.uniform(-12, -4)
    gains, unit = rng.uniform(0.5, 2, n), np.eye(n + 2)
    x, t, one = unit[:n], unit[n], unit[n + 1]
    cone, square = (("QR", [t, one / 2, *x]), ("Q", [t + one, t - one, *2 * x]))[rng.integers(2)]
    rows = np.array([*x, x.sum(axis=0) - one, *square])
    cones = [("L+", n + 1), (cone, n + 2)]
    return free(np.r_[-gains, weight], rows[:, :-1], rows[:, -1], cones, -gains @ gains / (4 * weight))


def steel_bars(rng):
    """The least compliance of bars in series, in N, m and Pa: sum l f^2 / (E a) with sum l a <= volume."""
    n, modulus = rng.integers(2, 30), 2e11
    lengths, loads = rng.uniform(1, 5, n), rng.uniform(0.1, 1, n) * 10 ** rng.uniform(3, 6)
    volume = lengths.sum() * 10 ** rng.uniform(-4, -2)
    f, a, t = np.eye(3 * n).reshape(3, n, -1)
    A = np.vstack([f - np.eye(n, k=-1) @ f, np.stack([t, a / 2, f], axis=1).reshape(3 * n, -1), -lengths @ a])
    b = np.r_[-loads, np.zeros(3 * n), volume]
    cones = [("L=", n), *[("QR", 3)] * n, ("L+", 1)]
    return free(lengths @ t / modulus, A, b, cones, (lengths @ loads.cumsum()) ** 2 / (modulus * volume))


def _fit(F, g, objective, squared=False):
    m, n = F.shape
    top = np.eye(1 + squared, n + 1, n)
    A = np.vstack([top, np.hstack([F, np.zeros((m, 1))])])
    b = np.r_[0, [0.5] * squared, -g]
    return free(np.eye(n + 1)[-1], A, b, [("QR" if squared else "Q", len(b))], objective)


def least_squares(F, g):
    """The best x and its residual, from the normal equations in 100 digits."""
    with decimal.localcontext(prec=100):
        exact = np.vectorize(decimal.Decimal)(np.column_stack([F, g]))
        system = exact[:, :-1].T @ exact
        for k in range(len(system)):
            pivot_row = system[k] / system[k, k]
            system -= np.outer(system[:, k], pivot_row)
            system[k] = pivot_row
        return system[:, -1].astype(float), (exact[:, :-1] @ system[:, -1] - exact[:, -1]).astype(float)


def polynomial_fit(rng):
    """Least squares in the monomial basis."""
    start = rng.choice([0, 1])
    points = np.linspace(start, start + 1, rng.integers(30, 80))
    F = np.vander(points, rng.integers(6, 12 if start else 18))
    g = np.sin(5 * points) + 0.05 * rng.normal(size=points.size)
    return _fit(F, g, np.linalg.norm(least_squares(F, g)[1]))


def tiny_optimum(rng):
    """All of b, or all of c, or all the data, is tiny."""
    planted, unit = planted_optimum(rng), 10 ** rng.uniform(-20, -6)
    model = replace(planted.model, offset=0.0)
    names = (["b"], ["c"], ["A", "b", "c"])[rng.integers(3)]
    objective = planted.objective - planted.model.offset
    if abs(objective) < 1e-3:
        return tiny_optimum(rng)
    return Planted(replace(model, **{name: unit * getattr(model, name) for name in names}), "optimal", unit * objective)


def zero_optimum(rng):
    """An exact fit, a problem whose constant cancels its optimum, or one that is best left alone; in any units."""
    if rng.random() < 0.3:
        model = planted_optimum(rng).model
        b = project(rng.normal(size=model.b.size), model.constraints) * 10 ** rng.uniform(-6, 6)
        c = interior(rng, dual(model.variables)) * 10 ** rng.uniform(-6, 6)
        return Planted(Model(c, model.A, b, model.variables, model.constraints), "optimal", 0.0)
    if rng.random() < 0.5:
        planted = planted_optimum(rng)
        return Planted(replace(planted.model, offset=planted.model.offset - planted.objective), "optimal", 0.0)
    F = rng.normal(size=(rng.integers(3, 30), rng.integers(1, 10)))
    return _fit(F, F @ rng.normal(size=F.shape[1]) * 10 ** rng.uniform(-2, 3), 0.0, squared=rng.random() < 0.5)


FAMILIES = [
    residue,
    residue_in_any_problem,
    constant_row,
    gaussian_tails,
    heat_control,
    growth_chain,
    power_tower,
    inverse_tower,
    light_squares,
    steel_bars,
    polynomial_fit,
    tiny_optimum,
    zero_optimum,
]


def draw(family, rng):
    """A problem of the family, or its dual."""
    planted = family(rng)
    if rng.random() < 0.7:
        return planted
    other = dualised(planted)
    if planted.status == "optimal":
        other.model.offset = planted.model.offset * (1 if planted.model.maximise else -1)
        other.objective += other.model.offset
    return other


def grade(planted, result):
    """ "right", "wrong", or "none" if there is no verdict. An objective needs six digits of its own, unless it is 0."""
    if result.status not in VERDICTS:
        return "none"
    if result.status != "optimal" or planted.status != "optimal":
        return "right" if result.status == planted.status else "wrong"
    allowed = 2e-6 * abs(planted.objective) or 1e-8 + 1e-13 * abs(planted.model.b).max() * abs(planted.model.c).max()
    return "right" if abs(result.objective - planted.objective) <= allowed else "wrong"


def share_solved(families, count, **options):
    """Of so many problems from each family, none of which may get a wrong verdict."""
    problems = [draw(family, np.random.default_rng(seed)) for family in families for seed in range(count)]
    grades = [grade(planted, socpcli.solve(planted.problem, **options)) for planted in problems]
    assert "wrong" not in grades
    return grades.count("right") / len(grades)
