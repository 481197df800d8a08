"""The data term of a picture, as a sum over patches."""

from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array, Indices
from deblur.restore.imaging._grid import grid_for

DIRECT_UP_TO = 7
"""About where direct convolution and the FFT draw level; see benchmarks/convolution.py."""


def tile(shape: tuple[int, ...], counts: tuple[int, int]) -> Indices:
    """Cut a shape into boxes of nearly one size: rows of (top, left, rows, columns)."""
    down, across = (
        [(a, b - a) for a, b in pairwise(i * side // n for i in range(n + 1))]
        for side, n in zip(shape, counts, strict=False)
    )
    return np.array([(top, left, rows, cols) for top, rows in down for left, cols in across])


class Patches:
    """Compares a picture of that shape with the 'valid' convolution of a larger image and a kernel.

    Convolution is 'valid' so that no border has to be invented. `grid` holds the whole image.
    """

    def __init__(
        self, shape: tuple[int, ...], dtype: DTypeLike, kernel_size: int, counts: tuple[int, int]
    ) -> None:
        self._shape, self._size, self._counts = shape, kernel_size, counts
        self.grid = grid_for([side + kernel_size + 1 for side in shape], dtype)
        self.as_one = native.Misfit(self.grid.dtype, shape, kernel_size, self.grid)

    @cached_property
    def boxes(self) -> Indices:
        return tile(self._shape, self._counts)

    @cached_property
    def one_by_one(self) -> "native.Misfit":
        largest = [-(-side // count) for side, count in zip(self._shape, self._counts, strict=True)]
        dtype, size = self.grid.dtype, self._size
        grid = grid_for([side + size for side in largest], dtype) if size > DIRECT_UP_TO else None
        return native.Misfit(dtype, largest, size, grid)

    def sums(self, planes: Array) -> Array:
        """(planes, patches), in float64."""
        across = self._counts[1]
        columns = np.add.reduceat(planes, self.boxes[:across, 1], 2)
        sums = np.add.reduceat(columns, self.boxes[::across, 0], 1)
        return sums.reshape(len(planes), -1).astype(float)

    def misfit(
        self,
        image: Array,
        kernel: Array,
        observed: Array,
        weights: Array,
        batch: Indices | None = None,
        *,
        flat: float = 1.0,
        edges: float = 0.0,
        image_gradient: Array | None = None,
        kernel_gradient: Array | None = None,
    ) -> float:
        """Sum weights (flat r^2 + edges |Dr|^2) / 2 over a batch, and add to the gradients."""
        if batch is None:
            misfit, boxes = self.as_one, np.array([[0, 0, *self._shape]])
        else:
            misfit, boxes = self.one_by_one, self.boxes.take(batch, 0)
        given = image, kernel, observed, weights, boxes, flat, edges
        return misfit.evaluate(*given, image_gradient, kernel_gradient)
