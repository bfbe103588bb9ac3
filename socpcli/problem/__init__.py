"""The one normalised problem, its views and its error measures."""

from socpcli.problem.problem import Point, Problem, compact, scaled_matrix

__all__ = ["Point", "Problem", "compact", "scaled_matrix"]
