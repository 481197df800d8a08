"""FFT grids, and the gains that the metrics are made of."""

from collections.abc import Sequence
from functools import cache
from itertools import count

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array

_LAPLACIANS: dict[object, Array] = {}
_MOST_KEPT = 4_000_000  # numbers


@cache
def fast_length(least: int, multiple: int) -> int:
    """The first multiple from `least` on that has no prime factor above 5."""
    return next(n for n in count(least + -least % multiple, multiple) if 30**20 % int(n) == 0)


def grid_for(shape: Sequence[int], dtype: DTypeLike) -> "native.Fourier":
    """The smallest grid that holds `shape`."""
    rows, cols = fast_length(shape[0], 2), fast_length(shape[1], native.WIDTH_UNIT)
    return native.Fourier(np.dtype(dtype), (rows, cols))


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
