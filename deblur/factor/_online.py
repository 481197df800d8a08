"""A basis that learns from one batch of images after another, and keeps none of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.factor._basis import Basis
from deblur.factor._matrix import Data, Matrix
from deblur.factor._problem import Penalty
from deblur.optim import Method, Metric, Point, Stop, solve

_STEPS = 5


@dataclass(frozen=True, eq=False)
class Memory:
    """W'W and W'A over the images so far, which is all that their error needs (Mairal et al. 2010).

    It is also the problem of the components that suit them best.
    """

    gram: Array
    sums: Array
    images: int
    penalty: Penalty

    @classmethod
    def of(cls, data: Data, basis: Basis, nonzero: float) -> Self:
        matrix, weights = (
            Matrix(data, signed=False, dtype=float),
            basis.coefficients.T.astype(float),
        )
        if matrix.hidden is not None:
            filled = np.where(matrix.hidden, basis.reconstruct(), data)
            matrix = Matrix(filled, signed=False, dtype=float)
        sums = matrix.weighted_sums(weights, 0, slice(0, matrix.shape[0])) * matrix.scale
        return cls(weights @ weights.T, sums, matrix.shape[0], Penalty(nonzero=nonzero))

    def typical(self) -> Array:
        spreads, axes = np.linalg.eigh(self.gram)
        return np.asarray((axes * np.sqrt(spreads.clip(0))).T)

    def then(self, later: Self) -> Self:
        """The past fades a little, since its coefficients were for older components."""
        images = self.images + later.images
        kept = (self.images / images) ** 0.5
        gram, sums = kept * self.gram + later.gram, kept * self.sums + later.sums
        return type(self)(gram, sums, images, later.penalty)

    def improve(self, components: Array) -> tuple[Array, Self]:
        """Better components of unit length, and this memory in their terms."""
        start, stop = [components.astype(float)], Stop(_STEPS, check_every=_STEPS)
        (found,) = solve(self, start, Method(Metric()), stop=stop, restart=None).point
        found = np.where(found.any(1, keepdims=True), found, components)
        lengths = np.linalg.norm(found, axis=1, keepdims=True)
        gram, sums = self.gram * lengths * lengths.T, self.sums * lengths
        return (found / lengths).astype(np.float32), type(self)(
            gram, sums, self.images, self.penalty
        )

    def terms(self, block: int) -> int:
        return 1

    def objective(self, point: Point) -> float:
        return float(np.vdot(self.gram @ point[0] / 2 - self.sums, point[0]))

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        return self.gram @ point[0] - self.sums

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        return native.sweep(
            centre, gradient, self.gram / step, 0, True, self.penalty.keep(centre.shape[1])
        )
