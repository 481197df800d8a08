"""A view's power spectrum. A blur leaves dark bands in it, which no scene has of its own."""

from functools import cache, cached_property

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import differences, grid_for

MOST_REACH = 80  # the longest lag, in pixels
_SECTORS = 12
_STIFFNESS = 0.03  # the cost of a slope
_LOWEST, _HIGHEST = 0.02, 0.45  # cycles a pixel


class Spectrum:
    """The smoothed power of the gradients, which is nearly flat in a sharp picture.

    `power`, `frequency` and `weight` are over half of a square grid of frequencies.
    """

    def __init__(self, grey: Array, weights: Array | float = 1.0, reach: int = MOST_REACH) -> None:
        self._reach = min(reach, min(grey.shape[1:]) // 2)
        side = 2 * self._reach
        down, across = np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)
        self.frequency = np.hypot(down, across)
        self._slopes = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * across) ** 2)
        self.power = self._smoothed(np.concatenate(differences(grey)) * weights) + 1e-12
        self._band = (self.frequency > _LOWEST) & (self.frequency < _HIGHEST)
        floor = np.quantile((self.power / (self._slopes + 1e-9))[self._band], 0.1)
        self.noise = floor * self._slopes + 1e-12
        # JPEG and demosaicing leave noise that is not white, and fills the bands further.
        noise, lowest = self.noise[self._band], np.quantile(self.power[self._band], 0.1)
        self._floors = [noise, *(np.maximum(noise, lowest * share) for share in (0.7, 2))]
        # Each octave counts alike, as far as it stands above the noise.
        weight = self._band * (1 - self.noise / self.power).clip(0) / (self.frequency + 0.05)
        self.weight = (weight + 1e-12) / (weight + 1e-12).sum()
        # What a scene may have of its own: a slope, and more power in some directions.
        octave = np.log(self.frequency[self._band] / 0.1)
        angle = np.arctan2(down, across)[self._band] * (_SECTORS / np.pi)
        apart = (angle[:, None] - np.arange(_SECTORS) + _SECTORS / 2) % _SECTORS - _SECTORS / 2
        self._root = np.sqrt(self.weight[self._band])
        trends = np.column_stack([(1 - np.abs(apart)).clip(0), octave])
        self._trends = trends * self._root[:, None]
        stiffness = np.diag([1e-6] * _SECTORS + [_STIFFNESS])
        self._solver = np.linalg.inv(self._trends.T @ self._trends + stiffness)

    def roughness(self, kernel: Array) -> float:
        """The variance left in the log power, once a kernel and a scene's trends are out."""
        gain, power = self._smoothed(kernel[None])[self._band] + 1e-9, self.power[self._band]
        variances, log_gain = [], np.log(gain)
        for floor, seen, level in self._signals:
            scene = np.exp(level - seen @ log_gain)
            left = np.log(power / (scene * gain + floor)) * self._root
            along = left @ self._trends
            variances.append(np.square(left).sum() - along @ self._solver @ along)
        return float(min(variances))

    @cached_property
    def _signals(self) -> list[tuple[Array, Array, float]]:
        """For each floor: it, the frequencies' shares as they stand above it, and their level."""
        power, found = self.power[self._band], []
        for floor in self._floors:
            signal = np.maximum(power - floor, 0.1 * floor)
            seen = np.square(self._root * np.square(signal / power))
            found.append((floor, seen / seen.sum(), float(seen @ np.log(signal) / seen.sum())))
        return found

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

    def _smoothed(self, images: Array) -> Array:
        """Their power, through a window on its lags, so that picture and kernel are seen alike."""
        reach = self._reach
        grid = grid_for([max(side + reach, 2 * reach) for side in images.shape[1:]], images.dtype)
        impulse, lags = (
            np.zeros((reach + 1,) * 2, images.dtype),
            np.empty((2 * reach,) * 2, images.dtype),
        )
        impulse[-1, -1] = 1
        grid.filter(impulse, np.sum([grid.power(image) for image in images], 0), lags)
        return np.asarray(np.fft.rfft2(np.fft.ifftshift(lags * _parzen(reach))).real.clip(0))


def lag_window(lags: Array) -> Array:
    """Parzen's, for lags from -1 to 1. Its transform is positive, and falls fast."""
    lags = np.abs(lags)
    return np.where(lags < 0.5, 1 - 6 * lags**2 * (1 - lags), 2 * (1 - lags) ** 3)


@cache
def _parzen(reach: int) -> Array:
    line = lag_window(np.arange(-reach, reach) / reach)
    return np.outer(line, line)
