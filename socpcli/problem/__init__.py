"""The one normalised problem, its views and its error measures."""

from socpcli.problem.problem import Problem

__all__ = ["Problem"]
