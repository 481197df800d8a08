"""FFT grids, and the gains that the metrics are made of."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array


def fast_length(least: int, multiple: int) -> int:
    """The first multiple from `least` on that has no prime factor above 5."""
    return next(n for n in count(least + -least % multiple, multiple) if 30**20 % int(n) == 0)


def grid_for(shape: Sequence[int], dtype: DTypeLike) -> "native.Fourier":
    """The smallest grid that holds `shape`."""
    return native.Fourier((fast_length(shape[0], 2), fast_length(shape[1], 8)), dtype)


def laplacian(grid: "native.Fourier") -> Array:
    """|D|^2, where D takes the differences down and across."""
    difference = np.array([[1, -1]], grid.dtype)
    gain: Array = grid.power(difference) + grid.power(difference.reshape(2, 1))
    return gain


def filtered(grid: "native.Fourier", image: Array, gain: Array) -> Array:
    out = np.empty_like(image)
    grid.filter(image, gain, out)
    return out


def local_mean(images: Array, radius: float) -> Array:
    """A Gaussian mean of standard deviation `radius` in each of a stack, over pixels that exist."""
    grid = grid_for([side + int(3 * radius) + 1 for side in images.shape[1:]], images.dtype)
    gain = np.exp(np.maximum(laplacian(grid) * (-(radius**2) / 2), -20))
    sums = np.stack([filtered(grid, image, gain) for image in images])
    return sums / filtered(grid, np.ones_like(images[0]), gain)
