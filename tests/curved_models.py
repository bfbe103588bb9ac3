"""Exponential and power cones as people use them, in any units, each problem with its optimum in closed form."""

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

import socpcli


def stacked(*sides):
    """Rows of cones of three entries, from the matrix and the constant of each entry."""
    count = sides[0][0].shape[0]
    order = np.arange(3 * count).reshape(3, count).T.ravel()
    constants = np.concatenate([np.full(count, constant, float) for _, constant in sides])
    return sparse.vstack([matrix for matrix, _ in sides], format="csr")[order], constants[order]


def problem(c, linear, constants, kind, cones, *sides, **more):
    A, b = stacked(*sides)
    rows = [(kind, len(constants)), *cones]
    A = sparse.vstack([sparse.csr_array(linear), A])
    return socpcli.Problem.from_arrays(c, A, np.r_[constants, b], None, rows, **more)


def halves(n):
    unit = sparse.eye_array(2 * n, format="csr")
    return unit[:n], unit[n:], 0 * unit[:n]


def exponential(rng):
    """The least t >= exp(x) with x >= k."""
    k = rng.uniform(-25, 28)
    x, t, none = halves(1)
    return problem([0, 1], [[1, 0]], [-k], "L+", [("EXP", 3)], (t, 0), (none, 1), (x, 0)), np.exp(k)


def entropy(rng, n=30):
    """The most entropy with a given total and mean: a Gibbs distribution, whose tail may be tiny."""
    energies, total = rng.uniform(0, 1, n), 10 ** rng.uniform(-6, 9)
    x = np.exp(-rng.choice([1, 10, 40]) * energies)
    x *= total / x.sum()
    p, t, none = halves(n)
    moments = np.array([np.ones(n), energies])
    linear = moments @ p
    cones = [("EXP", 3)] * n
    stated = problem(t.sum(axis=0), linear, -moments @ x, "L=", cones, (none, 1), (p, 0), (t, 0), maximise=True)
    return stated, -x @ np.log(x)


def log_utility(rng, n=20):
    """The most of sum w log x under a budget, which is spent in proportion to w."""
    w, prices, budget = rng.uniform(0.1, 1, n), 10 ** rng.uniform(-3, 3, n), 10 ** rng.uniform(-9, 12)
    x, t, none = halves(n)
    cones = [("EXP", 3)] * n
    stated = problem(w @ t, [-prices @ x], [budget], "L+", cones, (x, 0), (none, 1), (t, 0), maximise=True)
    return stated, w @ np.log(budget * w / w.sum() / prices)


def softmax(rng, n=40):
    """The least z with sum exp(a - z) <= 1, where most terms vanish."""
    a = rng.choice([1, 10, 100]) * rng.normal(size=n) + rng.choice([0, 1000])
    unit = sparse.eye_array(n + 1, format="csr")
    t, z = unit[:n], unit[[n] * n]
    stated = problem(np.eye(n + 1)[n], [-t.sum(axis=0)], [1], "L+", [("EXP", 3)] * n, (t, 0), (0 * t, 1), (-z, a))
    return stated, logsumexp(a)


def p_norm(rng, n=20):
    """The least p-norm on a hyperplane, by Holder's inequality."""
    share = rng.choice([0.01, 0.1, 1 / 3, 0.8, 0.99])
    a, total = rng.normal(size=n), 10 ** rng.uniform(-9, 9)
    unit = sparse.eye_array(2 * n + 1, format="csr")
    x, r, t = unit[:n], unit[n:-1], unit[[2 * n] * n]
    linear = [a @ x, r.sum(axis=0) - unit[[2 * n]].toarray()[0]]
    cones = [("POW", 3, [share, 1 - share])] * n
    stated = problem(np.eye(2 * n + 1)[-1], linear, [-total, 0], "L=", cones, (r, 0), (t, 0), (x, 0))
    return stated, total / np.linalg.norm(a, 1 / (1 - share))


def cobb_douglas(rng, n=25):
    """The greatest weighted geometric mean under a budget, as one cone on the variables."""
    w, prices, budget = rng.uniform(0.01, 1, n), 10 ** rng.uniform(-4, 4, n), 10 ** rng.uniform(-9, 9)
    w /= w.sum()
    cones = [("POW", n + 1, w)]
    stated = socpcli.Problem.from_arrays(
        np.eye(n + 1)[n], np.r_[-prices, 0], [budget], cones, [("L+", 1)], maximise=True
    )
    return stated, budget * np.prod((w / prices) ** w)


def high_power(rng):
    """The least t >= x^p with x >= k."""
    p = rng.choice([1.5, 3, 8, 20])
    k = 10 ** (rng.uniform(-12, 12) / p)
    x, t, none = halves(1)
    return problem([0, 1], [[1, 0]], [-k], "L+", [("POW", 3, [1, p - 1])], (t, 0), (none, 1), (x, 0)), k**p


MODELS = [exponential, entropy, log_utility, softmax, p_norm, cobb_douglas, high_power]
