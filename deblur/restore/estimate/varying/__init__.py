"""Blur that differs from place to place: a camera's rotation, and regions."""

from deblur.restore.estimate.varying._regions import (
    RegionFeatures as RegionFeatures,
    estimate_regions as estimate_regions,
)
from deblur.restore.estimate.varying._rotation import (
    estimate_rotation as estimate_rotation,
    probe_sweep as probe_sweep,
    refine_rotation as refine_rotation,
)
