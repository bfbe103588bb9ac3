"""The adaptive LP-Newton method."""

from socpcli.methods.alpn.loop import iterate

__all__ = ["iterate"]
