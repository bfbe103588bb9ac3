"""CPLEX's LP format, as CPLEX, Gurobi, HiGHS, SCIP and others write it."""

from socpcli.formats.dialects.lp.opening import recognises
from socpcli.formats.dialects.lp.reader import read
from socpcli.formats.dialects.lp.writer import write

__all__ = ["read", "recognises", "write"]
