"""Bars, frames and black surrounds, which were put round a picture after it was blurred."""

import math
from functools import partial

import numpy as np

from deblur._typing import Array, Pixels
from deblur.restore.arrays import Box, dilate, kernels, quantile, shape_of
from deblur.restore.measure._photo import Photo

_SAMPLES = 300  # along a line
_DEEPEST = 0.42  # of the picture, from each side
_EVEN, _NEARLY_ALL = 0.035, 0.9  # JPEG ripples a bar, and a caption may stand in it
_STEP = 0.02
_ABRUPT = 2.5  # times the differences that the picture has further in
_BEYOND = 6  # lines
_BLACK, _EXACT, _RIM = 0.05, 0.002, 3  # two levels, and pixels
_RISEN = 0.75  # of the scene's brightness
_MOST_PIXELS, _LONGEST = 1_000_000, 2.5  # the second is in half perimeters


def find_content(photo: Photo) -> Box:
    """What lies inside any even bands that end abruptly. A blurred sky or margin does not."""
    box = [slice(0, photo.shape[0]), slice(0, photo.shape[1])]
    for axis, reverse in [(0, False), (0, True), (1, False), (1, True)] * 2:
        along, across = box[axis], box[1 - axis]
        depth = int(_DEEPEST * (along.stop - along.start))
        start = along.stop - depth if reverse else along.start
        step = max(1, (across.stop - across.start) // _SAMPLES)
        edge = along.stop - 1 if reverse else along.start
        sample, read = slice(across.start, across.stop, step), partial(_lines, photo, axis, reverse)
        if depth > _BEYOND and _are_even(read((slice(edge, edge + 1), sample)))[0]:
            bar = _bar(read((slice(start, start + depth), sample)))
            box[axis] = slice(along.start + bar * (not reverse), along.stop - bar * reverse)
    return box[0], box[1]


def find_surround(photo: Photo, region: Box) -> Pixels | None:
    """True in and beside any black corners that end abruptly, whatever their outline."""
    corners = tuple(slice(s.start, s.stop, max(1, s.stop - s.start - 1)) for s in region)
    if min(shape_of(region)) < 4 * _BEYOND or photo.planes((corners[0], corners[1])).min() > _BLACK:
        return None
    step = math.ceil(math.sqrt(math.prod(shape_of(region)) / _MOST_PIXELS))
    down, across = (slice(each.start, each.stop, step) for each in region)
    grey = photo.planes((down, across)).mean(0)
    # A scene's shadows may join the surround, which is darker unless JPEG has rippled it.
    for level in _BLACK, min(_BLACK, float(grey.min()) + _EXACT):
        if (black := _abrupt_corners(grey, level)) is not None:
            surround, (rows, cols) = np.zeros(photo.shape, bool), shape_of(region)
            surround[region] = black.repeat(step, 0).repeat(step, 1)[:rows, :cols]
            return surround
    return None


def _abrupt_corners(grey: Array, level: float) -> Pixels | None:
    labels = kernels.islands(grey < level)
    grown = [np.isin(labels, labels[:: len(grey) - 1, :: grey.shape[1] - 1]) & (labels > 0)]
    for _ in range(2 * _RIM):
        grown.append(dilate(grown[-1]))
    outline = np.count_nonzero(grown[1] & ~grown[0])  # that of print on black is far longer
    if grown[-2].all() or not 0 < outline < _LONGEST * sum(grey.shape):
        return None
    # Two pixels inside such an outline, the scene has most of its brightness.
    near, far = (quantile(grey[grown[i] & ~grown[i - 1]], 0.5) for i in (2, -1))
    return grown[_RIM] if near >= max(2 * _BLACK, _RISEN * far) else None


def _lines(photo: Photo, axis: int, reverse: bool, part: Box) -> Array:
    """The grey of (lines, pixels), from the outside in. With `axis` 1 the lines are columns."""
    grey = photo.planes(part[::-1]).mean(0).T if axis else photo.planes(part).mean(0)
    return np.asarray(grey[::-1] if reverse else grey)


def _are_even(lines: Array) -> Pixels:
    """Whether each is level with the first."""
    return np.asarray((np.abs(lines - quantile(lines[0], 0.5)) < _EVEN).mean(1) >= _NEARLY_ALL)


def _bar(lines: Array) -> int:
    """How many of the first lines are a bar."""
    even, jumps = _are_even(lines), np.abs(np.diff(lines, axis=0))
    changed, mean = (jumps > _STEP).mean(1), jumps.mean(1)
    # The first line at which most of the pixels change is where the bar must end.
    for last in np.flatnonzero(changed[: -_BEYOND - 1] > 0.5)[:1].tolist():
        further = mean[last + 2 : last + _BEYOND].max()
        if even[: last + 1].mean() > 0.5 and mean[last : last + 2].max() > _ABRUPT * further:
            return int(last + 1 + (mean[last + 1] > _ABRUPT * further))
    return 0
