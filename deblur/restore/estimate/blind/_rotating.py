"""The blind problem for a camera that rotated: many patches, whose kernels share their poses."""

import math

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array
from deblur.restore.estimate.blind._kernel_step import pitch_for, pose_step
from deblur.restore.estimate.blind._parameters import Parameters
from deblur.restore.estimate.blind._problem import BlindProblem
from deblur.restore.model import Poses

_PATCH, _FEWEST = 60, 3  # pixels, and patches along a side
_LEAST_LIKENESS = 0.3
_OUTERMOST = 0.9  # no patch's middle is further out than this share of the way to a corner


class RotatingProblem(BlindProblem):
    """The point is (images, weights), for poses of these angles. The windows start at `places`."""

    def __init__(
        self, observed: Array, weights: Array, poses: Poses, places: Array, parameters: Parameters
    ) -> None:
        size = poses.size_at(_OUTERMOST * np.concatenate([places, places + observed.shape[1:]]))
        super().__init__(observed, weights, size, parameters)
        middles = self.patches.boxes[:, :2] + self.patches.boxes[:, 2:] / 2
        self._poses, self._places = poses, (places[:, None] + middles).reshape(-1, 2)

    @cached_property
    def compiled(self) -> "native.Rotating":
        patches, (angles, side, _) = self.patches, self._poses.weights.shape
        shifts = self._poses.shifts(self._places).reshape(-1, len(patches.boxes), angles, 2)
        return native.Rotating(*self._given(), patches.one_by_one, patches.boxes, shifts, side)

    def weigh(self, inliers: Array, edges: Array) -> None:
        angles, side, _ = self._poses.weights.shape
        step, edges = pose_step(angles, side, inliers.dtype, self.parameters), edges.ravel() + 1e-30
        likeness = self._likeness(step.fourier, edges / edges.sum())
        self.compiled.enable_poses(step, likeness, inliers, self.patches.sums(inliers))

    def _counts(self) -> tuple[int, int]:
        rows, cols = (max(_FEWEST, math.ceil(n / _PATCH)) for n in self._observed.shape[1:])
        return rows, cols

    def _likeness(self, grid: "native.Fourier", shares: Array) -> Array:
        """Two poses act alike as far as they move the patches alike. This is that, as a gain."""
        poses, (count, side, _) = self._poses, self._poses.weights.shape
        apart, spacing = np.arange(1 - count, count), poses.angles[1] - poses.angles[0]
        moves = poses._replace(angles=-spacing * apart).shifts(self._places)
        moves[..., 0] += pitch_for(side) * apart
        heights = shares[:, None] * np.cos(np.pi / 3 * apart / count) ** 2
        lags, low = np.zeros(grid.shape, grid.dtype), np.floor(moves)
        for corner in np.ndindex(2, 2):
            rows, cols = (low + corner).astype(int).transpose(2, 0, 1)
            near = (1 - np.abs(low + corner - moves)).prod(2)
            np.add.at(lags, (rows % len(lags), cols % lags.shape[1]), heights * near)
        return grid.real_part(lags).clip(_LEAST_LIKENESS)


def blind_problem_for(
    observed: Array, weights: Array, poses: Poses, places: Array, parameters: Parameters
) -> tuple[BlindProblem, Array]:
    """The problem that suits some poses, and their value as its second block."""
    block = np.ascontiguousarray(poses.weights)
    if poses.rotates:
        return RotatingProblem(observed, weights, poses, places, parameters), block
    return BlindProblem(observed, weights, block.shape[1], parameters), block[0]
