"""How a kernel moves: its metric, and the terms that act on its taps alone."""

from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array
from deblur.optim import prox
from deblur.restore.imaging import filtered, grid_for, laplacian
from deblur.restore.search._weights import Weights

_NEAR, _EMPTY = 0.65, 0.6  # pixels, and the share of the taps that show the gradient's noise
_RELEASE = 2.5  # thresholds: a tap whose neighbourhood is this bright is pushed a quarter as hard


class KernelStep:
    """A Bregman step over kernels that are non-negative and sum to 1."""

    iterations = 8
    held = 0.22  # the share of the curvature that counts even where the image can follow the kernel

    def __init__(self, distance: Array, weights: Weights, shape: tuple[int, int]) -> None:
        """`distance` is each tap's from the middle, squared. The filters' grid holds `shape`."""
        self.grid, self._weights = grid_for(shape, distance.dtype), weights
        edges = laplacian(self.grid)
        self._roughness = weights.smoothness * edges
        self._nearby = np.exp(edges * (-(_NEAR**2) / 2))
        self._data_gain = 1 + weights.edges * edges
        self._prior_gain = weights.eta * weights.sigma * (edges + 1e-3)
        self._distance, self._inside = distance, np.ones(distance.shape, bool)

    @classmethod
    def of(cls, size: int, dtype: DTypeLike, weights: Weights) -> Self:
        distance = np.square(np.indices((size, size), dtype) - size // 2).sum(0)
        return cls(distance, weights, (2 * size - 1, 2 * size - 1))

    def __call__(
        self, kernel: Array, centre: Array, gradient: Array, gram: Array, pixels: float, step: float
    ) -> Array:
        """`gradient` and `gram` are the data term's slope and curvature, over that many pixels."""
        level = float(gram.mean())  # the kernel's penalties are in proportion to its data term
        spreading, bend = self._spreading(kernel, pixels)
        distant = self._distance * (self._weights.compactness * float(kernel.max()))
        gradient = gradient + self._against_noise(kernel, gradient, level) + spreading
        gradient += level * (filtered(self.grid, kernel, self._roughness) + distant)
        gradient[~self._inside] = 1e6 * level
        metric = self._curvature(kernel, gram) + level * self._roughness + bend
        metric *= self._weights.damping / step
        moved = native.nonnegative_step(self.grid, metric, centre, gradient, self.iterations)
        return prox.clip_and_rescale(moved)

    def _spreading(self, kernel: Array, pixels: float) -> tuple[Array, float]:
        """The slope of the term in log |kernel|, and about its curvature."""
        squares = np.square(kernel)
        scale = self._weights.spreading * pixels / float((squares * kernel).sum())
        return squares * scale, scale * float(kernel.max())

    def _curvature(self, kernel: Array, gram: Array) -> Array:
        """What is left of it once the image has followed: Schur's complement.

        At low frequencies the image makes up for any kernel, and plain steps there would crawl.
        """
        prior = self._prior_gain
        left = prior / (self.grid.power(kernel) * self._data_gain + prior)
        return gram * (self.held + (1 - self.held) * left)

    def _against_noise(self, kernel: Array, gradient: Array, level: float) -> Array:
        """A push that keeps a tap at zero unless its gradient stands out from the empty taps'."""
        near = filtered(self.grid, kernel, self._nearby).clip(0)
        own = near[self._inside]
        rank = int(_EMPTY * own.size)
        empty = np.sort(gradient[self._inside][own <= np.partition(own, rank)[rank]])
        low, middle, high = (float(empty[int(share * len(empty))]) for share in (0.16, 0.5, 0.84))
        push = self._weights.threshold * (high - low) / 2 + max(0, -middle) + 1e-9 * level
        return np.asarray(push / np.square(1 + near * (level / (_RELEASE * push))))
