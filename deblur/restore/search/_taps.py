"""How a kernel moves: its metric, and the terms that act on its taps alone."""

import math
from itertools import count
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array
from deblur.restore.imaging import gaussian, grid_for, laplacian
from deblur.restore.search._weights import Weights

_NEAR = 0.65  # pixels
_SAMPLE = 500  # taps that show the gradient's noise, at least


class KernelStep:
    """A Bregman step over kernels that are non-negative and sum to 1."""

    iterations = 8
    held = 0.22  # the share of the curvature that counts even where the image can follow the kernel

    def __init__(self, distance: Array, weights: Weights, shape: tuple[int, int]) -> None:
        """`distance` is each tap's from the middle, squared, and negative where there is no tap.

        The filters' grid holds `shape`.
        """
        self.grid, self._weights = grid_for(shape, distance.dtype), weights
        edges = laplacian(self.grid)
        self._roughness = weights.smoothness * edges
        self._data_gain = 1 + weights.edges * edges
        self._prior_gain = weights.eta * weights.sigma * (edges + 1e-3)
        taps = np.flatnonzero(distance >= 0)
        stride = next(n for n in count(len(taps) // _SAMPLE) if math.gcd(n, distance.shape[1]) == 1)
        self._places = distance, gaussian(_NEAR, distance.dtype), taps[::stride].copy()

    @classmethod
    def of(cls, size: int, dtype: DTypeLike, weights: Weights) -> Self:
        distance = np.square(np.indices((size, size), dtype) - size // 2).sum(0)
        return cls(distance, weights, (2 * size - 1, 2 * size - 1))

    def __call__(
        self, kernel: Array, centre: Array, gradient: Array, gram: Array, pixels: float, step: float
    ) -> Array:
        """`gradient` and `gram` are the data term's slope and curvature, over that many pixels."""
        weights = self._weights
        level = float(gram.sum()) / gram.size  # the penalties are in proportion to the data term
        slope, bend = self._spreading(kernel, pixels)
        slope += gradient
        terms = weights.threshold, weights.smoothness, weights.compactness
        native.add_tap_terms(kernel, gradient, *self._places, level, *terms, slope)
        metric = self._curvature(kernel, gram) + level * self._roughness + bend
        metric *= weights.damping / step
        moved = native.nonnegative_step(self.grid, metric, centre, slope, self.iterations)
        native.clip_and_rescale(moved.reshape(-1))
        return moved

    def _spreading(self, kernel: Array, pixels: float) -> tuple[Array, float]:
        """The slope of the term in log |kernel|, and about its curvature."""
        squares = np.square(kernel)
        scale = self._weights.spreading * pixels / float(np.vdot(squares, kernel))
        return squares * scale, scale * float(kernel.max())

    def _curvature(self, kernel: Array, gram: Array) -> Array:
        """What is left of it once the image has followed: Schur's complement.

        At low frequencies the image makes up for any kernel, and plain steps there would crawl.
        """
        prior = self._prior_gain
        left = prior / (self.grid.power(kernel) * self._data_gain + prior)
        return gram * (self.held + (1 - self.held) * left)
