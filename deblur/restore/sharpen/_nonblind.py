"""The problem with the kernel known: which sharp picture explains the blurred one?"""

import math
from abc import ABC, abstractmethod

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.optim import Point
from deblur.restore.imaging import Blurring, Mosaic, Prior, from_opponent, laplacian, to_opponent
from deblur.restore.sharpen._observed import Observed


class Deconvolution(ABC):
    """Minimise sum weight huber(value(kernel * light(image)) - observed), plus priors.

    The one block is the image in opponent colours, with a prior on each, and larger than what was
    observed by the kernel's radius on every side. The Bregman metric is |K|^2 plus a floor and the
    prior's curvature, so a step is one division of spectra.

    Attributes
    ----------
    priors, knee, weights
        They may change between steps. The loss is square up to `knee`, and there is a weight from
        0 to 1 for each observed pixel.
    """

    def __init__(self, observed: Observed, mosaic: Mosaic, floor: float) -> None:
        self.priors: list[Prior] = []
        self.knee, self.weights, self.observed = math.inf, observed.visible, observed
        planes = observed.planes
        self.blur = Blurring(mosaic, planes.shape[1:])
        self._margins = [(0, 0), *[(self.blur.radius,) * 2] * 2]
        self._floor = floor
        edges = laplacian(self.blur.grid)  # two thirds of a prior's most curvature is enough
        self._curvature = {False: 1.5 * edges, True: 1.2 * edges / (edges + 0.7)}
        self._clipped = np.full(planes.shape[1:], observed.clipped, planes.dtype).ravel()
        self._work = np.empty(self.blur.shape, planes.dtype)
        self._predicted, self._pull = np.empty_like(planes), np.empty_like(planes)

    def start(self, planes: Array | None = None) -> Point:
        """The observed planes, or others like them, with their borders drawn out."""
        planes = self.observed.planes if planes is None else planes
        return (np.pad(to_opponent(planes), self._margins, "edge"),)

    def picture(self, point: Point) -> Array:
        """The part of the image that was observed, in the colours that it came in."""
        return from_opponent(self.seen(point[0]))

    def seen(self, image: Array) -> Array:
        radius, (rows, cols) = self.blur.radius, self.observed.planes.shape[1:]
        return image[:, radius : radius + rows, radius : radius + cols]

    def residual(self, point: Point) -> Array:
        """Predicted less observed."""
        planes, _, toe, clipped, _ = self.observed
        residual = self._predict(from_opponent(point[0])) - (planes + (toe or 0))
        return np.minimum(residual, 0, out=residual, where=planes > clipped)

    def terms(self, block: int) -> int:
        return 1

    def objective(self, point: Point) -> float:
        residual = self.residual(point)
        slope = residual.clip(-self.knee, self.knee)
        loss = self.weights * slope * (residual - slope / 2)
        return float(loss.sum()) + sum(map(Prior.value, self.priors, point[0]))

    @abstractmethod
    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array: ...

    @abstractmethod
    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array: ...

    @abstractmethod
    def _blur(self, plane: Array, out: Array) -> None:
        """The values that a plane leaves, plus any toe."""

    def _predict(self, image: Array) -> Array:
        """The array is reused by the next call."""
        for plane, out in zip(image, self._predicted, strict=True):
            self._blur(plane, out)
        return self._predicted

    def _pulls(self, predicted: Array) -> Array:
        """The loss's slope against what the blur gives. The array is reused by the next call."""
        planes, _, toe, _, _ = self.observed
        loss = self.weights.ravel(), self._clipped, toe or 0, toe is not None, self.knee
        for ours, seen, pull in zip(predicted, planes, self._pull, strict=True):
            native.residual_pull(ours.ravel(), seen.ravel(), *loss, pull.ravel())
        return self._pull

    def _metric(self, prior: Prior) -> tuple[Array, Array, tuple[float, float, float]]:
        """As `Fourier.divide` takes it."""
        terms = self._floor, prior.weight * prior.sigma, 0
        return self.blur.power, self._curvature[prior.textures], terms
