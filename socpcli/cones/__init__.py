"""All that depends on a cone's kind. Other packages see only linear entries, blocks, and these operations."""

from socpcli.cones._product import LARGEST_DENSE_BLOCK, Scaling
from socpcli.cones.product import Cones

__all__ = ["LARGEST_DENSE_BLOCK", "Cones", "Scaling"]
