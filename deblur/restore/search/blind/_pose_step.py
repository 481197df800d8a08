"""How a camera's poses move."""

import numpy as np

from deblur._typing import Array
from deblur.restore.search.blind._kernel_step import KernelStep
from deblur.restore.search.blind._poses import Poses
from deblur.restore.search.blind._rotating_patches import RotatingPatches
from deblur.restore.search.blind._weights import Weights

_LEAST_LIKENESS = 0.3


class PoseStep(KernelStep):
    """A kernel's step, on the poses' squares laid one under another with gaps between them.

    A filter of that strip is a convolution over shifts and angles alike. `edges` and `pixels` say
    how much of each the windows' patches have.
    """

    iterations, held = 32, 0.55  # the image follows a field less readily than one kernel

    def __init__(
        self,
        poses: Poses,
        windows: list[RotatingPatches],
        weights: Weights,
        edges: Array,
        pixels: Array,
    ) -> None:
        count, side, _ = poses.weights.shape
        self._windows, self._pixels, self._pitch = windows, pixels, side + side // 2 + 2
        distance = np.square(np.indices((side, side), poses.weights.dtype) - side // 2).sum(0)
        shape = 3 * count * self._pitch // 2, 2 * side - 1
        super().__init__(self._strip(np.stack([distance + 1] * count)) - 1, weights, shape)
        self._likeness = self._likeness_of(poses, (edges.ravel() + 1e-30) / (edges + 1e-30).sum())

    def __call__(
        self, kernel: Array, centre: Array, gradient: Array, gram: Array, pixels: float, step: float
    ) -> Array:
        self._now = kernel
        moved = super().__call__(
            self._strip(kernel), self._strip(centre), self._strip(gradient), gram, pixels, step
        )
        return moved.reshape(len(kernel), self._pitch, -1)[:, : kernel.shape[1]]

    def _strip(self, squares: Array) -> Array:
        out = np.zeros((len(squares), self._pitch, squares.shape[2]), squares.dtype)
        out[:, : squares.shape[1]] = squares
        return out.reshape(-1, squares.shape[2])

    def _likeness_of(self, poses: Poses, shares: Array) -> Array:
        """Two poses act alike as far as they move the patches alike. This is that, as a gain."""
        places = np.concatenate([window.places for window in self._windows])
        count, spacing = len(poses.angles), poses.angles[1] - poses.angles[0]
        apart = np.arange(1 - count, count)
        moves = poses._replace(angles=-spacing * apart).shifts(places)
        moves[..., 0] += self._pitch * apart
        heights = shares[:, None] * np.cos(np.pi / 3 * apart / count) ** 2
        lags, low = np.zeros(self.grid.shape, self.grid.dtype), np.floor(moves)
        for corner in np.ndindex(2, 2):
            rows, cols = (low + corner).astype(int).transpose(2, 0, 1)
            near = (1 - np.abs(low + corner - moves)).prod(2)
            np.add.at(lags, (rows % len(lags), cols % lags.shape[1]), heights * near)
        return self.grid.real_part(self.grid.spectrum(lags)).clip(_LEAST_LIKENESS)

    def _spreading(self, kernel: Array, pixels: float) -> tuple[Array, float]:
        """The term is each patch's own."""
        gradient, curvature = np.zeros_like(self._now), 0.0
        for window, inliers in zip(self._windows, self._pixels, strict=True):
            local = window.local(self._now)
            squares = np.square(local)
            scale = self._weights.spreading * inliers.ravel() / (squares * local).sum((1, 2))
            squares *= scale[:, None, None].astype(local.dtype)
            window.gather(squares, np.arange(len(local)), gradient)
            curvature += float(scale @ local.max((1, 2)))
        return self._strip(gradient), curvature

    def _metric(self, kernel: Array, gram: Array, terms: tuple[float, float, float]) -> Array:
        return super()._metric(self._now.sum(0), gram * self._likeness, terms)
