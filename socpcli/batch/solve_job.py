"""The work of `socp solve` on one file."""

from dataclasses import dataclass, replace

from socpcli.analysis.blocks import count_states
from socpcli.analysis.excerpt import Excerpt, excerpt
from socpcli.analysis.ranks import ranks
from socpcli.analysis.summary import problem_class
from socpcli.analysis.support import certificate
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Vector
from socpcli.batch.jobs import Job, Outcome
from socpcli.check.tolerances import REDUCED
from socpcli.formats.errors import SocpError
from socpcli.formats.matrices import Blocks
from socpcli.formats.model import Model
from socpcli.formats.solutions import Solution, read_solution
from socpcli.integer import Solver
from socpcli.methods import METHODS
from socpcli.problem import Problem
from socpcli.problem.origin import suited_to
from socpcli.report.records import Record, solve_record
from socpcli.solver import Result
from socpcli.solver.verification import verify


@dataclass
class Solved(Outcome):
    excerpt: Excerpt | None = None  # For the report alone, so it is no part of the record.


@dataclass(kw_only=True)
class SolveJob(Job):
    settings: Settings
    start: Solution | None = None
    chain: bool = False
    keeps_solution: bool = False
    takes_complex: bool = True
    with_condition: bool = False
    chained: Solver | None = None  # Carries the last optimum and the set-up from file to file.

    def work(self, file: str, problem: Problem, read_seconds: float) -> Outcome:
        model = problem.source.stated
        if model.listings and not self.takes_complex:
            raise SocpError("a .sol file cannot hold a complex solution: use .json or .mat")
        warnings = []
        solver = self.chained
        if solver is None:
            solver = Solver(problem, self.settings, self.watcher.iteration if self.watcher else None)
            self.chained = solver if self.chain else None
        had_optimum = solver.last_optimum is not None
        solver.load(problem)
        if had_optimum and not solver.last_optimum:
            warnings.append("its shape differs from that of the file before, so it was solved from cold")
        result = solver.solve(self.start)
        if self.chain and result.status == Status.OPTIMAL:
            self.start = None
        record = self._record(file, result, read_seconds) | {"certificate": certificate(problem, result)}
        record["class"] = problem_class(model)
        is_vertex = result.method == "simplex" and result.status == Status.OPTIMAL and not problem.has_integers
        if is_vertex and result.x is not None:
            record["states"] = count_states(model, result.x)
        shown = None
        if result.objective is not None and result.x is not None:
            record["matrices"] = ranks(problem, result)
            if model.statements:
                record["model"] = model.statements.evaluate(*self._point(problem, result))
            elif result.x.size:
                shown = excerpt(model, result.x)
        if self.with_condition and result.status != Status.INTERRUPTED:
            from socpcli.analysis.deadline import Deadline

            try:
                record["condition"] = self.condition(problem, Deadline(self._time_left(result)), result)[1]
            except SocpError as error:  # The answer is still worth having.
                warnings.append(str(error))
        has_answer = result.x is not None or result.y is not None or result.status == Status.PRIMAL_INFEASIBLE
        keep = self.keeps_solution and has_answer
        return Solved(record, warnings, self._solution(model, result) if keep else None, excerpt=shown)

    def _time_left(self, result: Result) -> float | None:
        return None if self.settings.time_limit is None else self.settings.time_limit - result.seconds

    def _point(self, problem: Problem, result: Result) -> tuple[Vector, Vector | None]:
        """The model's own x and y. Integers have no prices: the others' are those with the integers fixed."""
        x, y, _ = problem.source.to_file(problem.source.point_of(result))
        time_left = self._time_left(result)
        if problem.has_integers and result.status == Status.OPTIMAL and (time_left is None or time_left > 0):
            from socpcli.integer.prices import multipliers_at

            return x, multipliers_at(problem.source.stated, x, replace(self.settings, time_limit=time_left))
        return x, None if result.y is None else y

    def _solution(self, model: Model, result: Result) -> Solution:
        solution = Solution(result.x, result.y, str(result.status), result.objective, self.options(), result.y_cones)
        solution = replace(solution, X=result.X, Y=result.Y)
        if model.statements and result.x is not None:
            solution = replace(solution, variables=model.statements.named(result.x))
        if not len(model.variable_names):
            return solution
        y_names = [model.row_name(i) for i in Blocks.of(model.constraints).scalars[: model.b.size - model.bound_rows]]
        return replace(solution, x_names=[model.variable_name(j) for j in range(model.c.size)], y_names=y_names)

    def options(self) -> Record:
        settings = METHODS[self.settings.method].complete(self.settings)
        chosen = {key: getattr(settings, key) for key in ("method", "textbook", "polish", "presolve", "tol")}
        chosen |= {} if settings.gap is None else {"gap": settings.gap}
        return super().options() | chosen | {"condition": self.with_condition}

    def suits(self, model: Model) -> bool:
        return self.start is None or suited_to(self.start)(model)

    def holds(self, file: str, path: str, document: Record) -> bool:
        solution = read_solution(path)
        problem = self.reading.problem(self.reading.model(file, suits=suited_to(solution)), file)
        if problem.has_integers:  # A release that saved no hash could only have relaxed them.
            return False
        return verify(problem, solution, REDUCED * self.options()["tol"]).status != Status.INACCURATE

    def failure(self, file: str, status: Status, message: str) -> Outcome:
        return Outcome(self._record(file, Result(status=status, method=self.settings.method, message=message)))

    def _record(self, file: str, result: Result, read_seconds: float | None = None) -> Record:
        return solve_record(file, result, read_seconds) | dict.fromkeys(
            ["states", "model", "class", "matrices"] + ["condition"] * self.with_condition
        )
