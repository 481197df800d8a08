"""What the solver asks of a problem."""

from typing import Protocol, TypeAlias

from deblur._typing import Array, Indices

Point: TypeAlias = tuple[Array, ...]
"""One array for each block."""


class Problem(Protocol):
    """Minimise H(x_1, ..., x_m) + f_1(x_1) + ... + f_m(x_m), where H is a mean of smooth terms.

    A problem holds data, never an iterate. Its methods return new arrays and leave their
    arguments alone, because the solver keeps earlier points.
    """

    def terms(self, block: int, /) -> int:
        """How many terms H is the mean of. Each block may split H in its own way."""

    def objective(self, point: Point, /) -> float:
        """The value to minimise."""

    def gradient(self, block: int, point: Point, batch: Indices | None, /) -> Array:
        """The mean gradient in one block of the terms in `batch`, or of all of them."""


class ProxProblem(Problem, Protocol):
    """A problem that takes Euclidean steps."""

    def prox(self, block: int, value: Array, step: float, /) -> Array:
        """The x that minimises step f(x) + |x - value|^2 / 2. It may overwrite `value`."""


class MetricProblem(Problem, Protocol):
    """A problem that supplies its own Bregman distance D."""

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float, /
    ) -> Array:
        """The x that minimises f(x) + <gradient, x> + D(x, centre) / step.

        D may depend on `point`, where the gradient was taken.
        """
