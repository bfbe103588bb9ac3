"""The Conic Benchmark Format: read leniently, written strictly."""

from socpcli.formats.dialects.cbf.reader import read, recognises
from socpcli.formats.dialects.cbf.writer import write

__all__ = ["read", "recognises", "write"]
