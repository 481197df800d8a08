"""Stamps, subtitles and stuck pixels: a few places far sharper than a lens could leave them."""

import math

import numpy as np

from deblur._typing import Pixels
from deblur.restore.imaging import LocalMean
from deblur.restore.survey._photo import Box, Photo, shape_of

_MOST_PIXELS = 4_000_000  # a larger picture's marks fade when it is reduced
_SURE, _LIKELY = (0.3, 12), (0.08, 6)  # a level, and times what the picture's own edges reach
_OWN, _MOST = 0.97, 0.06  # of the pixels
_NEAR = 2.0  # pixels


def marks_in(photo: Photo, region: Box) -> Pixels | None:
    """True at and around any marks, for the whole picture. None if the region has none."""
    if math.prod(photo.shape) > _MOST_PIXELS or min(shape_of(region)) < 3:
        return None
    # This filter ignores straight edges, and answers most to corners and dots.
    response = np.abs(np.diff(np.diff(photo.planes(region).mean(0), 2, 0), 2, 1)) / 6
    own = float(np.quantile(response[::2, ::2], _OWN))
    sure, likely = (response > max(level, times * own) for level, times in (_SURE, _LIKELY))
    if not sure.any():
        return None
    seeds = np.pad(likely, 1).astype(np.float32)[None]
    marks = np.zeros(photo.shape, bool)
    marks[region] = LocalMean(seeds, _NEAR)(seeds)[0] > 0.02
    return marks if marks.mean() < _MOST else None
