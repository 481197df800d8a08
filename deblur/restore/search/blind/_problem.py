"""The blind problem at one scale: windows of a picture, and the one kernel that blurred them."""

import math
from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import numpy as np

from deblur._forks import cached_property
from deblur._native import native
from deblur._typing import Array, Indices
from deblur.optim import Point
from deblur.restore.imaging import Map, Patches, laplacian
from deblur.restore.search.blind._inliers import inlier_weights
from deblur.restore.search.blind._kernel_step import KernelStep, gram_of
from deblur.restore.search.blind._weights import Weights

T = TypeVar("T")
IMAGE, KERNEL = 0, 1
_PATCH = 40
_GRAM_STEPS = 0, 4, 16  # those at which the kernel's metric is taken
_WORTH_A_THREAD = 30_000  # pixels in a window


class BlindProblem:
    """The point is (images, kernel), with an image for each window, larger by the kernel's radius.

    The objective is the image block's. The kernel block fits the same residual, but only its
    gradients, and as a sum over patches, which is what SARAH samples. It also has a term in
    log |kernel|. Integrating the image out leaves one, and it opposes the pull toward no blur.

    The image's gradient is given as a spectrum for each window, since its metric is a gain.
    """

    def __init__(
        self, observed: Array, usable: Array, size: int, weights: Weights, each: Map
    ) -> None:
        self._observed, self.size, self.bounds = observed, size, weights.bounds
        self._windows, self._weights = self._cut(observed), weights
        self._patches = len(self._windows[0].boxes)
        self._usable = self._inliers = self._information = usable
        self._inlier_count = float(usable.sum())
        self._each = each if len(observed) > 1 and observed[0].size > _WORTH_A_THREAD else map
        self.grid = self._windows[0].grid
        self._edges = laplacian(self.grid)
        self._image_terms = 1e-5, 0.6 * weights.eta * weights.sigma, weights.edges
        self._gram: Array | None = None
        self._gram_age = 0
        self._known_power: tuple[Array, Array] | None = None

    def first_images(self) -> Array:
        """The windows themselves, with their borders drawn out."""
        return np.pad(self._observed, [(0, 0), *[(self.size // 2,) * 2] * 2], "edge")

    def residuals(self, point: Point) -> Array:
        images, kernel = point
        return np.stack(self._over_windows(lambda i: self._windows[i].residual(images[i], kernel)))

    def terms(self, block: int) -> int:
        return len(self._windows) * self._patches if block == KERNEL else 1

    def objective(self, point: Point) -> float:
        images, kernel = point

        def value(i: int) -> float:
            misfit = self._windows[i].misfit(
                images[i], kernel, self._usable[i], edges=self._weights.edges
            )
            return misfit + self._weights.eta * native.edge_penalty(
                images[i], self._weights.sigma, True
            )

        return float(sum(self._over_windows(value)))

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        if block == IMAGE:
            return self._image_gradient(*point)
        return self._kernel_gradient(point[IMAGE], point[KERNEL], batch)

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        if block == IMAGE:
            return self._image_step(point[KERNEL], centre, gradient, step)
        gram = self.kernel_metric(point[IMAGE], centre.shape[-1])
        return self._kernel_step(point[KERNEL], centre, gradient, gram, self._inlier_count, step)

    def image_metric(self, kernel: Array) -> Array:
        """As a gain on `grid`."""
        power, (least, alone, both) = self._power(kernel), self._image_terms
        return power + least + self._edges * (alone + both * power)

    def kernel_metric(self, images: Array, size: int) -> Array:
        """The autocorrelation of the images' gradients, as a gain. It soon settles."""
        if self._gram is None or self._gram_age in _GRAM_STEPS:
            self._gram = self._autocorrelation(images, size)
        self._gram_age += 1
        return self._gram

    def reweigh(self, point: Point) -> float:
        """Decide from a point how much each pixel counts for the kernel.

        Returns the share of the patches that hold the edges, from 0 to 1.
        """
        self._inliers, slopes = inlier_weights(
            point[IMAGE], self.residuals(point), self._usable, self._weights
        )
        self._inlier_count = float(self._inliers.sum())
        self._information = information = self._per_patch(self._inliers * slopes)
        return float((information.mean() ** 2 + 1e-30) / (np.square(information).mean() + 1e-30))

    def _cut(self, observed: Array) -> list[Patches]:
        rows, cols = (math.ceil(n / max(_PATCH, 1.5 * self.size)) for n in observed.shape[1:])
        return [Patches(window, self.size, (rows, cols)) for window in observed]

    def _step(self) -> KernelStep:
        return KernelStep.of(self.size, self._observed.dtype, self._weights)

    @cached_property
    def _kernel_step(self) -> KernelStep:
        return self._step()

    def _power(self, kernel: Array) -> Array:
        return self._windows[0].power(kernel)

    def _per_patch(self, values: Array) -> Array:
        for axis in 1, 0:
            starts = sorted(set(self._windows[0].boxes[:, axis].tolist()))
            values = np.add.reduceat(values, starts, axis + 1)
        return values.astype(float)

    def _image_gradient(self, images: Array, kernel: Array) -> Array:
        terms = self._weights.edges, self._weights.sigma, self._weights.eta
        spectra = self._over_windows(
            lambda i: self._windows[i].slope_spectrum(images[i], kernel, self._usable[i], *terms)
        )
        return np.stack(spectra) if len(spectra) > 1 else spectra[0][None]

    def _kernel_gradient(self, images: Array, kernel: Array, batch: Indices | None) -> Array:
        weight = 1 if batch is None else self.terms(KERNEL) / len(batch)

        def part(i: int) -> Array:
            own, gradient = batch, np.zeros(kernel.shape, kernel.dtype)
            if batch is not None and len(images) > 1:
                own = batch[batch // self._patches == i] % self._patches
            if own is None or own.size:
                given = images[i], kernel, self._inliers[i], own
                self._windows[i].misfit(*given, flat=0, edges=weight, kernel_gradient=gradient)
            return gradient

        return reduce(np.add, self._over_windows(part))

    def _image_step(self, kernel: Array, centre: Array, gradient: Array, step: float) -> Array:
        """The metric is |K|^2 (1 + edges |D|^2) + c |D|^2."""
        if self._known_power is None or self._known_power[0] is not kernel:
            self._known_power = kernel, self._power(kernel)
        metric = self._known_power[1], self._edges, self._image_terms
        images = np.empty_like(centre)
        self._over_windows(
            lambda i: self._windows[i].grid.descend(
                centre[i], gradient[i], *metric, -step, self.bounds, images[i]
            )
        )
        return images

    def _autocorrelation(self, images: Array, size: int) -> Array:
        def power(i: int) -> Array:
            rows, cols = self._inliers[i].shape
            seen = images[i, self.size // 2 :, self.size // 2 :][:rows, :cols]
            return self._windows[i].grid.slope_power(seen, self._inliers[i])

        total = reduce(np.add, self._over_windows(power))
        return gram_of(total, self.grid, size, self._kernel_step.grid)

    def _over_windows(self, work: Callable[[int], T]) -> list[T]:
        return list(self._each(work, range(len(self._windows))))
