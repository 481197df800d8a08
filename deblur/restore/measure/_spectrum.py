"""A view's power spectrum. A blur leaves dark bands in it, which no scene has of its own."""

from functools import lru_cache, reduce
from typing import Self

import numpy as np

from deblur._forks import cached_property
from deblur._typing import Array
from deblur.restore.arrays import differences, grid_for, kernels, local_mean, quantile

MOST_REACH = 80  # the longest lag, in pixels
_SECTORS = 12
_LEVELLING = 6  # pixels: the radius over which contrast is made even
_STIFFNESS = 0.03  # the cost of a slope
_LOWEST, _HIGHEST = 0.02, 0.45  # cycles a pixel


class _Layout:
    """Half of a square grid of frequencies, which every spectrum of one reach shares."""

    def __init__(self, reach: int) -> None:
        down, across = np.fft.fftfreq(2 * reach)[:, None], np.fft.rfftfreq(2 * reach)
        self.frequency = frequency = np.hypot(down, across).astype(np.float32)
        self.laplacian = (4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * across) ** 2)).astype("f")
        self.band = band = np.flatnonzero((frequency > _LOWEST) & (frequency < _HIGHEST))
        # What a scene may have of its own: a slope, and more power in some directions.
        angle = np.arctan2(down, across).take(band) * (_SECTORS / np.pi)
        apart = (angle - np.arange(_SECTORS)[:, None] + _SECTORS / 2) % _SECTORS - _SECTORS / 2
        octave = np.log(frequency.take(band) / 0.1)
        self.trends = np.vstack([(1 - np.abs(apart)).clip(0), octave], dtype=np.float32)
        # The transform from lags, through a window on them.
        lags = np.arange(1 - reach, reach)
        waves = np.exp(2j * np.pi * down * lags) * lag_window(lags / reach)
        self.waves = np.array([waves.real, waves.imag])


_layout = lru_cache(8)(_Layout)


class Spectrum:
    """The smoothed power of the gradients, which is nearly flat in a sharp picture.

    `power`, `noise` and `frequency` are over half of a square grid of frequencies.
    """

    def __init__(self, grey: Array, weights: Array | float = 1.0, reach: int = MOST_REACH) -> None:
        self._reach = min(reach, min(grey.shape[1:]) // 2)
        self._layout = _layout(self._reach)
        self.frequency, self._band = self._layout.frequency, self._layout.band
        self.power = self._smooth(np.concatenate(differences(grey)) * weights) + 1e-12

    @classmethod
    def with_even_contrast(cls, grey: Array, weights: Array, reach: int) -> Self:
        """With the picture's contrast made even, so that a few harsh edges do not decide it."""
        down, across = differences(grey)
        edges = local_mean(down * down + across * across, _LEVELLING)
        even = weights / np.sqrt(edges / (edges.mean() + 1e-12) + 0.1)
        return cls(grey, np.concatenate([even, even]), reach)

    @cached_property
    def noise(self) -> Array:
        laplacian = self._layout.laplacian
        floor = quantile((self.power / (laplacian + 1e-9)).take(self._band), 0.1)
        return np.asarray(floor * laplacian + 1e-12)

    def roughness(self, kernel: Array) -> float:
        """The variance left in the log power, once a kernel and a scene's trends are out."""
        power, floors, shares, levels = self._signals
        gain, (weight, solver) = self._smooth(kernel[None]).take(self._band) + 1e-9, self._fit
        scenes = np.exp(levels - shares @ np.log(gain))
        left = np.log(power / (scenes[:, None] * gain + floors))
        along = (left * weight) @ self._layout.trends.T
        return float((np.square(left) @ weight - (along @ solver * along).sum(1)).min())

    @cached_property
    def own_roughness(self) -> float:
        """With no blur taken out."""
        return self.roughness(kernels.identity(1))

    @cached_property
    def _fit(self) -> tuple[Array, Array]:
        """The frequencies' weights, and the inverse of the trends' normal matrix."""
        # Each octave counts alike, as far as it stands above the noise.
        weight = (1 - self.noise / self.power).clip(0) / (self.frequency + 0.05)
        weight, trends = weight.take(self._band) + 1e-12, self._layout.trends
        weight /= weight.sum()
        stiffness = np.diag([1e-6] * _SECTORS + [_STIFFNESS])
        return weight, np.linalg.inv((trends * weight) @ trends.T + stiffness)

    @cached_property
    def _signals(self) -> tuple[Array, Array, Array, Array]:
        """The band's power and three floors. Above each, the frequencies' shares, and a level."""
        power, noise = self.power.take(self._band), self.noise.take(self._band)
        # JPEG and demosaicing leave noise that is not white, and fills the bands further.
        floors = np.maximum(noise, quantile(power, 0.1) * np.array([[0], [0.7], [2]], np.float32))
        signal = np.maximum(power - floors, 0.1 * floors)
        shares = self._fit[0] * np.square(np.square(signal / power))
        shares /= shares.sum(1, keepdims=True)
        return power, floors, shares, (shares * np.log(signal)).sum(1)

    def rings(self) -> tuple[Array, Array]:
        """Each ring's frequency, and its mean log power."""
        side = 2 * self._reach
        ring = np.rint(self.frequency * side).astype(int).ravel()
        kept = slice(2, int(_HIGHEST * side))
        means = np.bincount(ring, np.log(self.power).ravel())[kept] / np.bincount(ring)[kept]
        return np.arange(side)[kept] / side, means

    def cepstrum(self) -> Array:
        """The transform of the log power, with no lag at its middle."""
        whitened = np.log(self.power + self.noise)
        return np.fft.fftshift(np.fft.irfft2(whitened * np.exp(-((self.frequency / 0.3) ** 2))))

    def dip(self, span: Array) -> float:
        """The deviations by which the cepstrum sinks near a lag, as for a line of that span."""
        cepstrum = self.cepstrum()
        lags = np.indices(cepstrum.shape) - len(cepstrum) // 2
        near = np.hypot(*(lags - span[:, None, None])) < 2.5
        ring = cepstrum[np.abs(np.hypot(*lags) - np.hypot(*span)) < 4]
        return float(
            -cepstrum[near].min() / (1.48 * np.median(np.abs(ring - np.median(ring))) + 1e-12)
        )

    def _smooth(self, images: Array) -> Array:
        """Their power, through a window on its lags, so that picture and kernel are seen alike."""
        spans = [min(side, self._reach) for side in images.shape[1:]]  # a kernel has few lags
        grid = grid_for(np.add(images.shape[1:], spans).tolist(), images.dtype)
        impulse = np.zeros(spans, images.dtype)
        impulse[-1, -1] = 1
        lags = np.empty([2 * span - 1 for span in spans], images.dtype)
        grid.filter(impulse, reduce(np.add, map(grid.power, images)), lags)
        down, across = (
            self._layout.waves[..., self._reach - n : self._reach + n - 1] for n in spans
        )
        # The lags are even, so those of the lower half count twice.
        lower = lags[spans[0] - 1 :].astype(float)
        lower[1:] *= 2
        cosines, sines = down[..., spans[0] - 1 :] @ (lower @ across[:, : self._reach + 1].mT)
        return np.asarray(np.maximum(cosines - sines, 0), np.float32)


def lag_window(lags: Array) -> Array:
    """Parzen's, for lags from -1 to 1. Its transform is positive, and falls fast."""
    lags = np.abs(lags)
    return np.where(lags < 0.5, 1 - 6 * lags**2 * (1 - lags), 2 * (1 - lags) ** 3)
