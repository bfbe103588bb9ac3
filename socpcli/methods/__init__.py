"""The methods, the Newton polish, and one table of them."""

from socpcli.methods.table import METHODS, Method, method_named
from socpcli.methods.task import Task

__all__ = ["METHODS", "Method", "Task", "method_named"]
