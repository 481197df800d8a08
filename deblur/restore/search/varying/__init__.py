"""Blur that differs from place to place: a camera's rotation, and regions."""

from deblur.restore.search.varying._regions import RegionFeatures, Regions, find_regions
from deblur.restore.search.varying._rotation import Rotation, at_finest, probed_sweep, rotation_in

__all__ = [
    "RegionFeatures",
    "Regions",
    "Rotation",
    "at_finest",
    "find_regions",
    "probed_sweep",
    "rotation_in",
]
