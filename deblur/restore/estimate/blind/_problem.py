"""The blind problem at one scale: windows of a picture, and the one kernel that blurred them."""

import math

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array
from deblur.optim import Point
from deblur.restore.arrays import laplacian, pad_edges
from deblur.restore.estimate.blind._edge_selection import select_edges
from deblur.restore.estimate.blind._kernel_step import kernel_step
from deblur.restore.estimate.blind._parameters import Parameters
from deblur.restore.model import PatchData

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

    def __init__(self, observed: Array, weights: Array, size: int, parameters: Parameters) -> None:
        self.size, self.parameters = size, parameters
        self._observed = np.ascontiguousarray(observed)
        self._weights = np.ascontiguousarray(weights, observed.dtype)
        self.patches = PatchData(observed.shape[1:], observed.dtype, size, self._counts())

    @cached_property
    def compiled(self) -> "native.Blind":
        """For the solver. The kernel is held fixed until the pixels have been weighed for it."""
        return native.Blind(*self._given())

    def first_images(self) -> Array:
        return pad_edges(self._observed, self.size // 2)

    def reweigh(self, point: Point) -> float:
        """Decide from a point how much each pixel counts for the kernel.

        Returns the share of the patches that hold the edges, from 0 to 1.
        """
        residuals = self.compiled.residuals(point)
        inliers, gradients = select_edges(point[IMAGE], residuals, self._weights, self.parameters)
        self.weigh(inliers, edges := self.patches.sums(inliers * gradients))
        return float((edges.sum() ** 2 / edges.size + 1e-30) / (np.vdot(edges, edges) + 1e-30))

    def weigh(self, inliers: Array, edges: Array) -> None:
        """`edges` is each patch's weighted gradient energy."""
        step, patches = kernel_step(self.size, inliers.dtype, self.parameters), self.patches
        given = patches.one_by_one, patches.boxes, inliers, patches.sums(inliers)
        self.compiled.enable_kernel(step, *given)

    def _counts(self) -> tuple[int, int]:
        rows, cols = (math.ceil(n / max(_PATCH, 1.5 * self.size)) for n in self._observed.shape[1:])
        return rows, cols

    def _given(self) -> tuple["native.PatchTerm", Array, Array, Array, Parameters]:
        gain = laplacian(self.patches.grid)
        return self.patches.as_one, self._observed, self._weights, gain, self.parameters
