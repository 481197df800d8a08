"""The two forms of the problem: the blur acted on the encoded values, or on linear light."""

import math

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.optim import Point
from deblur.restore.imaging import Mosaic, confine, from_opponent, to_opponent
from deblur.restore.sharpen._nonblind import Deconvolution
from deblur.restore.sharpen._observed import Observed

LIGHT_FLOOR, _ENCODED_FLOOR = 0.07, 1e-4  # under the metric
_BRIGHTEST = 20.0  # a highlight may be the square of this times as bright as what was seen


def deconvolution(observed: Observed, mosaic: Mosaic, floor: float | None = None) -> Deconvolution:
    if observed.toe is None:
        return Encoded(observed, mosaic, floor or _ENCODED_FLOOR)
    return InLight(observed, mosaic, floor or LIGHT_FLOOR)


class Encoded(Deconvolution):
    """The gradient is given as spectra, which saves a transform between it and the metric."""

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        pulls = to_opponent(self._pulls(self._predict(from_opponent(point[0]))))
        spectra = []
        for prior, plane, pull in zip(self.priors, point[0], pulls, strict=True):
            self._work.fill(0)
            prior.add_gradient(plane, self._work)
            spectra.append(self.blur.adjoint_spectrum(pull, self._work))
        return np.stack(spectra) if len(spectra) > 1 else spectra[0][None]

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        image, bounds = np.empty_like(centre), (-math.inf, math.inf)
        for prior, slope, start, moved in zip(self.priors, gradient, centre, image, strict=True):
            self.blur.grid.descend(start, slope, *self._metric(prior), -step, bounds, moved)
        return image

    def _blur(self, plane: Array, out: Array) -> None:
        self.blur.apply(plane, out)


class InLight(Deconvolution):
    """Light is the square of a value plus the toe.

    The metric is then too low where a pixel is far from the blurred picture around it, or brighter
    than the data allows. There the step gives way to a plain gradient step, which is safe at any
    contrast, and moves a highlight as Richardson-Lucy would.
    """

    def __init__(self, observed: Observed, mosaic: Mosaic, floor: float) -> None:
        super().__init__(observed, mosaic, floor)
        self._toe, self._damping = observed.toe or 0, np.ones_like(self._work)
        self._brightest = _BRIGHTEST * max(1, float(observed.planes.max()))

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        image = from_opponent(point[0])
        return self.completed(point[0], image, *self.spread(image))

    def spread(self, image: Array) -> tuple[Array, Array]:
        """Half the data term's gradient in the image's light, and the values that it predicts."""
        predicted, spread = self._predict(image), np.empty_like(image)
        for pull, out in zip(self._pulls(predicted), spread, strict=True):
            self.blur.adjoint(pull, out)
        return spread, predicted

    def completed(self, opponent: Array, image: Array, spread: Array, predicted: Array) -> Array:
        """The whole gradient. It also decides where the next step gives way."""
        terms = self._toe, self.observed.darkest, 2 / self._floor
        native.through_square(spread, image, predicted, *terms, self._damping)
        gradient = to_opponent(spread)
        for prior, plane, own in zip(self.priors, opponent, gradient, strict=True):
            prior.add_gradient(plane, own)
        return gradient

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        image = np.empty_like(gradient)
        for prior, slope, start, moved in zip(self.priors, gradient, centre, image, strict=True):
            self.blur.grid.divide(slope, *self._metric(prior), -step, moved)
            plain = step / (1 + 12 * prior.weight * prior.sigma)
            native.damped_move(
                moved.ravel(), slope.ravel(), self._damping.ravel(), plain, start.ravel()
            )
        confine(image, self.observed.darkest, self._brightest)
        return image

    def _blur(self, plane: Array, out: Array) -> None:
        native.to_light(plane.reshape(-1), self._toe, self._work.reshape(-1))
        self.blur.apply(self._work, out)
        native.to_roots(out.reshape(-1))
