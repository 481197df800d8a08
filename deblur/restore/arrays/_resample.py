"""Changes of scale that keep an image and its kernel aligned, and local means."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array

_FINEST = 1.6  # pixels: a Gaussian is taken on a smaller copy, as long as it is this wide there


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
    out = np.empty((len(planes), *shape), planes.dtype)
    down, across = offset.tolist() if isinstance(offset, np.ndarray) else (offset, offset)
    top = (planes.shape[1] - shape[0] / zoom) / 2 + down
    left = (planes.shape[2] - shape[1] / zoom) / 2 + across
    native.resample(np.ascontiguousarray(planes), top, left, 1 / zoom, outside == "edge", out)
    return out


def warp(planes: Array, homography: Array, shape: Sequence[int]) -> tuple[Array, Array]:
    """The planes where it takes each (row, column, 1), and 1 where that is inside them, else 0."""
    out, inside = np.empty((len(planes), *shape), planes.dtype), np.empty(shape, planes.dtype)
    native.warp(np.ascontiguousarray(planes), np.ascontiguousarray(homography, float), out, inside)
    return out, inside


def local_mean(planes: Array, radius: float) -> Array:
    """A Gaussian mean of deviation `radius`, over the pixels that exist."""
    if (factor := int(radius / _FINEST)) > 1:
        small = resample(planes, [-(-side // factor) for side in planes.shape[1:]], 1 / factor)
        rest = math.sqrt((radius / factor) ** 2 - 1 / 3)  # the two tents have the remainder
        return resample(local_mean(small, rest), planes.shape[1:], factor)
    out = np.empty(planes.shape, planes.dtype)
    native.smooth(np.ascontiguousarray(planes), gaussian(radius, planes.dtype), out)
    return out


@lru_cache(256)
def gaussian(radius: float, dtype: DTypeLike) -> Array:
    """The taps that diffusion on a line of pixels leaves. They are shared: do not change them."""
    reach = math.ceil(3 * radius)
    gain = np.exp(-2 * np.square(radius * np.sin(np.pi * np.fft.rfftfreq(4 * reach))))
    return np.roll(np.fft.irfft(gain), reach)[: 2 * reach + 1].astype(dtype)


def shrink(planes: Array, factor: int) -> Array:
    """The means of blocks of pixels. The last row and column are repeated to fill theirs."""
    if factor == 1:
        return planes
    planes = np.ascontiguousarray(planes, np.result_type(planes, np.float32))
    out = np.empty((len(planes), *(-(-side // factor) for side in planes.shape[1:])), planes.dtype)
    native.shrink(planes, factor, out)
    return out


def enlarge(planes: Array, factor: int) -> Array:
    """Undo `shrink`, smoothly."""
    if factor == 1:
        return planes
    out = np.empty((len(planes), *(factor * side for side in planes.shape[1:])), planes.dtype)
    native.enlarge(np.ascontiguousarray(planes), factor, out)
    return out


def inpaint(planes: Array, weights: Array) -> Array:
    """Pixels of weight 0 filled smoothly from those of weight 1, by way of ever smaller copies."""
    if weights.min() >= 1 or weights.size == 1:
        return planes
    small = shrink(np.concatenate([planes * weights, weights[None]]), 2)
    coarse = inpaint(small[:-1] / np.maximum(small[-1], 1e-20), np.minimum(4 * small[-1], 1))
    rows, cols = weights.shape
    return np.asarray(weights * planes + (1 - weights) * enlarge(coarse, 2)[:, :rows, :cols])
