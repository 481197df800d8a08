"""The data term of a picture whose camera rotated: each patch has a kernel of its own."""

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.restore.imaging import Patches
from deblur.restore.search.blind._poses import Poses


class RotatingPatches(Patches):
    """As `Patches`, but the kernel is the weights of some poses, and each patch has its own."""

    def __init__(
        self, observed: Array, size: int, counts: tuple[int, int], poses: Poses, corner: Array
    ) -> None:
        super().__init__(observed, size, counts)
        self.places = corner + self.boxes[:, :2] + self.boxes[:, 2:] / 2
        self._shifts = poses.shifts(self.places)
        self._known: tuple[Array, Array] | None = None

    def local(self, weights: Array) -> Array:
        """Each patch's kernel."""
        if self._known is None or self._known[0] is not weights:
            self._known = (
                weights,
                np.zeros((len(self.boxes), self._size, self._size), weights.dtype),
            )
            native.shear(weights, self._shifts, self._known[1])
        return self._known[1]

    def gather(self, slopes: Array, batch: Indices, gradient: Array) -> None:
        """Add to the poses' gradient those of some patches' kernels."""
        native.shear(gradient, self._shifts[batch], slopes, True)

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
        batch = np.arange(len(self.boxes)) if batch is None else batch
        local, value = self.local(kernel), 0.0
        slopes = None if kernel_gradient is None else np.zeros_like(local[batch])
        for n, i in enumerate(batch.tolist()):
            value += super().misfit(
                image,
                local[i],
                weights,
                batch[n : n + 1],
                flat=flat,
                edges=edges,
                image_gradient=image_gradient,
                kernel_gradient=None if slopes is None else slopes[n],
            )
        if slopes is not None and kernel_gradient is not None:
            self.gather(slopes, batch, kernel_gradient)
        return value

    def slope_spectrum(
        self, image: Array, kernel: Array, weights: Array, edges: float, sigma: float, eta: float
    ) -> Array:
        gradient = np.zeros_like(image)
        self.misfit(image, kernel, weights, edges=edges, image_gradient=gradient)
        native.add_edge_gradient(image, sigma, True, eta, gradient)
        return self.grid.spectrum(gradient)

    def residual(self, image: Array, kernel: Array) -> Array:
        predicted, grid = np.empty_like(self.observed), self.patch_grid
        for (top, left, rows, cols), taps in zip(
            self.boxes.tolist(), self.local(kernel), strict=True
        ):
            seen = image[top : top + rows + self._size - 1, left : left + cols + self._size - 1]
            part = np.empty((rows, cols), image.dtype)
            grid.convolve(seen.copy(), grid.spectrum(taps[::-1, ::-1].copy()), part, True)
            predicted[top : top + rows, left : left + cols] = part
        return predicted - self.observed

    def power(self, kernel: Array) -> Array:
        """The most that the kernels of its corners and its middle have."""
        across = int((self.boxes[:, 0] == 0).sum())
        some = self.local(kernel)[[0, across - 1, len(self.boxes) // 2, -across, -1]]
        return np.asarray(np.maximum.reduce([self.grid.power(each) for each in some]))
