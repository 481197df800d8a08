"""Choosing the parts of a picture that tell most about its blur."""

import math
from collections.abc import Sequence

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import Box, shape_of, shrink
from deblur.restore.measure._photo import Photo

_CELLS = 8  # along a window's shorter side
_SAMPLES = 10  # along a cell's side
_MOST = 400_000  # samples, roughly


def best_windows(photo: Photo, region: Box, shape: Sequence[int], count: int) -> list[Box]:
    """Windows that have edges in every direction, and overlap little."""
    stride = max(
        1, min(shape) // (_CELLS * _SAMPLES), math.isqrt(math.prod(shape_of(region)) // _MOST)
    )
    sample = (
        slice(region[0].start, region[0].stop, stride),
        slice(region[1].start, region[1].stop, stride),
    )
    grey, weights = photo.planes(sample).mean(0), photo.weights(sample)
    down, across = (weights * np.diff(grey, axis=a, append=grey.take([-1], a)) for a in (0, 1))
    cell = max(1, min(shape) // (_CELLS * stride))
    tensor = np.stack([down * down, across * across, down * across])
    rows, cols = grey.shape[0] // cell, grey.shape[1] // cell
    cells = shrink(tensor[:, : rows * cell, : cols * cell], cell)
    # Many edges count for more than a few harsh ones.
    cells /= np.sqrt(cells[0] + cells[1] + 1e-12)
    span = [min(n, side // (cell * stride)) for n, side in zip((rows, cols), shape, strict=True)]
    boxes: list[Box] = []
    for _ in range(count):
        yy, xx, xy = _sliding_sums(_sliding_sums(cells, span[0]).mT, span[1]).mT
        weakest = yy + xx - np.hypot(yy - xx, 2 * xy)
        row, col = np.unravel_index(np.argmax(weakest), weakest.shape)
        cells[:, row : row + span[0], col : col + span[1]] = 0
        top, left = (
            min(part.start + int(at) * cell * stride, part.stop - side)
            for part, at, side in zip(region, (row, col), shape, strict=True)
        )
        boxes.append((slice(top, top + shape[0]), slice(left, left + shape[1])))
    return boxes


def _sliding_sums(planes: Array, span: int) -> Array:
    """Of every run of that many rows."""
    count = planes.shape[1] - span + 1
    return sum((planes[:, i : i + count] for i in range(1, span)), planes[:, :count])
