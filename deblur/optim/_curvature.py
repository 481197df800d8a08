"""Estimates of a block's Lipschitz constant that need only gradients.

They work on the last batch drawn, and their gradients count toward the epochs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from deblur._typing import Array
from deblur.optim._oracle import Oracle
from deblur.optim._problem import Point, Problem


@dataclass(frozen=True)
class PowerMethod:
    """The Hessian's largest eigenvalue, after some iterations from a random direction."""

    iterations: int = 5

    def __call__(self, oracle: Oracle[Problem], point: Point) -> float:
        gradient, hessian_times = _hessian(oracle, point)
        direction = oracle.rng.standard_normal(gradient.shape).astype(gradient.dtype)
        for _ in range(self.iterations):
            direction = hessian_times(direction)
        return float(np.linalg.norm(direction))


@dataclass(frozen=True)
class AlongGradient:
    """|Hessian g| / |g| for the gradient g, as in iSPALM."""

    def __call__(self, oracle: Oracle[Problem], point: Point) -> float:
        gradient, hessian_times = _hessian(oracle, point)
        return float(np.linalg.norm(hessian_times(gradient)))


def _hessian(oracle: Oracle[Problem], point: Point) -> tuple[Array, Callable[[Array], Array]]:
    """The gradient, and the Hessian's product with a unit direction, by a forward difference."""
    value, gradient = point[oracle.block], oracle.gradient(point, oracle.batch)
    reach = float(np.sqrt(np.finfo(value.dtype).eps) * (1 + np.linalg.norm(value)))

    def times(direction: Array) -> Array:
        if not direction.any():
            direction = np.ones_like(direction)
        nearby = value + direction * (reach / float(np.linalg.norm(direction)))
        return (oracle.gradient(oracle.moved(point, nearby), oracle.batch) - gradient) / reach

    return gradient, times
