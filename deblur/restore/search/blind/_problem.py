"""The blind problem at one scale: windows of a picture, and the one kernel that blurred them."""

import math

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array
from deblur.optim import Point
from deblur.restore.imaging import Patches, drawn_out, laplacian
from deblur.restore.search.blind._inliers import inlier_weights
from deblur.restore.search.blind._kernel_step import kernel_step
from deblur.restore.search.blind._weights import Weights

IMAGE, KERNEL = 0, 1
_PATCH = 40


class BlindProblem:
    """The point is (images, kernel), with an image for each window, larger by the kernel's radius.

    The objective is the image block's. The kernel block fits the same residual, but only its
    gradients, and as a sum over patches, which is what SARAH samples. It also has a term in
    log |kernel|. Integrating the image out leaves one, and it opposes the pull toward no blur.

    The image's gradient is given as a spectrum for each window, since its metric is a gain.
    blind.pxi has the arithmetic.
    """

    def __init__(self, observed: Array, usable: Array, size: int, weights: Weights) -> None:
        self.size, self.weights = size, weights
        self._observed = np.ascontiguousarray(observed)
        self._usable = np.ascontiguousarray(usable, observed.dtype)
        self.patches = Patches(observed.shape[1:], observed.dtype, size, self._counts())

    @cached_property
    def compiled(self) -> "native.Blind":
        """For the solver. The kernel is held fixed until the pixels have been weighed for it."""
        return native.Blind(*self._given())

    def first_images(self) -> Array:
        return drawn_out(self._observed, self.size // 2)

    def reweigh(self, point: Point) -> float:
        """Decide from a point how much each pixel counts for the kernel.

        Returns the share of the patches that hold the edges, from 0 to 1.
        """
        residuals = self.compiled.residuals(point)
        inliers, slopes = inlier_weights(point[IMAGE], residuals, self._usable, self.weights)
        self.weigh(inliers, edges := self.patches.sums(inliers * slopes))
        return float((edges.sum() ** 2 / edges.size + 1e-30) / (np.vdot(edges, edges) + 1e-30))

    def weigh(self, inliers: Array, edges: Array) -> None:
        """`edges` says how much of them each patch has."""
        step, patches = kernel_step(self.size, inliers.dtype, self.weights), self.patches
        given = patches.one_by_one, patches.boxes, inliers, patches.sums(inliers)
        self.compiled.free_kernel(step, *given)

    def _counts(self) -> tuple[int, int]:
        rows, cols = (math.ceil(n / max(_PATCH, 1.5 * self.size)) for n in self._observed.shape[1:])
        return rows, cols

    def _given(self) -> tuple["native.Misfit", Array, Array, Array, Weights]:
        edges = laplacian(self.patches.grid)
        return self.patches.as_one, self._observed, self._usable, edges, self.weights
