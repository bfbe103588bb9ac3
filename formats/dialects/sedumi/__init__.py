"""SeDuMi's A, b, c and K as named arrays: minimise c'x subject to A x = b and x in K."""

from socpcli.formats.dialects.sedumi.reader import read, recognises, to_model
from socpcli.formats.dialects.sedumi.writer import write

__all__ = ["read", "recognises", "to_model", "write"]
