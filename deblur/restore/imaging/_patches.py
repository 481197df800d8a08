"""The data term of one picture, as a sum over patches."""

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.restore.imaging._grid import grid_for

DIRECT_UP_TO = 7
"""About where direct convolution and the FFT draw level; see benchmarks/convolution.py."""


def tile(shape: tuple[int, ...], counts: tuple[int, int]) -> Indices:
    """Cut a shape into boxes of nearly one size: rows of (top, left, rows, columns)."""
    rows, cols = (np.arange(n + 1) * side // n for side, n in zip(shape, counts, strict=False))
    corners = np.stack(np.meshgrid(rows, cols, indexing="ij"), -1)
    return np.concatenate([corners[:-1, :-1], corners[1:, 1:] - corners[:-1, :-1]], -1).reshape(
        -1, 4
    )


class Patches:
    """Compares `observed` with the 'valid' convolution of a larger image and a kernel.

    Convolution is 'valid' so that no border has to be invented. `grid` holds the whole image.
    """

    def __init__(self, observed: Array, kernel_size: int, counts: tuple[int, int]) -> None:
        self.observed = observed
        self.boxes = tile(observed.shape, counts)
        self.grid = grid_for([side + kernel_size + 1 for side in observed.shape], observed.dtype)
        self._whole = tile(observed.shape, (1, 1))
        largest = self.boxes[:, 2:].max(0).tolist()
        direct = kernel_size <= DIRECT_UP_TO
        self.patch_grid = grid_for([n + kernel_size for n in largest], observed.dtype)
        small = None if direct else self.patch_grid
        self._on_patches = native.Misfit(largest, kernel_size, observed.dtype, small)
        self._on_whole = native.Misfit(
            observed.shape, kernel_size, observed.dtype, None if direct else self.grid
        )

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
            misfit, boxes = self._on_patches, self.boxes[batch]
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

    def power(self, kernel: Array) -> Array:
        """|K|^2, as a gain on `grid`."""
        return self.grid.power(kernel)

    def residual(self, image: Array, kernel: Array) -> Array:
        predicted = np.empty_like(self.observed)
        taps = self.grid.spectrum(np.ascontiguousarray(kernel[::-1, ::-1]))
        self.grid.convolve(image, taps, predicted, True)
        return predicted - self.observed
