"""The blurs that a region may have, and how each looks in the spectrum of a small block."""

from functools import cache

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import kernels, shapes

BLOCK = 48
_SIZE = 33
_RADII = np.r_[1.25:4:0.25, 4:7:0.35, 7:10.5:0.5]
_LENGTHS, _APART = np.r_[4:12:1.5, 12:29:2], 2.2  # and the pixels between two lines' ends
_SQUEEZE = 1.45
_HIGHEST, _SECTORS = 0.35, 6  # cycles a pixel
_LENS, _LEAK = 0.35, 3e-4  # the deviation of any lens's own softness, and the darkest of bands
_SOFT = (0.25, 1), (0.12, 1), (0.05, 0.5), (0.05, 1), (0.12, 2), (0.025, 1), (0.05, 2)
_GRAIN, _DIRECTIONS = 80, 24


class Bank:
    """Kernels, of which the first is no blur, and the rivals that a sharp scene can offer.

    A scene may be smooth, or grained in one direction, and then its power falls as a blur's does.
    But it has no dark bands.

    Attributes
    ----------
    moving, spans
        True for the kernels that are lines, and how far each moves (down, across).
    gains
        A row for each kernel, and then for each rival: its power at the `chosen` frequencies, as
        the `window` of a block shows it.
    sharp
        The rows that look in focus.
    unlike
        How far apart any two kernels are, from 0 to 1.
    profit
        The share of the error that goes, if the first kernel is true and the second is removed.
    """

    def __init__(self) -> None:
        lenses = [kernels.identity(1), *map(shapes.disk, _RADII)]
        lenses += [shapes.disk(r, s) for r in _RADII[3::2] for s in ((1, _SQUEEZE), (_SQUEEZE, 1))]
        spans = [
            length * np.array([np.sin(angle), np.cos(angle)])
            for length in _LENGTHS
            for angle in _angles(2 * int(length * np.pi / 2 / _APART + 1))
        ]
        self.kernels = np.stack(
            [kernels.resize(each, _SIZE) for each in [*lenses, *map(shapes.line, spans)]]
        )
        self.spans = np.pad(spans, [(len(lenses), 0), (0, 0)])
        self.moving = np.asarray(self.spans.any(1))
        self.sharp = [0, len(self.kernels), len(self.kernels) + 1]
        self._spectra()
        self._comparisons()

    def _spectra(self) -> None:
        down, across = _frequencies(BLOCK)
        frequency = np.hypot(down, across)
        half = (across > 0) | (down > 0)
        self.chosen = (frequency > 1.5 / BLOCK) & (frequency < _HIGHEST) & half
        self.high = frequency[self.chosen] > 0.7 * _HIGHEST
        self.sectors = np.rint(np.arctan2(down, across)[self.chosen] / np.pi * _SECTORS) % _SECTORS
        laplacian = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * across) ** 2)
        self.noise = laplacian[self.chosen].astype(np.float32)
        taper = np.sin(np.pi * (np.arange(BLOCK) + 0.5) / BLOCK) ** 1.5
        self.window = (np.outer(taper, taper) / np.square(taper).sum()).astype(np.float32)

        down, across = _frequencies(2 * BLOCK)
        frequency = np.hypot(down, across)
        rivals = [np.exp(-np.square(2 * np.pi * 0.8 * frequency))]
        rivals += [(1 + (frequency / knee) ** 2) ** -power for knee, power in _SOFT]
        rivals += [
            1 / (1 + 2 * (np.pi * _GRAIN * (down * np.sin(angle) + across * np.cos(angle))) ** 2)
            for angle in _angles(_DIRECTIONS)
        ]
        power = np.square(np.abs(np.fft.rfft2(self.kernels, (2 * BLOCK,) * 2)))
        power = np.concatenate([power, rivals]) * np.exp(-np.square(2 * np.pi * _LENS * frequency))
        lags = np.fft.irfft(np.square(np.abs(np.fft.rfft(taper, 2 * BLOCK))))
        seen = np.fft.irfft2(power.astype(np.float32)) * np.outer(lags, lags) / lags[0] ** 2
        folded = seen.reshape(-1, 2, BLOCK, 2, BLOCK).sum((1, 3))
        self.gains = (np.fft.rfft2(folded).real[:, self.chosen] + _LEAK).astype(np.float32)

    def _comparisons(self) -> None:
        """By a Wiener filter, on a scene whose power falls as a photograph's does."""
        centred = np.fft.ifftshift(kernels.resize(self.kernels, 2 * _SIZE - 3), (1, 2))
        blurs = np.fft.rfft2(centred).real.reshape(len(centred), -1)
        squared = np.square(np.hypot(*_frequencies(centred.shape[1]))).ravel()
        scene, caution = (squared + 1e-3) ** -1.1, 0.004 + 0.1 * squared
        filters = blurs * (1 + caution) / (blurs**2 + caution)
        filters[0] = 1
        errors = scene.sum() - 2 * (blurs * scene) @ filters.T + (blurs**2 * scene) @ filters.T**2
        # Harm to a sharp part counts beside the error of a blur with a radius of three pixels.
        profit = (errors[:, :1] - errors) / np.maximum(errors[:, :1], errors[8, 0])
        self.profit = profit.clip(-3, 1).astype(np.float32)
        norms = np.square(blurs).sum(1)
        self.unlike = (1 - 2 * blurs @ blurs.T / (norms[:, None] + norms)).astype(np.float32)


def _frequencies(side: int) -> list[Array]:
    return list(np.meshgrid(np.fft.fftfreq(side), np.fft.rfftfreq(side), indexing="ij"))


def _angles(count: int) -> Array:
    return np.linspace(0, np.pi, count, endpoint=False)


bank = cache(Bank)
