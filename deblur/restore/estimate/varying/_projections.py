"""The one trajectory, with its rotation, that leaves the kernels of several places."""

import math

import numpy as np

from deblur._native import native
from deblur._typing import Array
from deblur.restore.arrays import kernels
from deblur.restore.estimate.generators import Trajectories, race, random_trajectories, trace
from deblur.restore.fitted import SETTINGS
from deblur.restore.model import Poses

_FITTED = SETTINGS["projections"]
_SOFTNESSES = 2.0, 1.2, 0.7  # of the rounds, in pixels
_COSINES, _INSTANTS = 9, 36
_CLOSE = 0.05  # the share of a kernel's square below which an error no longer counts
_MARGIN, _KEPT = 4, 0.4  # pixels, and the highest frequency that counts, times the softness
_SPANS = 2, 5  # the starts' lengths, in the kernels' spreads
_SPACING = 1.4  # pixels that the farthest place moves from one angle to the next


class Projections(Trajectories):
    """The axes are down, across, and how far the rotation moves a place at `tangents` of 1.

    A trajectory costs the mean log error of its kernels, so a wrong one has little say.
    Both are softened by `softness`, and the trajectory by the kernels' `width` too.
    """

    def __init__(self, seen: Array, tangents: Array, softness: float, width: float) -> None:
        pace, steps = _FITTED["pace"] * softness, int(_FITTED["steps"])
        super().__init__(cosines=_COSINES, instants=_INSTANTS, steps=steps, pace=pace)
        self._tangents, period = tangents[:, None, None], seen.shape[1] + _MARGIN
        self._turn = 2 * math.pi / period
        orders = np.arange(min(period // 2, math.ceil(_KEPT * period / softness)))
        phases = self._turn * np.outer(orders, np.arange(seen.shape[1]) - seen.shape[1] // 2)
        waves, squares = np.exp(1j * phases), np.square(self._turn * orders)
        # A frequency on an axis is there under both signs.
        soft = np.exp(squares * (-(softness**2) / 2)) * np.where(orders, 1, 0.5**0.5)
        fade = soft * np.exp(squares * (-(width**2) / 2))
        targets = np.stack([waves @ seen @ each.T for each in (waves, waves.conj())], -1)
        self._targets = (targets * np.outer(soft, soft)[..., None]).view(float).astype(seen.dtype)
        self._fade = np.outer(fade, fade).astype(seen.dtype)
        self._squares = np.square(self._targets).sum((1, 2, 3))[:, None]

    def measure(self, points: Array) -> tuple[Array, Array]:
        moved = np.add(points[..., :2], points[..., 2:] * self._tangents, order="C")
        errors, gradients = np.empty(moved.shape[:2], moved.dtype), np.empty_like(moved)
        native.path_errors(moved, self._turn, self._fade, self._targets, errors, gradients)
        share = _CLOSE + errors / self._squares
        gradients /= (len(share) * self._squares * share)[..., None, None]
        rotated = np.einsum(
            "pnta,pnta->nt", gradients, np.broadcast_to(self._tangents, gradients.shape)
        )
        return np.log(share).mean(0), np.concatenate([gradients.sum(0), rotated[..., None]], 2)


def poses_for(seen: Array, places: Array, width: float, seed: int) -> tuple[Poses, float]:
    """For kernels that are centred and about `width` wide, with the cost that is left."""
    radius, rng = float(np.hypot(*places.T).max()), np.random.default_rng(seed)
    tangents = (places[:, ::-1] * [1, -1] / radius).astype(seen.dtype)
    spread = np.median([kernels.spread(each) for each in seen]) + 0.1
    starts = random_trajectories(
        rng, spread * rng.uniform(*_SPANS, int(_FITTED["starts"])), _COSINES, 3
    )
    rounds = (Projections(seen, tangents, softness, width) for softness in _SOFTNESSES)
    trajectory, cost = race(starts, rounds, _FITTED["kept"])
    points = trace(trajectory, 200).clip(-(len(seen[0]) // 2), len(seen[0]) // 2)
    return Poses.along(points[:, :2], points[:, 2] / radius, _SPACING / 2 / radius), cost
