"""Bars and frames, which were put round a picture after it was blurred."""

import numpy as np

from deblur._typing import Array
from deblur.restore.survey._photo import Box, Photo

_SAMPLES = 300  # along a line
_DEEPEST = 0.42  # of the picture, from each side
_EVEN, _NEARLY_ALL = 0.035, 0.9  # JPEG ripples a bar, and a caption may stand in it
_STEP = 0.02
_ABRUPT = 2.5  # times the differences that the picture has further in
_BEYOND = 6  # lines


def content_of(photo: Photo) -> Box:
    """What lies inside any even bands that end abruptly. A blurred sky or margin does not."""
    box = [slice(0, photo.shape[0]), slice(0, photo.shape[1])]
    for axis, reverse in [(0, False), (0, True), (1, False), (1, True)] * 2:
        along, across = box[axis], box[1 - axis]
        depth = int(_DEEPEST * (along.stop - along.start))
        start = along.stop - depth if reverse else along.start
        step = max(1, (across.stop - across.start) // _SAMPLES)
        part = slice(start, start + depth), slice(across.start, across.stop, step)
        if depth > _BEYOND:
            lines = photo.planes(part[::-1]).swapaxes(1, 2) if axis else photo.planes(part)
            bar = _bar(lines[:, ::-1] if reverse else lines)
            box[axis] = slice(along.start + bar * (not reverse), along.stop - bar * reverse)
    return box[0], box[1]


def _bar(lines: Array) -> int:
    """How many of the first lines are a bar. `lines` is (colours, lines, pixels)."""
    grey = lines.mean(0)
    even = (np.abs(grey - np.median(grey[0])) < _EVEN).mean(1) >= _NEARLY_ALL
    if not even[0]:
        return 0
    jumps = np.abs(np.diff(grey, axis=0))
    typical, mean = np.median(jumps, 1), jumps.mean(1)
    # The first line at which most of the pixels change is where the bar must end.
    for last in np.flatnonzero(typical[: -_BEYOND - 1] > _STEP)[:1].tolist():
        further = mean[last + 2 : last + _BEYOND].max()
        if even[: last + 1].mean() > 0.5 and mean[last : last + 2].max() > _ABRUPT * further:
            return int(last + 1 + (mean[last + 1] > _ABRUPT * further))
    return 0
