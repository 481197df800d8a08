"""Bregman steps: argmin f(x) + <gradient, x> + D(x, centre) / size, for a choice of D."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar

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
class Euclidean:
    """A proximal gradient step of length `size` / L. Without `lipschitz`, L is 1."""

    size: float = 1.0
    lipschitz: Lipschitz | None = None

    def start(self, oracle: Oracle[ProxProblem]) -> Move:
        def move(point: Point, centre: Array, gradient: Array, factor: float) -> Array:
            step = factor * self.size
            if self.lipschitz:
                step /= max(float(self.lipschitz(oracle, point)), 1e-30)
            value = gradient * -step
            value += centre
            return oracle.problem.prox(oracle.block, value, step)

        return move


@dataclass(frozen=True)
class Metric:
    """A step of the given size in the distance that the problem supplies."""

    size: float = 1.0

    def start(self, oracle: Oracle[MetricProblem]) -> Move:
        def move(point: Point, centre: Array, gradient: Array, factor: float) -> Array:
            step = factor * self.size
            return oracle.problem.metric_step(oracle.block, point, centre, gradient, step)

        return move
