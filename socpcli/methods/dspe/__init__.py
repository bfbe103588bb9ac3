"""The dual-simplex primal-exchange method."""

from socpcli.methods.dspe.loop import iterate

__all__ = ["iterate"]
