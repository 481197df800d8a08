"""Changes of scale that keep an image and its kernel aligned."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from PIL import Image

from deblur._native import native
from deblur._typing import Array


def resample(
    planes: Array,
    shape: Sequence[int],
    zoom: float,
    offset: Array | float = 0.0,
    outside: Literal["edge", "constant"] = "edge",
) -> Array:
    """Magnify a stack of planes by `zoom`, about the point that lies `offset` from their centre.

    That point becomes the centre of the result. Shrinking filters against aliasing.
    """
    old, half = np.array(planes.shape[1:]), np.array(shape) / zoom / 2
    centre = old / 2 + offset
    margin = int(max(0, *(half - centre), *(centre + half - old)) + max(1, 1 / zoom)) + 1
    (top, left), (bottom, right) = centre + margin - half, centre + margin + half
    padded = np.pad(planes, [(0, 0), (margin, margin), (margin, margin)], outside)
    size, box = (shape[1], shape[0]), (left, top, right, bottom)
    return np.stack(
        [
            np.asarray(Image.fromarray(p).resize(size, Image.Resampling.BILINEAR, box))
            for p in padded
        ]
    )


def shrink(planes: Array, factor: int) -> Array:
    """The means of blocks of pixels. The last row and column are repeated to fill theirs."""
    if factor == 1:
        return planes
    if any(spare := [-side % factor for side in planes.shape[1:]]):
        planes = np.pad(planes, [(0, 0), (0, spare[0]), (0, spare[1])], "edge")
    rows = sum((planes[:, i::factor] for i in range(1, factor)), planes[:, ::factor])
    sums = sum((rows[..., j::factor] for j in range(1, factor)), rows[..., ::factor])
    return sums / factor**2


def enlarge(planes: Array, factor: int) -> Array:
    """Undo `shrink`, smoothly."""
    if factor == 1:
        return planes
    if factor == 2:
        out = np.empty((len(planes), 2 * planes.shape[1], 2 * planes.shape[2]), planes.dtype)
        for plane, large in zip(np.ascontiguousarray(planes), out, strict=True):
            native.doubled(plane, large)
        return out
    size = planes.shape[2] * factor, planes.shape[1] * factor
    return np.stack(
        [np.asarray(Image.fromarray(p).resize(size, Image.Resampling.BICUBIC)) for p in planes]
    )


def healed(planes: Array, weights: Array) -> Array:
    """Pixels of weight 0 filled smoothly from those of weight 1, by way of ever smaller copies."""
    if weights.min() >= 1 or weights.size == 1:
        return planes
    small = shrink(np.concatenate([planes * weights, weights[None]]), 2)
    coarse = healed(small[:-1] / np.maximum(small[-1], 1e-20), np.minimum(4 * small[-1], 1))
    rows, cols = weights.shape
    return np.asarray(weights * planes + (1 - weights) * enlarge(coarse, 2)[:, :rows, :cols])
