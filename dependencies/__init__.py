"""The packages that PACK needs, and how to get them. This works where NumPy and SciPy do not."""

from .advice import missing_packages_advice
from .requirements import SHAPELY, lacks

__all__ = ["SHAPELY", "lacks", "missing_packages_advice"]
