"""How a kernel moves: its metric, and the terms that act on its taps alone."""

import math
from itertools import count
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from deblur._native import native
from deblur._typing import Array
from deblur.restore.imaging import gaussian, grid_for, laplacian
from deblur.restore.search.blind._weights import Weights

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
        self._edges = laplacian(self.grid)
        self._known_level: tuple[Array, float] | None = None
        taps = np.flatnonzero(distance >= 0)
        stride = next(n for n in count(len(taps) // _SAMPLE) if math.gcd(n, distance.shape[1]) == 1)
        self._places = distance, gaussian(_NEAR, distance.dtype), taps[::stride].copy()

    @classmethod
    def of(cls, size: int, dtype: DTypeLike, weights: Weights, iterations: int = 8) -> Self:
        distance = np.square(np.indices((size, size), dtype) - size // 2).sum(0)
        step = cls(distance, weights, (2 * size - 1, 2 * size - 1))
        step.iterations = iterations
        return step

    def __call__(
        self, kernel: Array, centre: Array, gradient: Array, gram: Array, pixels: float, step: float
    ) -> Array:
        """`gradient` and `gram` are the data term's slope and curvature, over that many pixels."""
        weights = self._weights
        if self._known_level is None or self._known_level[0] is not gram:
            self._known_level = gram, float(gram.mean())
        level = self._known_level[1]  # the penalties are in proportion to the data term
        slope, bend = self._spreading(kernel, pixels)
        terms = weights.threshold, weights.smoothness, weights.compactness
        native.add_tap_terms(kernel, gradient, *self._places, level, *terms, slope)
        own = level * weights.smoothness, bend, weights.damping / step
        metric = self._metric(kernel, gram, own)
        moved = native.nonnegative_step(self.grid, metric, centre, slope, self.iterations)
        native.clip_and_rescale(moved.reshape(-1))
        return moved

    def _spreading(self, kernel: Array, pixels: float) -> tuple[Array, float]:
        """The slope of the term in log |kernel|, and about its curvature."""
        slope = np.empty_like(kernel)
        return slope, native.spreading_slope(kernel, self._weights.spreading * pixels, slope)

    def _metric(self, kernel: Array, gram: Array, terms: tuple[float, float, float]) -> Array:
        """The curvature that is left once the image has followed: Schur's complement.

        At low frequencies the image makes up for any kernel, and plain steps there would crawl.
        """
        following = self._weights.edges, self._weights.eta * self._weights.sigma, self.held
        return native.tap_metric(self.grid, kernel, gram, self._edges, following, terms)


def gram_of(power: Array, source: "native.Fourier", size: int, target: "native.Fourier") -> Array:
    """An image's power on `source`, cut to the lags within a kernel, as a gain on `target`."""
    impulse, lags = np.zeros((size, size), power.dtype), np.empty((2 * size - 1,) * 2, power.dtype)
    impulse[-1, -1] = 1
    source.filter(impulse, power, lags)
    wrapped, places = np.zeros(target.shape, power.dtype), np.arange(1 - size, size)
    wrapped[places[:, None], places] = lags
    return target.real_part(target.spectrum(wrapped)) + 1e-12
