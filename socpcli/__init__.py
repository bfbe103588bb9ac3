"""Solve second-order cone programs: minimise c'x subject to A x + b in K_rows and x in K_vars.

The names exported here are the public API. Every other module is internal.
"""

from formats.errors import SocpError
from socpcli.api import condition, read, solve
from socpcli.problem import Problem
from socpcli.result import Result, Status

__version__ = "0.1.0"
__all__ = ["Problem", "Result", "SocpError", "Status", "condition", "read", "solve"]
