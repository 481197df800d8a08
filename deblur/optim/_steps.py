"""Bregman steps: argmin f(x) + <gradient, x> + D(x, centre) / size, for a choice of D."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, TypeVar

import numpy as np

from deblur._typing import Array
from deblur.optim._oracle import Oracle
from deblur.optim._problem import MetricProblem, Point, Problem, ProxProblem

P_contra = TypeVar("P_contra", bound=Problem, contravariant=True)

Move: TypeAlias = Callable[[Point, Array, Array, float], Array]
"""Maps the point, the centre, the gradient and a factor on the step's size to the new value."""

Lipschitz: TypeAlias = Callable[[Oracle[Problem], Point], float]
"""Bounds or estimates the curvature of H in one block, at a point."""


class Step(Protocol[P_contra]):
    """Moves one block. The type parameter says what it needs of a problem."""

    def start(self, oracle: Oracle[P_contra], /) -> Move: ...


@dataclass(frozen=True)
class _Sized:
    size: float = 1.0
    lipschitz: Lipschitz | None = None
    schedule: Literal["steady", "decaying", "monotone"] = "steady"

    def _lengths(self, oracle: Oracle[Problem]) -> Callable[[Point], float]:
        last = math.inf

        def length(point: Point) -> float:
            nonlocal last
            step = self.size
            if self.lipschitz:
                step /= max(float(self.lipschitz(oracle, point)), 1e-30)
            if self.schedule == "decaying":
                step /= math.sqrt(max(1, math.ceil(oracle.epochs - 1e-9)))
            last = min(last, step) if self.schedule == "monotone" else step
            return last

        return length


@dataclass(frozen=True)
class Euclidean(_Sized):
    """A proximal gradient step of length `size` / L. Without `lipschitz`, L is 1.

    A "decaying" `schedule` divides it by the root of the epoch's number, as SGD needs. A
    "monotone" one never lets it grow.
    """

    def start(self, oracle: Oracle[ProxProblem]) -> Move:
        length = self._lengths(oracle)

        def move(point: Point, centre: Array, gradient: Array, factor: float) -> Array:
            step = factor * length(point)
            value = gradient * -step
            value += centre
            return oracle.problem.prox(oracle.block, value, step)

        return move


@dataclass(frozen=True)
class Metric(_Sized):
    """A step in the distance that the problem supplies. Its length is as for `Euclidean`."""

    def start(self, oracle: Oracle[MetricProblem]) -> Move:
        length = self._lengths(oracle)

        def move(point: Point, centre: Array, gradient: Array, factor: float) -> Array:
            step = factor * length(point)
            return oracle.problem.metric_step(oracle.block, point, centre, gradient, step)

        return move


@dataclass(frozen=True)
class Quartic(_Sized):
    """A step in the distance of phi = quartic |x|^4 / 4 + quadratic |x|^2 / 2.

    It is exact where f(tx) = t f(x) for t > 0: for cones, sparsity constraints and norms. Then
    x = t prox(grad phi(centre) - step gradient), where t is the root of a cubic.
    """

    quartic: float = 1.0
    quadratic: float = 0.0

    def start(self, oracle: Oracle[ProxProblem]) -> Move:
        length = self._lengths(oracle)

        def move(point: Point, centre: Array, gradient: Array, factor: float) -> Array:
            # Dividing through by phi's slope at the centre keeps the cubic near t = 1.
            slope = self.quartic * float(np.vdot(centre, centre)) + self.quadratic or 1.0
            step = factor * length(point) / slope
            value = oracle.problem.prox(oracle.block, centre - step * gradient, step)
            cubic = self.quartic * float(np.vdot(value, value)) / slope
            return value * _positive_root(cubic, self.quadratic / slope)

        return move


def _positive_root(cubic: float, linear: float) -> float:
    """Solve cubic t^3 + linear t = 1 by Newton's method, which descends to it from above."""
    if not 0 < cubic < math.inf:
        return 1 / linear if linear else 1.0
    root: float = min(cubic ** (-1 / 3), 1 / linear if linear else math.inf)
    for _ in range(8):
        root -= (cubic * root**3 + linear * root - 1) / (3 * cubic * root**2 + linear)
    return root
