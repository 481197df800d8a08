"""How a kernel moves: its metric, and the terms that act on its taps alone."""

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array
from deblur.optim import prox
from deblur.restore.imaging import filtered, grid_for, laplacian
from deblur.restore.search._weights import Weights

_ITERATIONS = 8
_HELD = 0.22  # the share of the curvature that counts even where the image can follow the kernel
_NEAR, _EMPTY = 0.65, 0.6  # pixels, and the share of the taps that show the gradient's noise
_RELEASE = 2.5  # thresholds: a tap whose neighbourhood is this bright is pushed a quarter as hard


class KernelStep:
    """A Bregman step over kernels that are non-negative and sum to 1."""

    def __init__(self, size: int, dtype: DTypeLike, weights: Weights) -> None:
        self.grid, self._weights = grid_for((2 * size - 1,) * 2, dtype), weights
        edges = laplacian(self.grid)
        self._roughness = weights.smoothness * edges
        self._nearby = np.exp(edges * (-(_NEAR**2) / 2))
        self._data_gain = 1 + weights.edges * edges
        self._prior_gain = weights.eta * weights.sigma * (edges + 1e-3)
        self._distance = np.square(np.indices((size, size), dtype) - size // 2).sum(0)

    def __call__(
        self, kernel: Array, centre: Array, gradient: Array, gram: Array, pixels: float, step: float
    ) -> Array:
        """`gradient` and `gram` are the data term's slope and curvature, over that many pixels."""
        level = float(gram.mean())  # the kernel's penalties are in proportion to its data term
        squares = np.square(kernel)
        spreading = squares * (self._weights.spreading * pixels / float((squares * kernel).sum()))
        distant = self._distance * (self._weights.compactness * float(kernel.max()))
        gradient = gradient + self._against_noise(kernel, gradient, level) + spreading
        gradient += level * (filtered(self.grid, kernel, self._roughness) + distant)
        metric = gram * self._stiffness(kernel) + level * self._roughness
        metric += float(spreading.max() / kernel.max())
        metric *= self._weights.damping / step
        moved = native.nonnegative_step(self.grid, metric, centre, gradient, _ITERATIONS)
        return prox.clip_and_rescale(moved)

    def _stiffness(self, kernel: Array) -> Array:
        """The share of the curvature that is left once the image has followed: Schur's complement.

        At low frequencies the image makes up for any kernel, and plain steps there would crawl.
        """
        prior = self._prior_gain
        return _HELD + (1 - _HELD) * prior / (self.grid.power(kernel) * self._data_gain + prior)

    def _against_noise(self, kernel: Array, gradient: Array, level: float) -> Array:
        """A push that keeps a tap at zero unless its gradient stands out from the empty taps'."""
        near = filtered(self.grid, kernel, self._nearby).clip(0)
        rank = int(_EMPTY * near.size)
        empty = np.sort(gradient[near <= np.partition(near, rank, None)[rank]])
        low, middle, high = (float(empty[int(share * len(empty))]) for share in (0.16, 0.5, 0.84))
        push = self._weights.threshold * (high - low) / 2 + max(0, -middle) + 1e-9 * level
        return np.asarray(push / np.square(1 + near * (level / (_RELEASE * push))))
