"""Merging a burst: several frames of one scene, each of which has lost other frequencies."""

from deblur.restore.burst._frames import Aligned
from deblur.restore.burst._merge import Start, merged
from deblur.restore.burst._registration import Registration, Thumbnail, registered
from deblur.restore.burst._sorting import SURPLUS, Sorting

__all__ = [
    "SURPLUS",
    "Aligned",
    "Registration",
    "Sorting",
    "Start",
    "Thumbnail",
    "merged",
    "registered",
]
