"""A problem in another shape, so that the one loop can run another family of methods on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from deblur._typing import Array, Indices
from deblur.optim._oracle import Oracle
from deblur.optim._problem import Point, ProxProblem
from deblur.optim._steps import Euclidean, Move


class Joint:
    """All blocks as one flat block, for methods whose Bregman distance couples them."""

    def __init__(self, problem: ProxProblem, start: Point) -> None:
        self.problem, self._shapes = problem, [value.shape for value in start]
        self._ends = np.cumsum([value.size for value in start])[:-1]

    def wrap(self, point: Sequence[Array]) -> Point:
        return (np.concatenate([value.ravel() for value in point]),)

    def unwrap(self, point: Point) -> Point:
        return tuple(map(np.reshape, np.split(point[0], self._ends), self._shapes))

    def terms(self, block: int) -> int:
        return min(map(self.problem.terms, range(len(self._shapes))))

    def objective(self, point: Point) -> float:
        return self.problem.objective(self.unwrap(point))

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        inner, groups = self.unwrap(point), self.terms(0)
        gradients = [_gradient(self.problem, i, inner, batch, groups) for i in range(len(inner))]
        return self.wrap(gradients)[0]

    def prox(self, block: int, value: Array, step: float) -> Array:
        parts = enumerate(self.unwrap((value,)))
        return self.wrap([self.problem.prox(i, part, step) for i, part in parts])[0]


class Network:
    """Each node holds a copy of every block, along a new first axis, and a share of the terms.

    The objective is the problem's own, at the mean of the copies.
    """

    def __init__(self, problem: ProxProblem, mixing: ArrayLike) -> None:
        self.problem, self.mixing = problem, np.asarray(mixing, float)
        square = self.mixing.ndim == 2 and self.mixing.shape == self.mixing.T.shape
        if not (
            square
            and np.allclose(self.mixing, self.mixing.T)
            and np.allclose(self.mixing.sum(1), 1)
        ):
            raise ValueError("a mixing matrix is symmetric, with rows that sum to 1")

    def wrap(self, point: Sequence[Array]) -> Point:
        if len(self.mixing) > min(map(self.problem.terms, range(len(point)))):
            raise ValueError("the mixing matrix has more nodes than the problem has terms")
        return tuple(np.stack([value] * len(self.mixing)) for value in point)

    def unwrap(self, point: Point) -> Point:
        return tuple(copies.mean(0) for copies in point)

    def terms(self, block: int) -> int:
        return 1

    def objective(self, point: Point) -> float:
        return self.problem.objective(self.unwrap(point))

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        nodes, own = len(self.mixing), enumerate(zip(*point, strict=True))
        return np.stack([_gradient(self.problem, block, x, np.array([i]), nodes) for i, x in own])

    def prox(self, block: int, value: Array, step: float) -> Array:
        return np.stack([self.problem.prox(block, copy, step) for copy in value])


@dataclass(frozen=True)
class Consensus:
    """A Euclidean step in which each node starts from its neighbours' mix: Wx in place of x."""

    step: Euclidean

    def start(self, oracle: Oracle[Network]) -> Move:
        euclidean = self.step.start(oracle)

        def move(point: Point, centre: Array, gradient: Array, factor: float) -> Array:
            copies = point[oracle.block]
            mixed = np.tensordot(oracle.problem.mixing.astype(copies.dtype), copies, 1)
            return euclidean(point, centre + mixed - copies, gradient, factor)

        return move


def _gradient(
    problem: ProxProblem, block: int, point: Point, batch: Indices | None, groups: int
) -> Array:
    """The mean gradient of a batch of groups, with the block's terms dealt out among the groups."""
    if batch is None:
        return problem.gradient(block, point, None)
    terms = problem.terms(block)
    own = np.flatnonzero(np.isin(np.arange(terms) % groups, batch))
    return problem.gradient(block, point, own) * (len(own) * groups / (terms * len(batch)))
