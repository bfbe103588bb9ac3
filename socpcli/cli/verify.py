"""socp verify"""

import click

from socpcli.analysis.support import certificate
from socpcli.api import Reading
from socpcli.base.status import Status
from socpcli.check import CLAIMS
from socpcli.cli import common
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model
from socpcli.formats.solutions import Solution, read_solution
from socpcli.problem import Problem
from socpcli.problem.origin import suited_to
from socpcli.report.records import Record, complain, solve_record
from socpcli.solver.verification import verify

FIELDS = ("status", "objective", "dual_objective", "e_xy", "errors", "message", "accuracy")


@click.command("verify")
@click.argument("file", type=common.PATH)
@click.argument("solution", type=common.PATH)
@click.option(
    "--tol",
    type=click.FloatRange(0, min_open=True),
    default=1e-6,
    show_default=True,
    help="The largest relative error.",
)
@common.reading_options
@common.json_option
def command(file: str, solution: str, tol: float, reading: Reading, as_json: bool) -> None:
    """Check anyone's SOLUTION of the problem in FILE.

    The solution is an optimum or a certificate, saved as .json, .sol or .mat.
    With integers, it is a point that must be whole and feasible.
    A .json solution of socp's brings its own --set, --cones and --relax.
    The exit code is 0 if it holds, and 6 if it does not.

    \b
    Example:
      socp verify problem.cbf solution.json
    """
    common.report_one(
        file,
        as_json,
        lambda: _verify(file, solution, tol, reading),
        _show,
        lambda record: 0 if record["verified"] else 6,
    )


def _verify(file: str, solution_file: str, tol: float, reading: Reading) -> Record:
    solution = read_solution(solution_file)
    reading = _as_solved(reading, solution, solution_file)
    problem = common.load_problem(file, reading, suits=suited_to(solution))
    if not problem.has_integers or solution.x is None or solution.status in CLAIMS:
        return _verify_continuous(file, problem, solution, solution_file, tol, reading)
    record = _verify_whole(file, problem, solution, solution_file, tol)
    if record["verified"] or solution.status:
        return record
    # A certificate of the relaxation holds for its whole points too, and only JSON says that it is one.
    as_ray = _verify_continuous(file, problem, solution, solution_file, tol, reading)
    return as_ray if as_ray["status"] in CLAIMS else record


def _verify_continuous(
    file: str, problem: Problem, solution: Solution, solution_file: str, tol: float, reading: Reading
) -> Record:
    hint = _hint(problem.source.model, solution, reading)
    try:
        result = verify(problem, solution, tol)
    except SocpError as error:
        raise SocpError(f"{error}{hint}").within(solution_file) from None
    verdict = result.status != Status.INACCURATE
    record = solve_record(file, result)
    if not verdict:
        record["message"] += hint
    return (
        {"solution": solution_file, "verified": verdict}
        | {key: record[key] for key in FIELDS}
        | {"certificate": certificate(problem, result)}
    )


def _verify_whole(file: str, problem: Problem, solution: Solution, solution_file: str, tol: float) -> Record:
    from socpcli.integer.verdict import judge_point

    try:
        fault, result = judge_point(problem, solution, tol)
    except SocpError as error:
        raise error.within(solution_file) from None
    if fault and solution.y is not None:
        fault += "; for a solution of the relaxation, add --relax"
    message = fault or "x is whole and feasible; only a search could show that it is optimal"
    record = solve_record(file, result) | {"message": message} | ({} if fault else {"status": "feasible"})
    return {"solution": solution_file, "verified": not fault} | {key: record[key] for key in (*FIELDS, "certificate")}


def _as_solved(reading: Reading, solution: Solution, solution_file: str) -> Reading:
    """The flags that were given, and for the rest those that the solution was made with."""
    try:
        completed = reading.over(solution.options or {})
    except SocpError as error:
        raise error.within(solution_file) from None
    if taken := [f"--{name}" for name, value in completed.options().items() if value != reading.options()[name]]:
        complain("note", f"taking {' and '.join(taken)} from {solution_file}")
    return completed


def _hint(model: Model, solution: Solution, reading: Reading) -> str:
    """The likely cause if a solution fails for a model of formulas, unless it is known to be of this one."""
    options = solution.options or {}
    used = reading.options()
    if model.format != "formulas" or all(name in options and options[name] == used[name] for name in ("set", "cones")):
        return ""
    return "; the likely cause is that it was solved with another --set or --cones: give the same here"


def _show(record: Record) -> None:
    from socpcli.report.solves import show_result
    from socpcli.report.terminal import show, text

    verdict = "holds" if record["verified"] else "does not hold"
    show(text(f"{record['solution']} {verdict} for {record['file']}", "bold"))
    show_result(record)
