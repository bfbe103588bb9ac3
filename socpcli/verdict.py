"""Keep the best answer that has been offered, and decide what it is worth."""

import math
from dataclasses import dataclass
from typing import Any

from formats.solutions import Solution
from socpcli.accuracy import Accuracy, certificate_error, measure
from socpcli.linalg.vectors import largest
from socpcli.presolve import Step, bare, rescale
from socpcli.problem import Point, Problem
from socpcli.result import Status

# An answer must also hold on the scaled problem, where the user's units cannot hide an error.
# That check only guards against wrong verdicts, so it can be this much looser.
SCALED_SLACK = 10
ROUNDING_ALLOWANCE = 100  # Times the tolerance, once a method can do no better.
CERTIFICATES = (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
CAUSES = {
    Status.INACCURATE: "the method could make no more progress",
    Status.ITERATION_LIMIT: "the iteration limit was reached",
    Status.TIME_LIMIT: "the time limit was reached",
    Status.INTERRUPTED: "the solve was interrupted",
}


@dataclass(frozen=True)
class Answer:
    """A point or a ray of the user's problem, with the error by which its claim is judged."""

    claim: Status
    point: Point
    scaled_point: Point
    error: float
    accuracy: Accuracy | None = None
    polished: bool = False

    def fields(self, problem: Problem) -> dict[str, Any]:
        """The answer as the fields of a Result."""
        x, y = problem.source.to_file(self.point)
        if self.accuracy is None:
            ray = {"y": y} if self.claim == Status.PRIMAL_INFEASIBLE else {"x": x}
            return {**ray, "certificate_error": self.error}
        figures = {name: getattr(self.accuracy, name) for name in ("objective", "dual_objective", "errors", "e_xy")}
        return {"x": x, "y": y, "polished": self.polished, **figures}


class Judge:
    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.tol = problem, tol
        self.optimum: Answer | None = None
        self.certificate: Answer | None = None

    def offer_point(self, scaled: Step, point: Point, original: Point | None = None, polished: bool = False) -> None:
        """Offer a point of the scaled problem as an optimum; `original` is the same point in the user's units."""
        original = original or scaled.undo(point)
        accuracy = measure(self.problem, original)
        best = self.optimum.error if self.optimum else math.inf
        if accuracy.worst < best:
            error = max(accuracy.worst, measure(scaled.problem, point).worst / SCALED_SLACK)
            if error < best:
                self.optimum = Answer(Status.OPTIMAL, original, point, error, accuracy, polished)

    def offer_ray(self, scaled: Step, point: Point, original: Point | None = None) -> None:
        """Offer its y as a proof of infeasibility, and its x as an improving ray."""
        for claim in CERTIFICATES:
            error = certificate_error(scaled.problem, point, claim)
            if error < (self.certificate.error if self.certificate else math.inf):
                x, y, _ = original or scaled.undo(point._replace(tau=0.0))
                x, y = (0 * x, y / largest(y)) if claim == Status.PRIMAL_INFEASIBLE else (x / largest(x), 0 * y)
                error = max(error, certificate_error(self.problem, Point(x, y, 0.0), claim))
            if error < (self.certificate.error if self.certificate else math.inf):
                self.certificate = Answer(claim, Point(x, y, 0.0), point, error)

    def verdict(self, allowance: float = 1) -> Answer | None:
        """The answer that is within `allowance` times the tolerance, if there is one."""
        answers = [answer for answer in (self.optimum, self.certificate) if answer]
        best = min(answers, key=lambda answer: answer.error, default=None)
        return best if best and best.error <= allowance * self.tol else None

    def message(self, stopped: Status, verdict: Answer | None) -> str | None:
        if verdict is None:
            best = f"the best point has an error of {self.optimum.error:.1e}" if self.optimum else "there is no point"
            return f"{CAUSES[stopped]}; {best}"
        if verdict.error > self.tol:
            return f"rounding stopped the method at an error of {verdict.error:.1e}, above the tolerance {self.tol:g}"
        return None


def judge_solution(problem: Problem, solution: Solution, tol: float) -> Judge:
    """Judge anyone's answer as an optimum and as a certificate, or as the one that it claims to be."""
    judge, scaled = Judge(problem, tol), bare(problem).then(rescale)
    if solution.status not in CERTIFICATES:
        point = problem.source.from_file(solution.x, solution.y)
        judge.offer_point(scaled, scaled.carry(point), point)
    if solution.status != Status.OPTIMAL:
        x = None if solution.status == Status.PRIMAL_INFEASIBLE else solution.x
        y = None if solution.status == Status.DUAL_INFEASIBLE else solution.y
        ray = problem.source.from_file(x, y, tau=0.0)
        judge.offer_ray(scaled, scaled.carry(ray), ray)
    return judge
