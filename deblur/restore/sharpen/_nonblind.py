"""The problem with the kernel known: which sharp picture explains the blurred one?"""

import math
from typing import NamedTuple

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.optim import Point
from deblur.restore.imaging import Blurring, Mosaic, confine, from_opponent, laplacian, to_opponent
from deblur.restore.sharpen._observed import Observed

CURVED_FLOOR, _STRAIGHT_FLOOR = 0.07, 1e-4  # under the metric, with a tone curve and without
_BRIGHTEST = 20.0  # a lamp may be the square of this times as bright as white


class Prior(NamedTuple):
    """weight log(1 + sigma v^2) on gradients, or on the cosine coefficients of small blocks."""

    weight: float
    sigma: float
    textures: bool = False

    def value(self, plane: Array) -> float:
        if self.textures:
            return self.weight * native.texture_penalty(plane, self.sigma)
        return self.weight * native.edge_penalty(plane, self.sigma, True)

    def add_gradient(self, plane: Array, gradient: Array) -> None:
        if self.textures:
            native.add_texture_gradient(plane, self.sigma, self.weight, gradient)
        else:
            native.add_edge_gradient(plane, self.sigma, True, self.weight, gradient)


class Deconvolution:
    """Minimise sum weight huber(value(kernel * light(image)) - observed), plus priors.

    The one block is the image in opponent colours, with a prior on each, and larger than what was
    observed by the kernel's radius on every side. The Bregman metric is |K|^2 plus a floor and the
    prior's curvature, so a step is one division of spectra.

    Under a tone curve that metric is too low where a pixel is far from the blurred picture around
    it, or brighter than the data allows. There the step gives way to a plain gradient step, which
    is safe at any contrast, and moves a lamp as Richardson-Lucy would.

    Attributes
    ----------
    priors, knee, weights
        They may change between steps. The loss is square up to `knee`, and there is a weight from
        0 to 1 for each observed pixel.
    """

    def __init__(self, observed: Observed, mosaic: Mosaic, floor: float | None = None) -> None:
        self.priors: list[Prior] = []
        self.knee, self.weights, self.observed = math.inf, observed.visible, observed
        planes = observed.planes
        self.blur = Blurring(mosaic, planes.shape[1:])
        self._margins = [(0, 0), *[(self.blur.radius,) * 2] * 2]
        self._floor = floor or (_STRAIGHT_FLOOR if observed.toe is None else CURVED_FLOOR)
        edges = laplacian(self.blur.grid)  # two thirds of a prior's most curvature is enough
        self._curvature = {False: 1.5 * edges, True: 1.2 * edges / (edges + 0.7)}
        self._clipped = np.full(planes.shape[1:], observed.clipped, planes.dtype).ravel()
        self._damping, self._work = np.ones((2, *self.blur.shape), planes.dtype)
        self._predicted, self._pull = np.empty_like(planes), np.empty_like(planes[0])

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

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        image, (planes, _, toe, _, darkest) = from_opponent(point[0]), self.observed
        predicted, spread = self._predict(image), np.empty_like(image)
        loss = self._clipped, toe or 0, toe is not None, self.knee
        for ours, seen, out in zip(predicted, planes, spread, strict=True):
            native.residual_pull(
                ours.ravel(), seen.ravel(), self.weights.ravel(), *loss, self._pull.ravel()
            )
            self.blur.adjoint(self._pull, out)
        if toe is not None:
            bend = 2 / self._floor
            native.through_square(spread, image, predicted, toe, darkest, bend, self._damping)
        gradient = to_opponent(spread)
        for prior, plane, own in zip(self.priors, point[0], gradient, strict=True):
            prior.add_gradient(plane, own)
        return gradient

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        image = np.empty_like(gradient)
        for prior, slope, start, moved in zip(self.priors, gradient, centre, image, strict=True):
            gains = self.blur.power, self._curvature[prior.textures]
            terms = self._floor, prior.weight * prior.sigma, 0
            self.blur.grid.divide(slope, *gains, terms, -step, moved)
            plain = step / (1 + 12 * prior.weight * prior.sigma)
            native.damped_move(
                moved.ravel(), slope.ravel(), self._damping.ravel(), plain, start.ravel()
            )
        if self.observed.toe is not None:
            confine(image, self.observed.darkest, _BRIGHTEST)
        return image

    def _predict(self, image: Array) -> Array:
        """The blurred values, plus any toe. The array is reused by the next call."""
        for plane, out in zip(image, self._predicted, strict=True):
            if self.observed.toe is None:
                self.blur.apply(plane, out)
            else:
                native.to_light(plane.reshape(-1), self.observed.toe, self._work.reshape(-1))
                self.blur.apply(self._work, out)
                native.to_roots(out.reshape(-1))
        return self._predicted
