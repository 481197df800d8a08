"""Choosing the parts of a picture that tell most about its blur."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from deblur._typing import Array
from deblur.restore.survey._photo import Box, Photo, shape_of

_COUNT = 2
_SHARED = 6
_SIDE = 336
_KERNELS_PER_SIDE = 6
_CELLS = 8
_CLIPPED = 0.97


class Windows(NamedTuple):
    """Parts of one size, each as (windows, rows, columns)."""

    grey: Array
    light: Array  # the mean of the channels' squares
    usable: Array  # 0 where a pixel is clipped or transparent, else 1

    @property
    def has_lamps(self) -> bool:
        """Whether enough is clipped to suggest lights brighter than the sensor's range."""
        return bool(self.usable.mean() < 0.99)

    def clear_of(self, distance: int) -> Array:
        """1 where no unusable pixel is within `distance`."""
        clear = self.usable
        for axis in () if clear.all() else (1, 2) * distance:
            before, clear = np.moveaxis(clear, axis, 0), clear.copy()
            after = np.moveaxis(clear, axis, 0)
            after[1:] *= before[:-1]
            after[:-1] *= before[1:]
        return clear


def choose_windows(photos: list[Photo], regions: list[Box], kernel_size: int) -> Windows:
    """All of a small region, or its windows with the strongest edges; of many photos, one each."""
    rows, cols = np.min([shape_of(region) for region in regions], 0).tolist()
    area = max(_SIDE, _KERNELS_PER_SIDE * kernel_size) ** 2
    if len(photos) == 1 and rows * cols <= 1.2 * _COUNT * area:
        return cut(photos[0], regions)
    height = min(rows, max(math.isqrt(area), area // cols))
    shape = height, min(cols, area // height)
    if len(photos) == 1:
        return cut(photos[0], best_windows(photos[0], regions[0], shape, _COUNT))
    enough = max(_SHARED, _COUNT * area // math.prod(shape))
    pairs = list(zip(photos, regions, strict=True))[:: max(1, len(photos) // enough)][:enough]
    parts = [cut(photo, best_windows(photo, region, shape, 1)) for photo, region in pairs]
    return Windows(*map(np.concatenate, zip(*parts, strict=True)))


def best_windows(
    photo: Photo, region: Box, shape: tuple[int, int], count: int, *, clear: bool = True
) -> list[Box]:
    """Windows that have unclipped edges in every direction, and overlap little."""
    stride = max(1, min(shape) // (_CELLS * 10))
    coarse = tuple(slice(part.start, part.stop, stride) for part in region)
    sample = cut(photo, [(coarse[0], coarse[1])])
    grey, usable = sample.grey[0], sample.clear_of(1)[0]
    down, across = (usable * np.diff(grey, axis=a, append=grey.take([-1], a)) for a in (0, 1))
    cell = max(1, min(shape) // (_CELLS * stride))
    tensor = np.stack([down * down, across * across, down * across, usable])
    rows, cols = grey.shape[0] // cell, grey.shape[1] // cell
    cells = tensor[:, : rows * cell, : cols * cell].reshape(4, rows, cell, cols, cell).mean((2, 4))
    # Many edges count for more than a few harsh ones.
    cells[:3] /= np.sqrt(cells[0] + cells[1] + 1e-12)
    span = [min(n, side // (cell * stride)) for n, side in zip((rows, cols), shape, strict=True)]
    boxes = []
    for _ in range(count):
        yy, xx, xy, share = sliding_window_view(cells, span, (1, 2)).mean((3, 4))
        weakest = yy + xx - np.hypot(yy - xx, 2 * xy)
        row, col = np.unravel_index(np.argmax(weakest * share ** (4 * clear)), weakest.shape)
        cells[:3, row : row + span[0], col : col + span[1]] = 0
        top, left = (
            min(part.start + int(at) * cell * stride, part.stop - side)
            for part, at, side in zip(region, (row, col), shape, strict=True)
        )
        boxes.append((slice(top, top + shape[0]), slice(left, left + shape[1])))
    return boxes


def cut(photo: Photo, boxes: list[Box]) -> Windows:
    planes = np.stack([photo.planes(box) for box in boxes])
    clipped = planes.max(1) > _CLIPPED * photo.ceiling
    # More white than this is paper or sky, and its edges are the best that the picture has.
    clipped &= clipped.mean((1, 2), keepdims=True) < 0.2
    usable = [~bad * photo.visible(box) for bad, box in zip(clipped, boxes, strict=True)]
    light = np.square(np.maximum(planes, 0)).mean(1)
    return Windows(planes.mean(1), light, np.array(usable, np.float32))
