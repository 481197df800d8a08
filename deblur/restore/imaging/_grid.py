"""FFT grids, and the gains that the metrics are made of."""

from collections.abc import Sequence
from functools import cache
from itertools import count

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array, Pixels

_LAPLACIANS: dict[object, Array] = {}
_MOST_KEPT = 4_000_000  # numbers


@cache
def fast_length(least: int, multiple: int) -> int:
    """The first multiple from `least` on that has no prime factor above 5."""
    return next(n for n in count(least + -least % multiple, multiple) if 30**20 % int(n) == 0)


def grid_shape(shape: Sequence[int]) -> tuple[int, int]:
    """That of the smallest grid that holds `shape`."""
    return fast_length(shape[0], 2), fast_length(shape[1], native.WIDTH_UNIT)


def grid_for(shape: Sequence[int], dtype: DTypeLike) -> "native.Fourier":
    return native.Fourier(np.dtype(dtype), grid_shape(shape))


def laplacian(grid: "native.Fourier") -> Array:
    """|D|^2, where D takes the differences down and across. It is shared, so do not change it."""
    key = grid.shape, grid.dtype
    if (gain := _LAPLACIANS.get(key)) is None:
        difference = np.array([[1, -1]], grid.dtype)
        gain = grid.power(difference) + grid.power(difference.reshape(2, 1))
        gain.flags.writeable = False
        if sum(map(len, list(_LAPLACIANS.values()))) > _MOST_KEPT:
            _LAPLACIANS.clear()
        _LAPLACIANS[key] = gain
    return gain


def differences(images: Array) -> tuple[Array, Array]:
    """To the next pixel down and across, and zero where there is none."""
    down, across = np.empty_like(images), np.empty_like(images)
    down[..., -1, :] = across[..., -1] = 0
    np.subtract(images[..., 1:, :], images[..., :-1, :], out=down[..., :-1, :])
    np.subtract(images[..., 1:], images[..., :-1], out=across[..., :-1])
    return down, across


def drawn_out(planes: Array, margin: int) -> Array:
    """A stack of planes with their borders repeated. `np.pad` is slow on small ones."""
    count, rows, cols = planes.shape
    out = np.empty((count, rows + 2 * margin, cols + 2 * margin), planes.dtype)
    middle = out[:, margin : margin + rows]
    middle[..., margin : margin + cols] = planes
    middle[..., :margin], middle[..., margin + cols :] = planes[..., :1], planes[..., -1:]
    out[:, :margin], out[:, margin + rows :] = middle[:, :1], middle[:, -1:]
    return out


def dilated(images: Pixels) -> Pixels:
    """The largest of each pixel and its eight neighbours."""
    for axis in -1, -2:
        lines, images = images.swapaxes(axis, 0), images.copy()
        grown = images.swapaxes(axis, 0)
        np.maximum(grown[1:], lines[:-1], out=grown[1:])
        np.maximum(grown[:-1], lines[1:], out=grown[:-1])
    return images


def filtered(grid: "native.Fourier", image: Array, gain: Array) -> Array:
    out = np.empty_like(image)
    grid.filter(image, gain, out)
    return out
