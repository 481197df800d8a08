"""Stamps, subtitles and stuck pixels: a few places far sharper than a lens could leave them."""

import math

import numpy as np

from deblur._typing import Pixels
from deblur.restore.imaging import kernels, local_mean, quantile
from deblur.restore.survey._photo import Box, Photo, shape_of

_MOST_PIXELS = 4_000_000  # a larger picture's marks fade when it is reduced
_SURE, _LIKELY = (0.3, 12), (0.08, 6)  # a level, and times what the picture's own edges reach
_OWN, _MOST = 0.97, 0.06  # of the pixels
_NEAR, _DOT = 2.0, 14  # pixels: the margin round a mark, and a stuck pixel with its margin
_ALIKE, _TWINS, _MOST_SHAPES = 0.22, 1, 500


def marks_in(photo: Photo, region: Box) -> Pixels | None:
    """True at and around any marks, for the whole picture. None if the region has none."""
    if math.prod(photo.shape) > _MOST_PIXELS or min(shape_of(region)) < 3:
        return None
    # This filter ignores straight edges, and answers most to corners and dots.
    response = np.abs(np.diff(np.diff(photo.planes(region).mean(0), 2, 0), 2, 1)) / 6
    own = quantile(response[::2, ::2], _OWN)
    sure, likely = (response > max(level, times * own) for level, times in (_SURE, _LIKELY))
    if not sure.any():
        return None
    seeds = np.pad(likely, 1).astype(np.float32)[None]
    marks = np.zeros(photo.shape, bool)
    marks[region] = local_mean(seeds, _NEAR)[0] > 0.02
    if marks.mean() > _MOST:
        return None
    marks = _without_streaks(marks)
    return marks if marks.any() else None


def _without_streaks(marks: Pixels) -> Pixels:
    """A clipped highlight's streak is as steep as a stamp. But its size recurs everywhere."""
    labels = kernels.islands(marks)
    places, owners = np.argwhere(marks), labels[marks] - 1
    first, last = np.full((labels.max(), 2), marks.size), np.zeros((labels.max(), 2), int)
    np.minimum.at(first, owners, places)
    np.maximum.at(last, owners, places)
    sizes = last - first + 1
    large = np.flatnonzero(sizes.max(1) > _DOT)[:_MOST_SHAPES]
    size, corner = sizes[large], first[large]
    alike = (np.abs(size[:, None] - size) <= _ALIKE * size).all(2)
    scattered = (np.abs(corner[:, None] - corner) > size).all(2)  # unlike the words of a line
    recurring = (alike & scattered).sum(1) >= _TWINS
    if not recurring.any():
        return marks
    streaks = large[size.max(1) <= 2 * size[recurring].max()]
    return marks & ~np.isin(labels, streaks + 1)
