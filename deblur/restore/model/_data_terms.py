"""Data terms: what a predicted picture costs, beside the one that was observed.

Each takes a map of weights, which is 0 wherever a pixel says nothing of the scene.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array, Indices, Pixels
from deblur.restore.arrays import grid_for, shrink, split_evenly
from deblur.restore.model._responses import LINEAR, Response

_MOSTLY = 0.9  # a larger pixel that is this near to white is clipped if any part of it is
_TINY = 1e-6  # a count, where the mean is 1
DIRECT_UP_TO = 7  # about where direct convolution and the FFT draw level


class HuberData(NamedTuple):
    """sum weights huber(predicted - planes), for photographs. nonblind.pxi has the arithmetic."""

    planes: Array  # (colours, rows, columns), with noise that does not depend on the level
    weights: Array  # (rows, columns), from 0 to 1
    response: Response = LINEAR
    ceiling: Array | float = math.inf  # a value above this says only that the truth is no lower
    darkest: float = 0.0  # unless the response is linear, the sharp image is nowhere below this

    def halve(self) -> Self:
        """The same at half the size."""
        planes = self.response.to_values(shrink(self.response.to_light(self.planes), 2))
        if (over := self.planes > self.ceiling).any():
            touched = (shrink(over.view(np.uint8), 2) > 0) & (planes > _MOSTLY * self.ceiling)
            planes = np.where(touched, np.maximum(planes, self.ceiling + 1e-3), planes)
        return self._replace(planes=planes, weights=shrink(self.weights[None], 2)[0])

    def grey(self) -> Self:
        """The same for the brightness alone. It is clipped where any colour is."""
        grey = self.brightness(self.planes)
        return self._replace(planes=grey, ceiling=self.ceiling - (self.planes.max(0) - grey[0]))

    def brightness(self, planes: Array) -> Array:
        """The value of the colours' mean light, which the same blur acted on."""
        return self.response.to_values(self.response.to_light(planes).mean(0, keepdims=True))


class PoissonData(NamedTuple):
    """The weighted deviance of counts from the predicted light plus a background."""

    counts: Array
    weights: Array
    background: float = 0.0
    saturated: Pixels | None = None  # such a count says only that the truth is no lower

    def value(self, light: Array) -> float:
        counts, means = self.counts_and_means(light)
        terms = means - counts + counts * np.log(np.maximum(counts, _TINY) / means)
        return float((self.weights * terms).sum(dtype=float))

    def gradient(self, light: Array) -> Array:
        gradient = np.divide(*self.counts_and_means(light))
        np.subtract(1, gradient, out=gradient)
        return np.multiply(gradient, self.weights, out=gradient)

    def counts_and_means(self, light: Array) -> tuple[Array, Array]:
        means = np.maximum(light, _TINY)
        means += self.background
        if self.saturated is None:
            return self.counts, means
        return np.where(self.saturated, np.maximum(means, self.counts), self.counts), means


class PatchData:
    """Least squares as a sum over patches, which SARAH samples, with gradients in the kernel too.

    It compares a picture of that shape with the 'valid' convolution of a larger image, which `grid`
    holds, so no border is invented. patch_gradients.pxi has the arithmetic.
    """

    def __init__(
        self, shape: tuple[int, ...], dtype: DTypeLike, kernel_size: int, counts: tuple[int, int]
    ) -> None:
        self._shape, self._size, self._counts = shape, kernel_size, counts
        self.grid = grid_for([side + kernel_size + 1 for side in shape], dtype)
        self.as_one = native.PatchTerm(self.grid.dtype, shape, kernel_size, self.grid)

    @cached_property
    def boxes(self) -> Indices:
        return split_evenly(self._shape, self._counts)

    @cached_property
    def one_by_one(self) -> "native.PatchTerm":
        largest = [-(-side // count) for side, count in zip(self._shape, self._counts, strict=True)]
        dtype, size = self.grid.dtype, self._size
        grid = grid_for([side + size for side in largest], dtype) if size > DIRECT_UP_TO else None
        return native.PatchTerm(dtype, largest, size, grid)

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
