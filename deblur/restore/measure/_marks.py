"""Stamps, subtitles, dust and stuck pixels: a few places far sharper than a lens leaves them."""

import math

import numpy as np

from deblur._typing import Array, Indices, Pixels
from deblur.restore.arrays import Box, kernels, local_mean, quantile, shape_of
from deblur.restore.measure._photo import Photo

_MOST_PIXELS = 4_000_000  # a larger picture's marks fade when it is reduced
# From sure to faint: a level, and times what the picture's own edges reach.
_LEVELS = (0.3, 24), (0.08, 12), (0.045, 8), (0.022, 4)
_OWN, _MOST = 0.88, 0.15  # of the pixels
_NEAR, _DOT = 2.0, 14  # pixels: the margin round a mark, and a speck with its margin
_ALIKE, _TWINS, _MOST_SHAPES = 0.22, 1, 500


def find_marks(photo: Photo, region: Box) -> Pixels | None:
    """True at and around any marks, for the whole picture. None if the region has none."""
    if math.prod(photo.shape) > _MOST_PIXELS or min(shape_of(region)) < 3:
        return None
    # This filter ignores straight edges, and answers most to corners and dots.
    grey = photo.planes(region).mean(0)
    grey = np.minimum(grey, 1) + np.log(np.maximum(grey, 1))  # or a bright star would be one
    response = np.abs(np.diff(np.diff(grey, 2, 0), 2, 1)) / 6
    own = quantile(response[::2, ::2], _OWN)
    sure, likely, crisp, faint = (
        np.pad(response > max(level, times * own), 1) for level, times in _LEVELS
    )
    if not likely.any():  # marks come together, so beside a likely one less will do
        return None
    marks = np.zeros(photo.shape, bool)
    marks[region] = _specks(_around(faint), crisp)
    if sure.any():
        marks[region] |= _without_streaks(_around(likely))
    return marks if 0 < marks.mean() <= _MOST else None


def _around(seeds: Pixels) -> Pixels:
    return np.asarray(local_mean(seeds.astype(np.float32)[None], _NEAR)[0] > 0.02)


def _specks(marks: Pixels, crisp: Pixels) -> Pixels:
    """A blur would have drawn out a point of the scene, so a dot need not be as crisp."""
    labels, _, sizes = _shapes(marks)
    seeded = np.bincount(labels[crisp], minlength=len(sizes) + 1)[1:] > 0
    return np.asarray(np.r_[False, seeded & (sizes.max(1) <= _DOT)][labels])


def _without_streaks(marks: Pixels) -> Pixels:
    """A clipped highlight's streak is as steep as a stamp. But its size recurs everywhere."""
    labels, corners, sizes = _shapes(marks)
    large = np.flatnonzero(sizes.max(1) > _DOT)[:_MOST_SHAPES]
    size, corner = sizes[large], corners[large]
    alike = (np.abs(size[:, None] - size) <= _ALIKE * size).all(2)
    scattered = (np.abs(corner[:, None] - corner) > size).all(2)  # unlike the words of a line
    recurring = (alike & scattered).sum(1) >= _TWINS
    if not recurring.any():
        return marks
    streaks = large[size.max(1) <= 2 * size[recurring].max()]
    return marks & ~np.isin(labels, streaks + 1)


def _shapes(marks: Pixels) -> tuple[Indices, Array, Array]:
    """Their numbers from 1, and the corner and the size of each one's box."""
    labels = kernels.islands(marks)
    places, owners = np.argwhere(marks), labels[marks] - 1
    first, last = np.full((labels.max(), 2), marks.size), np.zeros((labels.max(), 2), int)
    np.minimum.at(first, owners, places)
    np.maximum.at(last, owners, places)
    return labels, first, last - first + 1
