"""The data term of one picture, as a sum over patches."""

from itertools import pairwise

import numpy as np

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
    """Compares `observed` with the 'valid' convolution of a larger image and a kernel.

    Convolution is 'valid' so that no border has to be invented. `grid` holds the whole image.
    """

    def __init__(self, observed: Array, kernel_size: int, counts: tuple[int, int]) -> None:
        self.observed, self._size = observed, kernel_size
        self.boxes, self._whole = tile(observed.shape, counts), tile(observed.shape, (1, 1))
        self.grid = grid_for([side + kernel_size + 1 for side in observed.shape], observed.dtype)

    @cached_property
    def patch_grid(self) -> "native.Fourier":
        return grid_for((self.boxes[:, 2:].max(0) + self._size).tolist(), self.observed.dtype)

    @cached_property
    def _on_patches(self) -> "native.Misfit":
        largest = self.boxes[:, 2:].max(0).tolist()
        fourier = self.patch_grid if self._size > DIRECT_UP_TO else None
        return native.Misfit(largest, self._size, self.observed.dtype, fourier)

    @cached_property
    def _on_whole(self) -> "native.Misfit":
        return native.Misfit(self.observed.shape, self._size, self.observed.dtype, self.grid)

    def misfit(
        self,
        image: Array,
        kernel: Array,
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
            misfit, boxes = self._on_whole, self._whole
        else:
            misfit, boxes = self._on_patches, self.boxes.take(batch, 0)
        return misfit.evaluate(
            image,
            kernel,
            self.observed,
            weights,
            boxes,
            flat,
            edges,
            image_gradient,
            kernel_gradient,
        )

    def slope_spectrum(
        self, image: Array, kernel: Array, weights: Array, edges: float, sigma: float, eta: float
    ) -> Array:
        """Of the image's gradient, on `grid`: that of `misfit`, plus eta times the edge penalty."""
        return self._on_whole.slope_spectrum(
            image, kernel, self.observed, weights, edges, sigma, eta
        )

    def power(self, kernel: Array) -> Array:
        """|K|^2, as a gain on `grid`."""
        return self._on_whole.power(kernel)

    def residual(self, image: Array, kernel: Array) -> Array:
        predicted = np.empty_like(self.observed)
        taps = self.grid.spectrum(np.ascontiguousarray(kernel[::-1, ::-1]))
        self.grid.convolve(image, taps, predicted, True)
        return predicted - self.observed
