"""The problem of counted light with a known blur, in two or three dimensions."""

import numpy as np

from deblur._typing import Array, Indices
from deblur.optim import Point
from deblur.restore.model import PoissonData, Prior, VolumeOperator

_LEAST_COVER = 1e-3
_REACH = 0.1  # a root, where the mean light is 1


class CountsProblem:
    """Minimise data(blur(root^2)) + prior(root), where the prior acts on each plane.

    The metric makes a step about that of Richardson and Lucy. Inertia acts on the root of the
    light, so it keeps the light positive, and is as strong in faint parts as in bright ones.
    """

    def __init__(self, data: PoissonData, blur: VolumeOperator, prior: Prior) -> None:
        self._data, self._blur, self._prior = data, blur, prior
        # Over a high background the curvature is lower, even at the brightest place.
        share = 1 - data.background / max(float(data.counts.max()), data.background + 1)
        curvature = 4 * share * np.maximum(blur.adjoint(data.weights), _LEAST_COVER)
        self._steps = 1 / (curvature + 3 * prior.curvature)

    def terms(self, block: int) -> int:
        return 1

    def predict(self, point: Point) -> Array:
        return self._blur.apply(np.square(point[0]))

    def objective(self, point: Point) -> float:
        penalty = sum(map(self._prior.value, _planes(point[0])))
        return self._data.value(self.predict(point)) + penalty

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        gradient = self._blur.adjoint(2 * self._data.gradient(self.predict(point)))
        gradient *= point[0]
        for plane, own in zip(_planes(point[0]), _planes(gradient), strict=True):
            self._prior.add_gradient(plane, own)
        return gradient

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        """No root more than doubles at once: the metric holds only near the point."""
        move = gradient * self._steps
        move *= -step
        reach = np.abs(centre) + _REACH
        np.minimum(move, reach, out=move)
        np.maximum(move, np.negative(reach, out=reach), out=move)
        return np.add(move, centre, out=move)


def _planes(values: Array) -> Array:
    return values.reshape(-1, *values.shape[-2:])
