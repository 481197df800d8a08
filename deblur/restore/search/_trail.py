"""A long shake, read from the spectrum alone. That needs no edges, so grass and cloud will do."""

import math

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import LocalMean, differences
from deblur.restore.search._fitted import TABLES
from deblur.restore.search._paths import Paths, race, random_paths, traced
from deblur.restore.search._shapes import exposure
from deblur.restore.search._spectrum import MOST_REACH, Spectrum, lag_window

_FITTED = TABLES["trail"]
# Each round's frequencies along an axis, and its path's cosines and instants.
_ROUNDS = (24, 7, 20), (40, 9, 28), (64, 12, 40), (96, 12, 56)
_SHORTEST, _LONGEST, _REACH = 0.2, 0.95, 1.6  # multiples of the room
_FINEST = 0.4  # cycles a pixel
_NEAREST = 4  # pixels: shorter lags are mostly the scene's own


class Bands(Paths):
    """A path costs its cepstrum's correlation with the picture's, negated.

    Only `count` frequencies along each axis are seen. What a scene has of its own is left out of
    both: a slope, more power in some directions, and lags straight down or across.
    """

    def __init__(
        self, spectrum: Spectrum, room: int, count: int, cosines: int, instants: int
    ) -> None:
        period = len(spectrum.power)
        count = min(count, 2 * int(_FINEST * period))
        pace, steps = _FITTED["pace"] * period / count, int(_FITTED["steps"])
        super().__init__(cosines=cosines, instants=instants, steps=steps, pace=pace)
        down, across = np.fft.ifftshift(np.arange(count) - count // 2), np.arange(count // 2 + 1)
        self._turns = [(each * (2 * np.pi / period)).astype(np.float32) for each in (down, across)]
        frequency, angle = np.hypot(down[:, None], across), np.arctan2(down[:, None], across)
        self._frequency = (frequency / period).astype(np.float32)
        self._seen = ((frequency > 0) & (frequency < count / 2)).astype(np.float32)
        self._twice = np.where(across == 0, 1, 2).astype(np.float32)  # the other half's share
        trends = [np.ones_like(angle), frequency, np.log(frequency + 1)]
        trends += [wave(order * angle) for wave in (np.cos, np.sin) for order in (2, 4)]
        columns = (np.array(trends) * self._seen).reshape(len(trends), -1).T
        self._trends = np.linalg.qr(columns)[0].astype(np.float32)

        lags = down * (period / count)
        lag, axial = np.hypot(lags[:, None], lags), np.where(lags == 0, _FITTED["axial"], 1)
        near = np.exp(-np.square(lag / max(_NEAREST, 1.2 * period / count)))
        weights = (1 - near) * np.sqrt(lag + 1) * (lag < 1.25 * room) * np.outer(axial, axial)
        seen = np.log(spectrum.power[down][:, across])
        target = self._cepstra(seen[None])[0] * weights
        self._target = (target / (np.linalg.norm(target) + 1e-20)).astype(np.float32)
        faded = np.sqrt(lag_window(lags / (period / 2)))  # the picture's far lags are, too
        self._weights = (weights * np.outer(faded, faded)).astype(np.float32)

    def measure(self, points: Array) -> tuple[Array, Array]:
        down, across = (_waves(points[..., i, None] * self._turns[i]) for i in range(2))
        gain = down.mT @ across / np.float32(points.shape[1])
        # A trail's power falls with its length, and its bands are dark only down to a share of it.
        moves = np.diff(points, axis=1)
        lengths = np.linalg.norm(moves, axis=2, keepdims=True) + 1e-6
        usual = 1 / (1 + 2 * self._frequency * lengths.sum(1, keepdims=True))
        power = gain.real**2 + gain.imag**2 + _FITTED["floor"] * usual
        cepstra = self._cepstra(np.log(power)) * self._weights
        norms = np.sqrt(np.square(cepstra).sum((1, 2), keepdims=True)) + 1e-12
        likeness = (cepstra * self._target).sum((1, 2), keepdims=True) / norms

        pull = (self._target - likeness / norms * cepstra) * self._weights
        pull = self._level(np.fft.rfft2(pull, norm="forward").real * self._seen * self._twice)
        pull *= self._seen / power / norms
        along = gain.conj() * (pull * (2 / points.shape[1]))
        turns = (down * (across @ along.mT)).imag, (across * (down @ along)).imag
        slopes = np.stack(list(map(np.matmul, turns, self._turns)), -1)
        stretch = (pull * self._frequency * usual**2).sum((1, 2), keepdims=True)
        stretch = 2 * _FITTED["floor"] * stretch * moves / lengths
        slopes[:, 1:] += stretch
        slopes[:, :-1] -= stretch
        return -likeness.ravel(), slopes

    def _cepstra(self, logarithms: Array) -> Array:
        return np.fft.irfft2(self._level(logarithms * self._seen))

    def _level(self, spectra: Array) -> Array:
        along = spectra.reshape(len(spectra), -1) @ self._trends
        return np.asarray(spectra - (along @ self._trends.T).reshape(spectra.shape))


def best_trail(grey: Array, visible: Array, room: int, seed: int) -> Array:
    """The path whose bands are most like the picture's. Its mirror image has the same ones."""
    down, across = differences(grey)
    edges = LocalMean(grey, _FITTED["levelling"])(down * down + across * across).clip(0)
    even = visible / np.sqrt(edges / (edges.mean() + 1e-12) + 0.1)
    reach = min(MOST_REACH, math.ceil(_REACH * room))
    spectrum, rng = Spectrum(grey, np.concatenate([even, even]), reach), np.random.default_rng(seed)
    lengths = room * rng.uniform(_SHORTEST, _LONGEST, int(_FITTED["starts"]))
    rounds = (Bands(spectrum, room, *each) for each in _ROUNDS)
    path, _ = race(random_paths(rng, lengths, _ROUNDS[0][1], 2), rounds, _FITTED["kept"])
    return exposure(traced(path, 8 * room))


def _waves(phases: Array) -> Array:
    """exp(i phases). Real sines and cosines are vectorised, and the complex function is not."""
    waves = np.empty(phases.shape, np.result_type(phases, np.complex64))
    waves.real, waves.imag = np.cos(phases), np.sin(phases)
    return waves
