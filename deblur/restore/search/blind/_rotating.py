"""The blind problem for a camera that rotated: many patches, whose kernels share their poses."""

import math

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import Map, Patches
from deblur.restore.search.blind._kernel_step import KernelStep
from deblur.restore.search.blind._pose_step import PoseStep
from deblur.restore.search.blind._poses import Poses
from deblur.restore.search.blind._problem import BlindProblem
from deblur.restore.search.blind._rotating_patches import RotatingPatches
from deblur.restore.search.blind._weights import Weights

_PATCH, _FEWEST = 60, 3  # pixels, and patches along a side
_OUTERMOST = 0.9  # no patch's middle is further out than this share of the way to a corner


class RotatingProblem(BlindProblem):
    """The point is (images, weights), for poses of these angles. The windows start at `places`."""

    def __init__(
        self,
        observed: Array,
        usable: Array,
        poses: Poses,
        places: Array,
        weights: Weights,
        each: Map,
    ) -> None:
        self._poses, self._places = poses, places
        size = poses.size_at(_OUTERMOST * np.concatenate([places, places + observed.shape[1:]]))
        super().__init__(observed, usable, size, weights, each)

    def _cut(self, observed: Array) -> list[Patches]:
        rows, cols = (max(_FEWEST, math.ceil(n / _PATCH)) for n in observed.shape[1:])
        self._rotating = [
            RotatingPatches(window, self.size, (rows, cols), self._poses, place)
            for window, place in zip(observed, self._places, strict=True)
        ]
        return list(self._rotating)

    def _step(self) -> KernelStep:
        pixels = self._per_patch(self._inliers)
        return PoseStep(self._poses, self._rotating, self._weights, self._information, pixels)

    def _power(self, kernel: Array) -> Array:
        return np.asarray(np.maximum.reduce([window.power(kernel) for window in self._rotating]))


def posed(
    observed: Array, usable: Array, poses: Poses, places: Array, weights: Weights, each: Map
) -> tuple[BlindProblem, Array]:
    """The problem that suits some poses, and their value as its second block."""
    if poses.rotates:
        return RotatingProblem(observed, usable, poses, places, weights, each), poses.weights
    return BlindProblem(observed, usable, poses.weights.shape[1], weights, each), poses.weights[0]
