"""One block's access to a problem during one run."""

from typing import Generic, TypeVar

import numpy as np

from deblur._typing import Array, Indices
from deblur.optim._problem import Point, Problem

P_co = TypeVar("P_co", bound=Problem, covariant=True)


def batch_size(share: float, terms: int) -> int:
    return max(1, round(share * terms))


class Oracle(Generic[P_co]):
    """Draws batches and evaluates gradients, counting the work in `epochs`.

    `batch` is the last one drawn, or None if there has been none.
    """

    def __init__(self, problem: P_co, block: int, rng: np.random.Generator) -> None:
        self.problem, self.block, self.rng = problem, block, rng
        self.terms = problem.terms(block)
        self.epochs = 0.0
        self.batch: Indices | None = None

    def sample(self, share: float) -> Indices:
        """A uniformly random subset of the terms, never empty."""
        self.batch = self.rng.permutation(self.terms)[: batch_size(share, self.terms)]
        self.batch.sort()
        return self.batch

    def gradient(self, point: Point, batch: Indices | None = None) -> Array:
        self.epochs += 1 if batch is None else len(batch) / self.terms
        return self.problem.gradient(self.block, point, batch)

    def moved(self, point: Point, value: Array) -> Point:
        """The point with this block replaced."""
        return (*point[: self.block], value, *point[self.block + 1 :])
