"""The fixed cost of a solve: tiny problems, and re-solves through a Solver, beside the peers."""

import itertools
import statistics
from dataclasses import replace

import numpy as np
from common import print_table, time_peer, timed
from scipy import sparse

import socpcli

PEERS = ("clarabel", "ecos", "qoco")
REPEATS = 200
STEPS, STATES, INPUTS = 20, 6, 3


def five_variables(rng: np.random.Generator) -> socpcli.Problem:
    """A linear objective over an ellipsoid and a hyperplane."""
    A = np.vstack([np.ones(5), np.zeros(5), rng.normal(size=(5, 5)) + 2 * np.eye(5)])
    return socpcli.Problem.from_arrays(rng.normal(size=5), A, np.eye(7)[1], constraints=[("L=", 1), ("Q", 6)])


def control(rng: np.random.Generator) -> socpcli.Problem:
    """Minimise the sum of |x(k)| + |u(k)| / 10 with x(k + 1) = F x(k) + G u(k), |u| <= 1 entrywise, and x(0) given."""
    F = np.linalg.qr(np.eye(STATES) + 0.2 * rng.normal(size=(STATES, STATES)))[0]
    G = 0.3 * rng.normal(size=(STATES, INPUTS))
    sizes = [(STEPS + 1) * STATES, STEPS * INPUTS, STEPS, STEPS]
    unit = sparse.eye_array(sum(sizes), format="csr")
    x, u, of_x, of_u = (unit[start:stop] for start, stop in itertools.pairwise(np.cumsum([0, *sizes])))
    each = sparse.eye_array(STEPS)
    rows = [x[:STATES], x[STATES:] - sparse.kron(each, F) @ x[:-STATES] - sparse.kron(each, G) @ u, u, -u]
    for k in range(STEPS):
        rows += [of_x[[k]], x[(k + 1) * STATES : (k + 2) * STATES], of_u[[k]], u[k * INPUTS : (k + 1) * INPUTS]]
    A = sparse.vstack(rows)
    b = np.zeros(A.shape[0])
    b[:STATES] = -3 * rng.normal(size=STATES)
    b[sizes[0] : sizes[0] + 2 * sizes[1]] = 1
    cones = [("L=", sizes[0]), ("L+", 2 * sizes[1]), *[("Q", STATES + 1), ("Q", INPUTS + 1)] * STEPS]
    return socpcli.Problem.from_arrays(of_x.sum(axis=0) + of_u.sum(axis=0) / 10, A, b, constraints=cones)


def cold(make) -> list[object]:
    ours = []
    theirs = []
    for seed in range(5):
        problem = make(np.random.default_rng(seed))
        fresh = (make(np.random.default_rng(seed)) for _ in range(REPEATS // 4))  # A Problem keeps tables once made.
        seconds, result = min(
            (timed(lambda copy=copy: socpcli.solve(copy), 1) for copy in fresh), key=lambda run: run[0]
        )
        peer, objective = time_peer("clarabel", problem.source.model, REPEATS // 4)
        assert abs(result.objective - objective) <= 1e-6 * (1 + abs(objective))
        ours.append(seconds)
        theirs.append(peer)
    return row(make.__name__, "clarabel", ours, theirs)


def drifting() -> list[object]:
    """Each entry of the first state moves by about 1% of the state's size, from one solve to the next."""
    ours = []
    theirs = {name: [] for name in PEERS}
    for seed in range(5):
        rng = np.random.default_rng(seed)
        problem = control(rng)
        model = problem.source.model
        solver = socpcli.Solver(problem)
        solver.solve()
        for _ in range(20):
            model = replace(model, b=model.b + np.r_[0.03 * rng.normal(size=STATES), np.zeros(model.b.size - STATES)])
            seconds, result = timed(lambda b=model.b, solver=solver: (solver.update(b=b), solver.solve())[1], 1)
            ours.append(seconds)
            for name in PEERS:
                peer, objective = time_peer(name, model)
                assert abs(result.objective - objective) <= 1e-5 * (1 + abs(objective))
                theirs[name].append(peer)
    fastest = min(PEERS, key=lambda name: sum(theirs[name]))
    return row("control, re-solved", fastest, ours, theirs[fastest])


def row(name: str, peer: str, ours: list[float], theirs: list[float]) -> list[object]:
    return [name, 1e3 * statistics.mean(ours), peer, 1e3 * statistics.mean(theirs), sum(ours) / sum(theirs)]


if __name__ == "__main__":
    rows = [cold(five_variables), cold(control), drifting()]
    print_table("Mean times", ("problem", "socp, ms", "peer", "peer, ms", "ratio"), rows)
