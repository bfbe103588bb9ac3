"""The accuracy check: pure functions from a problem and a point, or a ray, to figures (docs/statuses.md)."""

from socpcli.check.certificates import CLAIMS, RayCheck, ray_of
from socpcli.check.optimality import PointCheck

__all__ = ["CLAIMS", "PointCheck", "RayCheck", "ray_of"]
