"""Parts of a picture at one scale: what the search looks at."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from deblur._typing import Array, Pixels
from deblur.restore.arrays import Box, dilate, resample, shape_of
from deblur.restore.measure._photo import Photo

_WHITE, _BRIGHTEST = 0.96, 1.05
_BAND = 200_000  # pixels at a time: they stay in cache, and a picture is never whole in floats


class View(NamedTuple):
    """Windows of one size. A pixel of the picture is `zoom` of theirs wide."""

    zoom: float
    planes: Array  # (windows, colours, rows, columns)
    weights: Array  # (windows, rows, columns): 0 where a pixel is not of the scene, else 1
    corners: Array  # (windows, 2): where each starts in the whole picture at this scale
    whole: Array  # the rows and columns of that picture

    @classmethod
    def of(cls, parts: Sequence[tuple[Photo, Box]], zoom: float) -> Self:
        planes, weights = zip(*(_reduce(photo, box, zoom) for photo, box in parts), strict=True)
        corners = zoom * np.array([(down.start, across.start) for _, (down, across) in parts])
        whole = zoom * np.array(parts[0][0].shape)
        windows = np.stack(np.broadcast_arrays(*planes))
        # A lamp far above white would outweigh all the rest, so it is clipped as by a camera.
        np.minimum(windows, _BRIGHTEST, out=windows)
        return cls(zoom, windows, np.stack(weights), corners, whole)

    @property
    def shape(self) -> tuple[int, int]:
        return self.planes.shape[2], self.planes.shape[3]

    @property
    def places(self) -> Array:
        """The corners, from the picture's middle."""
        return self.corners - self.whole / 2

    def grey(self, gamma: float = 1.0) -> Array:
        """The mean of the colours raised to `gamma`. At about 2.2 it is proportional to light."""
        if gamma == 1:
            return np.asarray(self.planes.mean(1))
        powers = np.log(np.maximum(self.planes, 1e-6))  # several times faster than np.power
        return np.asarray(np.exp(np.multiply(powers, gamma, powers), powers).mean(1))

    def clipped_pixels(self) -> Pixels:
        """True at and beside each pixel that may have been brighter than white."""
        return dilate(self.planes.max(1) >= _WHITE)


def _reduce(photo: Photo, box: Box, zoom: float) -> tuple[Array, Array]:
    (rows, cols), offset = (
        shape_of(box),
        photo.levels.response.offset if photo.levels.response else 0,
    )
    if zoom == 1:
        planes = photo.planes(box)
        return _encode(np.square(planes + offset), offset) if offset else planes, photo.weights(box)
    # A whole ratio is left to `shrink` alone, so that the deconvolution sees the same pixels.
    whole = math.isclose(1 / zoom, round(1 / zoom))
    factor = round(1 / zoom) if whole else max(1, int(1 / zoom / 2))
    across = slice(box[1].start, box[1].start + cols // factor * factor)
    end, height = box[0].start + rows // factor * factor, factor * math.ceil(_BAND / cols / factor)
    bands = [slice(top, min(end, top + height)) for top in range(box[0].start, end, height)]
    # A larger pixel would have gathered light, which is about the square of a value.
    light, shown = zip(
        *(photo.block_means((band, across), factor, light=True) for band in bands), strict=True
    )
    small = np.concatenate([np.concatenate(light, 1), np.concatenate(shown)[None]])
    if not whole:
        small = resample(small, (int(rows * zoom), int(cols * zoom)), zoom * factor)
    return _encode(small[:-1], offset), (small[-1] > 0.99).astype(np.float32)


def _encode(light: Array, offset: float) -> Array:
    """As a camera would: counts have a level under their black, which no blur changes."""
    return np.sqrt(np.maximum(light - offset**2, 0) / (1 + 2 * offset) if offset else light)
