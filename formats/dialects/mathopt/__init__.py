"""MathOptFormat, the JSON of JuMP and MathOptInterface."""

from socpcli.formats.dialects.mathopt.reader import read, recognises
from socpcli.formats.dialects.mathopt.writer import write

__all__ = ["read", "recognises", "write"]
