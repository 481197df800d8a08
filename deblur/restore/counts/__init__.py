"""Counts of light, as a microscope or a telescope gives them.

It needs SciPy, which is slow to import, so import it where it is used.
"""

from deblur.restore.counts._optics import widefield
from deblur.restore.counts._psf import as_psf, at_voxel
from deblur.restore.counts._solving import restored_counts
from deblur.restore.counts._stars import from_stars

__all__ = ["as_psf", "at_voxel", "from_stars", "restored_counts", "widefield"]
