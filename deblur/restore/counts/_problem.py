"""Counts of light with a known blur, in any number of dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from deblur._typing import Array, Indices, Pixels
from deblur.optim import Point
from deblur.restore.imaging import Prior

_LEAST_COVER = 1e-3
_TINY, _REACH = 1e-6, 0.1  # a light and a root, where the mean light is 1


class Convolution:
    """From a circular grid to the counts, which fill its first corner.

    The rest of the grid is a free margin, which lies beyond both faces of each axis.
    """

    def __init__(self, psf: Array, shape: Sequence[int]) -> None:
        self.shape, self.seen = tuple(shape), tuple(map(slice, shape))
        sides = (max(n + taps // 2, taps) for n, taps in zip(shape, psf.shape, strict=True))
        self.grid = tuple(fft.next_fast_len(side, real=True) for side in sides)
        placed = np.zeros(self.grid, psf.dtype)
        placed[tuple(map(slice, psf.shape))] = psf
        middle = [-(taps // 2) for taps in psf.shape]
        self._gain = fft.rfftn(np.roll(placed, middle, tuple(range(psf.ndim))))

    def apply(self, light: Array) -> Array:
        """Each axis is cut down as soon as it is transformed back, which saves a quarter."""
        waves: Any = fft.rfftn(light)
        waves *= self._gain
        for axis in range(light.ndim - 1):
            waves = fft.ifft(waves, axis=axis, overwrite_x=True)[self.seen[: axis + 1]]
        return np.asarray(fft.irfft(waves, self.grid[-1])[self.seen])

    def adjoint(self, counts: Array) -> Array:
        waves: Any = fft.rfft(counts, self.grid[-1])
        for axis in reversed(range(counts.ndim - 1)):
            waves = fft.fft(waves, self.grid[axis], axis, overwrite_x=True)
        np.conjugate(waves, out=waves)
        waves *= self._gain
        return np.asarray(fft.irfftn(np.conjugate(waves, out=waves), self.grid, overwrite_x=True))


class Poisson:
    """Minimise the deviance of the counts from psf * root^2 + background, plus a prior on the root.

    The metric makes a step about that of Richardson and Lucy. Inertia acts on the root of the
    light, so it keeps the light positive, and is as strong in faint parts as in bright ones.
    A count that is `saturated` says only that the truth is no lower.
    """

    def __init__(
        self,
        blur: Convolution,
        counts: Array,
        weights: Array,
        background: float,
        prior: Prior,
        saturated: Pixels | None = None,
    ) -> None:
        self._blur, self._counts, self._background = blur, counts, background
        self._weights, self._prior, self._saturated = weights, prior, saturated
        # Over a high background the curvature is lower, even at the brightest place.
        share = 1 - background / max(float(counts.max()), background + 1)
        curvature = 4 * share * np.maximum(blur.adjoint(weights), _LEAST_COVER)
        self._steps = 1 / (curvature + 3 * prior.weight * prior.sigma)

    def terms(self, block: int) -> int:
        return 1

    def objective(self, point: Point) -> float:
        counts = self._bounded(means := self._means(point[0]))
        terms = means - counts + counts * np.log(np.maximum(counts, _TINY) / means)
        penalty = sum(map(self._prior.value, _planes(point[0])))
        return float((self._weights * terms).sum(dtype=float) + penalty)

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        pull = self._bounded(means := self._means(point[0])) / means
        np.subtract(1, pull, out=pull)
        pull *= self._weights
        gradient = self._blur.adjoint(pull + pull)
        gradient *= point[0]
        for plane, own in zip(_planes(point[0]), _planes(gradient), strict=True):
            self._prior.add_gradient(plane, own)
        return gradient

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        """No root more than doubles at once: the metric holds only near the point."""
        move = gradient * self._steps
        move *= -step
        reach = np.abs(centre) + _REACH
        np.minimum(move, reach, out=move)
        np.maximum(move, np.negative(reach, out=reach), out=move)
        return np.add(move, centre, out=move)

    def balance(self, point: Point) -> Array:
        """The light that is predicted at each count, even a missing one, and the count's excess."""
        means = self._means(point[0])
        return np.stack([means - self._background, self._weights * (self._bounded(means) - means)])

    def _bounded(self, means: Array) -> Array:
        if self._saturated is None:
            return self._counts
        return np.where(self._saturated, np.maximum(means, self._counts), self._counts)

    def _means(self, roots: Array) -> Array:
        means = np.maximum(self._blur.apply(np.square(roots)), _TINY)
        means += self._background
        return means


def _planes(values: Array) -> Array:
    return values.reshape(-1, *values.shape[-2:])
