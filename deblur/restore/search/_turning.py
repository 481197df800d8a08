"""The one path, with its roll, that leaves the kernels of several places."""

import math

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import LocalMean, kernels
from deblur.restore.search._fitted import TABLES
from deblur.restore.search._paths import Paths, race, random_paths, traced
from deblur.restore.search._poses import Poses

_FITTED = TABLES["turning"]
_SOFTNESSES = 2.0, 1.2, 0.7  # of the rounds, in pixels
_COSINES, _INSTANTS = 9, 36
_CLOSE = 0.05  # the share of a kernel's square below which an error no longer counts
_SPANS = 2, 5  # the starts' lengths, in the kernels' spreads
_SPACING = 1.4  # pixels that the farthest place moves from one angle to the next


class Projections(Paths):
    """A path's axes are down, across, and how far its roll moves a place at `tangents` of 1.

    It costs the mean log error of its kernels, so a place whose kernel is wrong has little say.
    Both are softened by `softness`, and the path by the kernels' `width` too.
    """

    def __init__(self, seen: Array, tangents: Array, softness: float, width: float) -> None:
        pace, steps = _FITTED["pace"] * softness, int(_FITTED["steps"])
        super().__init__(cosines=_COSINES, instants=_INSTANTS, steps=steps, pace=pace)
        self._seen, self._tangents = LocalMean(seen, softness)(seen), tangents[:, None]
        self._squares = np.square(self._seen).sum((1, 2))
        self._taps = np.arange(seen.shape[1], dtype=seen.dtype) - seen.shape[1] // 2
        self._variance = softness**2 + width**2

    def measure(self, points: Array) -> tuple[Array, Array]:
        moved = points[:, None, :, :2] + points[:, None, :, 2:] * self._tangents
        apart = [self._taps - moved[..., axis, None] for axis in range(2)]
        down, across = (np.exp(np.maximum(a * a / (-2 * self._variance), -30)) for a in apart)
        height = 1 / (2 * math.pi * self._variance * points.shape[1])
        error = down.mT @ across * height - self._seen
        share = _CLOSE + np.square(error).sum((2, 3)) / self._squares

        slopes = np.stack(
            [
                (down * apart[0] * (across @ error.mT)).sum(3),
                (across * apart[1] * (down @ error)).sum(3),
            ],
            -1,
        )
        slopes *= (2 * height / self._variance / len(self._seen) / self._squares / share)[
            ..., None, None
        ]
        rolled = (slopes * self._tangents).sum(3, keepdims=True)
        return np.log(share).mean(1), np.concatenate([slopes, rolled], 3).sum(1)


def poses_for(seen: Array, places: Array, width: float, seed: int) -> tuple[Poses, float]:
    """For kernels that are centred and about `width` wide, with the cost that is left."""
    radius, rng = float(np.hypot(*places.T).max()), np.random.default_rng(seed)
    tangents = (places[:, ::-1] * [1, -1] / radius).astype(seen.dtype)
    spread = np.median([kernels.spread(each) for each in seen]) + 0.1
    starts = random_paths(rng, spread * rng.uniform(*_SPANS, int(_FITTED["starts"])), _COSINES, 3)
    rounds = (Projections(seen, tangents, softness, width) for softness in _SOFTNESSES)
    path, cost = race(starts, rounds, _FITTED["kept"])
    points = traced(path, 200).clip(-(len(seen[0]) // 2), len(seen[0]) // 2)
    return Poses.along(points[:, :2], points[:, 2] / radius, _SPACING / 2 / radius), cost
