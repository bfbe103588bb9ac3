"""socp as a CVXPY solver: `problem.solve(solver=socpcli.cvxpy.SOCP())`."""

import functools
import sys
import warnings
from typing import Any

import numpy as np
from scipy import sparse

import socpcli
from socpcli.base.extras import require
from socpcli.base.log import Log
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.formats.bounds import is_absent
from socpcli.formats.limits import NO_BOUND
from socpcli.formats.matrices import packed_size
from socpcli.formats.row_order import from_reversed
from socpcli.integer import Solver
from socpcli.methods import METHODS
from socpcli.problem.inputs import new_model
from socpcli.solver import Result

require("cvxpy", "cvxpy")

import cvxpy  # noqa: E402
from cvxpy.constraints import PSD, SOC, ExpCone, PowCone3D, PowConeND  # noqa: E402
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeDims  # noqa: E402
from cvxpy.reductions.solution import Solution, failure_solution  # noqa: E402
from cvxpy.reductions.solvers import utilities  # noqa: E402
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver  # noqa: E402

__all__ = ["SOCP"]

STATUSES = {
    Status.OPTIMAL: cvxpy.OPTIMAL,
    Status.PRIMAL_INFEASIBLE: cvxpy.INFEASIBLE,
    Status.DUAL_INFEASIBLE: cvxpy.UNBOUNDED,
    Status.ITERATION_LIMIT: cvxpy.USER_LIMIT,
    Status.TIME_LIMIT: cvxpy.USER_LIMIT,
}
# Older versions cannot pass on a PowConeND, and split it into cones of three entries.
CONES = [SOC, ExpCone, PowCone3D, *([PowConeND] if hasattr(ConeDims, "PND_DIM") else [])]
# Newer versions can pack a matrix, which halves its rows. Older ones give every entry.
PACKED = hasattr(cvxpy.constraints, "SvecPSD")
CONES.append(cvxpy.constraints.SvecPSD if PACKED else PSD)
# For a solver that takes bounds, CVXPY works out those of each atom, and takes the logarithm of -inf on the way.
warnings.filterwarnings("ignore", category=RuntimeWarning, module=r"cvxpy\.utilities\.bounds")
NEARLY = 1e-4  # The largest relative error of a stalled answer that is passed on as optimal_inaccurate.


class SOCP(ConicSolver):
    """Solves CVXPY's form: minimise x'Px/2 + c'x with b - A x in cones.

    They may be linear, second-order, semidefinite, exponential or power cones. Variables may be integer or boolean.
    Options are those of `socpcli.solve`, given here or to `problem.solve`.
    A problem that is solved again with other parameters starts from its last answer unless `warm_start=False`.
    `verbose=True` logs the iterations to standard error. `problem.solver_stats.extra_stats` is the Result.
    """

    BOUNDED_VARIABLES = PACKED  # In older versions CVXPY must turn bounds into rows, or it would drop them.
    SUPPORTED_CONSTRAINTS: Any = [*ConicSolver.SUPPORTED_CONSTRAINTS, *CONES]  # noqa: RUF012
    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS: Any = SUPPORTED_CONSTRAINTS
    EXP_CONE_ORDER: Any = [0, 1, 2]  # noqa: RUF012  # CVXPY's own, in which it also reads the multipliers.
    if PACKED:
        PSD_TRIANGLE_KIND: Any = cvxpy.utilities.psd_utils.TriangleKind.UPPER
        PSD_SQRT2_SCALING: Any = True

    def __init__(self, method: str = "ipm", **options: Any) -> None:
        super().__init__()
        self.options = {"method": method, **options}

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its cache, and so the last answer, only while the solver is equal to the last one."""
        return isinstance(other, SOCP) and other.options == self.options

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "SOCP"

    def supports_quad_obj(self) -> bool:
        return METHODS[self.options["method"]].takes_quadratic if self.options["method"] in METHODS else False

    def import_solver(self) -> None:
        """It is this package."""

    def cite(self, data: Any) -> str:
        return "@misc{socp, title = {socp: a command-line solver for linear, quadratic and conic programs}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], Any]:
        data, inverse_data = super().apply(problem)
        data["booleans"] = [int(place[0]) for place in problem.x.boolean_idx]
        data["integers"] = [int(place[0]) for place in problem.x.integer_idx]
        # A search's gap is relative to the whole objective, so it must know the constant.
        data["constant"] = float(inverse_data["offset"]) if data["booleans"] or data["integers"] else 0.0
        inverse_data["offset"] = inverse_data["offset"] - data["constant"]
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> Result:
        problem = _problem(data)
        options = self.options | {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        cache = {} if solver_cache is None else solver_cache
        kept_options, solver = cache.get(self.name(), (None, None))
        start = solver and solver.last_optimum
        if options == kept_options:
            solver.load(problem)
        else:
            solver = Solver(problem, Settings(**options))
            cache[self.name()] = options, solver
        solver.observe = Log(_say, _say) if verbose else None
        result = solver.solve(start if warm_start and start and problem.source.suits(start) else None, warm=False)
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        if problem.has_integers and result.x is None and result.status != Status.PRIMAL_INFEASIBLE:
            raise cvxpy.SolverError(f"socp has no answer: {result.message}")
        return _Near(**vars(result)) if _is_near(solver, result) else result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        is_near = isinstance(solution, _Near)
        status = STATUSES.get(solution.status, cvxpy.OPTIMAL_INACCURATE if is_near else cvxpy.SOLVER_ERROR)
        statistics = {
            "solve_time": solution.seconds,
            "num_iters": solution.iterations,
            "solver_specific_stats": solution,
        }
        duals: dict[int, Any] = {}
        split = inverse_data[self.DIMS].zero
        if solution.y is not None:
            for y, constraints in ((solution.y[:split], self.EQ_CONSTR), (solution.y[split:], self.NEQ_CONSTR)):
                duals |= utilities.get_dual_values(y, utilities.extract_dual_value, inverse_data[constraints])
        if status == cvxpy.SOLVER_ERROR or solution.objective is None:
            failure = failure_solution(cvxpy.SOLVER_ERROR if status == cvxpy.USER_LIMIT else status, statistics)
            failure.dual_vars = duals  # The certificate. Before CVXPY 1.9, failure_solution does not take it.
            return failure
        value = solution.objective + inverse_data["offset"]
        primals = {inverse_data[self.VAR_ID]: solution.x}
        return Solution(status, value, primals, None if solution.y is None else duals, statistics)


class _Near(Result):
    """One with no verdict, whose x is worth passing on."""


def _is_near(solver: Solver, result: Result) -> bool:
    """Small errors are not enough if a safeguard objects to the point. The optimum on a face has a sound x."""
    if result.status != Status.INACCURATE or not result.errors:
        return False
    if solver.run is None:
        return bool(np.nanmax(result.errors) <= NEARLY)
    optima = solver.run.optima
    if (best := optima.best) is optima.on_face:
        return result.errors.primal <= NEARLY
    is_refuted = optima.passing or optima.is_face_empty or (best is optima.set_aside and not optima.on_face)
    return bool(best and not is_refuted and max(*result.errors, best.checked.backward_error) <= NEARLY)


def _solve_by(method: str, problem: cvxpy.Problem, solver: Any = None, **options: Any) -> Any:
    if not isinstance(solver, SOCP | None):
        raise socpcli.SocpError(f"method={method!r} needs solver=socpcli.cvxpy.SOCP()")
    return problem.solve(solver=SOCP(**(solver.options if solver else {}) | {"method": method}), **options)


# CVXPY takes `method=` for itself, as the name of a registered way to solve.
for _method in METHODS.keys() - cvxpy.Problem.REGISTERED_SOLVE_METHODS.keys():
    cvxpy.Problem.register_solve(_method, functools.partial(_solve_by, _method))


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _problem(data: dict[str, Any]) -> socpcli.Problem:
    sizes = data["dims"]
    matrices = [("PSD", packed_size(side) if PACKED else side * side) for side in sizes.psd]
    cones = [("L=", sizes.zero), ("L+", sizes.nonneg), *(("Q", size) for size in sizes.soc), *matrices]
    cones += [("EXP", 3)] * sizes.exp
    weights = [*([exponent, 1 - exponent] for exponent in sizes.p3d), *getattr(sizes, "pnd", ())]
    powers = [("POW", len(bases) + 1, bases) for bases in weights]
    b = np.array(data["b"], float)
    inequalities = b[sizes.zero : sizes.zero + sizes.nonneg]
    inequalities[is_absent("L+", inequalities)] = NO_BOUND
    A = -data["A"]
    selection, ends = _bounds(data)
    if ends.size:
        A, b = sparse.vstack([A, selection]), np.append(b, ends)
    bounds = [("L+", ends.size)] * bool(ends.size)
    model = new_model(
        data["c"],
        A,
        b,
        None,
        [*cones, *powers, *bounds],
        data.get("P"),
        False,
        data["constant"],
        "packed" if PACKED else "square",
    )
    model.integers = data["booleans"] + data["integers"]
    return socpcli.Problem.from_model(from_reversed(model))


def _bounds(data: dict[str, Any]) -> tuple[sparse.csr_array | None, np.ndarray]:
    """The variables' own bounds and those of booleans, as rows."""
    n = data["c"].size
    lower, upper = (data.get(key) for key in ("lower_bounds", "upper_bounds"))
    ends = np.append(np.full(n, np.inf) if lower is None else -lower, np.full(n, np.inf) if upper is None else upper)
    booleans = np.array(data["booleans"], int)
    ends[booleans] = ends[booleans].clip(max=0)
    ends[n + booleans] = ends[n + booleans].clip(max=1)
    if not (chosen := np.flatnonzero(~is_absent("L+", ends))).size:
        return None, np.zeros(0)
    entries = np.where(chosen < n, 1.0, -1.0), chosen % n, np.arange(chosen.size + 1)
    return sparse.csr_array(entries, (chosen.size, n)), ends[chosen]
