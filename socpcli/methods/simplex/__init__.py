"""The simplex method for cones of dimension 2 at most."""

from socpcli.methods.simplex.loop import iterate

__all__ = ["iterate"]
