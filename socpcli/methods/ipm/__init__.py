"""The homogeneous self-dual interior-point method."""

from socpcli.methods.ipm.path import follow_path, iterate

__all__ = ["follow_path", "iterate"]
