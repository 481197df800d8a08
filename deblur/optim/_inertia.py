"""Two-step inertia."""

from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from deblur._native import native
from deblur._typing import Array

Weights: TypeAlias = tuple[float, float]
NONE: Weights = (0.0, 0.0)


class Trail(NamedTuple):
    """A block's last three values: x_k, x_{k-1} and x_{k-2}."""

    now: Array
    last: Array
    before: Array

    def then(self, value: Array) -> "Trail":
        return Trail(value, self.now, self.last)

    def ahead(self, weights: Weights, ramp: float) -> Array:
        """x_k + ramp (w_1 (x_k - x_{k-1}) + w_2 (x_{k-1} - x_{k-2}))."""
        if weights == NONE or ramp == 0:
            return self.now
        out = np.empty(self.now.shape, self.now.dtype)
        before = self.before if weights[1] else self.last  # which saves reading it
        native.extrapolate(self.now, self.last, before, ramp * weights[0], ramp * weights[1], out)
        return out


@dataclass(frozen=True)
class Inertia:
    """The weights of a block's last two moves, in each of the three places where they can act.

    Attributes
    ----------
    gradient
        Moves the point where the gradient is taken: the paper's gamma and mu.
    centre
        Moves the centre of the Bregman distance. This is the paper's linear term measured in
        the block's own metric, so it does not depend on the scale of the data.
    linear
        The linear term as printed: the paper's alpha and beta.
    ramp
        Whether all weights are multiplied by (k - 1) / (k + 2) at the k-th step.
    """

    gradient: Weights = NONE
    centre: Weights = NONE
    linear: Weights = NONE
    ramp: bool = True

    @classmethod
    def momentum(cls, first: float, second: float = 0.0) -> Self:
        """Take the whole step from the extrapolated point. Keep the sum at or below 1."""
        return cls(gradient=(first, second), centre=(first, second))

    def _points(self, trail: Trail, age: int) -> tuple[Array, Array]:
        """Where the gradient is taken, and where the distance is centred."""
        ahead = trail.ahead(self.gradient, self._ramp(age))
        if self.centre == self.gradient:
            return ahead, ahead
        return ahead, trail.ahead(self.centre, self._ramp(age))

    def _push(self, gradient: Array, trail: Trail, age: int) -> Array:
        """The gradient plus the linear term's."""
        if self.linear == NONE:
            return gradient
        return gradient - (trail.ahead(self.linear, self._ramp(age)) - trail.now)

    def _ramp(self, age: int) -> float:
        return age / (age + 3) if self.ramp else 1.0
