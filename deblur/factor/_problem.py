"""Penalised factorisation as a problem for the engine."""

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from deblur._native import native
from deblur._typing import Array, Indices
from deblur.factor._matrix import Matrix
from deblur.optim import Oracle, Point, Problem

if TYPE_CHECKING:
    from scipy.sparse import csr_array

COMPONENTS, COEFFICIENTS = 0, 1
_TERMS = 20


@dataclass(frozen=True)
class Penalty:
    """What a factor's rows must obey, and what they pay: l1 |x|_1 - concave |x|^2 / 2."""

    nonnegative: bool = True
    nonzero: float = 1.0
    l1: float = 0.0
    concave: float = 0.0
    unit: bool = False  # in length; without it, the other factor could shrink any penalty away

    def keep(self, length: int) -> int:
        """How many entries of a row may be non-zero."""
        return max(1, int(self.nonzero * length + 1e-9))

    def prox(self, value: Array, step: float) -> Array:
        keep = self.keep(value.shape[1])
        native.shrink_rows(value, step * self.l1, self.nonnegative, keep, self.unit)
        return value


class Factorisation:
    """Minimise |A - W'H|^2 / 2 and the penalties, over the point (H, W).

    Both factors have a row for each component, so that one piece of code moves either: H holds
    the components and W the coefficients. The terms of a factor's gradient are runs of the other
    factor's columns: runs of images for H, and of pixels for W. A graph's Laplacian L adds
    trace(W L W') / 2. That and a concave penalty count as smooth, and are never sampled.
    """

    def __init__(
        self,
        matrix: Matrix,
        penalties: tuple[Penalty, Penalty],
        laplacian: "csr_array | None" = None,
        sweeps: tuple[int, int] = (1, 1),
        interleaved: int = 0,
    ) -> None:
        """`sweeps` is how many a step of each block makes.

        With `interleaved`, H has that many terms, and each takes images from all over the set.
        """
        self._shares = matrix.interleave(interleaved)
        self.matrix, self.penalties, self.laplacian = matrix, penalties, laplacian
        self._graph_curvature = 0.0 if laplacian is None else 2 * float(laplacian.diagonal().max())
        self.sweeps = sweeps
        self._squares: dict[int, tuple[Array, Array]] = {}
        self._products: dict[int, tuple[Array, Array, Array]] = {}

    def terms(self, block: int) -> int:
        if block == COMPONENTS and self._shares:
            return len(self._shares)
        return min(_TERMS, self.matrix.shape[block])

    def objective(self, point: Point) -> float:
        weights = point[COEFFICIENTS].astype(np.float64)
        if self.matrix.hidden is None:
            gram, sums = self._whole(COEFFICIENTS, point[COMPONENTS])
            value = self.matrix.squared_norm / 2 + np.vdot(gram @ weights / 2 - sums, weights)
        else:
            value = self.matrix.row_errors(point[COEFFICIENTS].T, point[COMPONENTS]).sum() / 2
        for penalty, factor in zip(self.penalties, point, strict=True):
            value += penalty.l1 and penalty.l1 * np.abs(factor).sum()
            value -= penalty.concave and penalty.concave * np.vdot(factor, factor) / 2
        if self.laplacian is not None:
            value += np.vdot(weights.T, self.laplacian @ weights.T) / 2
        return float(value)

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        own, other = point[block], point[1 - block]
        if self.matrix.hidden is not None:
            gradient = self._masked_gradient(block, point, batch)
        else:
            gram, sums = (
                self._whole(block, other)
                if batch is None
                else self._batch_products(block, other, batch)
            )
            gradient = gram @ own
            gradient -= sums
        if self.penalties[block].concave:
            gradient -= self.penalties[block].concave * own
        if block == COEFFICIENTS and self.laplacian is not None:
            gradient += (self.laplacian @ own.T).T
        return gradient

    def lipschitz(self, oracle: Oracle[Problem], point: Point) -> float:
        gram = self._gram(oracle.block, point[1 - oracle.block], oracle.batch)
        largest = np.linalg.eigvalsh(gram)[-1] if np.isfinite(gram).all() else np.inf
        return float(largest) + oracle.block * self._graph_curvature

    def prox(self, block: int, value: Array, step: float) -> Array:
        return self.penalties[block].prox(value, step)

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        """The metric is the other factor's Gram matrix, the exact curvature. A sweep solves it."""
        penalty, other = self.penalties[block], point[1 - block]
        rules = penalty.l1, penalty.nonnegative, penalty.keep(centre.shape[1]), penalty.unit
        metric = self._square(block, other).copy()
        metric[np.diag_indices_from(metric)] += block * self._graph_curvature
        metric /= step
        value = native.sweep(centre, gradient, metric, *rules)
        for _ in range(self.sweeps[block] - 1):
            value = native.sweep(value, gradient + metric @ (value - centre), metric, *rules)
        return value

    def _batch_products(self, block: int, other: Array, batch: Indices) -> tuple[Array, Array]:
        weights, parts = other * (self.terms(block) / len(batch)), self._parts(block, batch)
        if block == COMPONENTS and self._shares:
            shares = (
                (self._shares[i], weights[:, p].copy()) for i, p in zip(batch, parts, strict=True)
            )
            sums = (share.weighted_sums(own, 0, slice(0, share.shape[0])) for share, own in shares)
        else:
            sums = (self.matrix.weighted_sums(weights, block, part) for part in parts)
        return self._gram(block, other, batch), reduce(np.add, sums)

    def _masked_gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        """Each image then has a Gram matrix of its own. The common one bounds them all."""
        (components, weights), other = point, point[1 - block]
        if batch is not None:
            other = np.zeros_like(other)
            for part in self._parts(block, batch):
                other[:, part] = point[1 - block][:, part] * (self.terms(block) / len(batch))
        residuals = self.matrix.residuals(weights.T, components)
        if block == COMPONENTS:
            return np.asarray(reduce(np.add, (other[:, part] @ rows for part, rows in residuals)))
        return np.concatenate([other @ rows.T for _, rows in residuals], 1)

    def _parts(self, block: int, batch: Indices) -> list[slice]:
        length, terms = self.matrix.shape[block], self.terms(block)
        if block == COMPONENTS and self._shares:
            return [slice(i, None, terms) for i in batch]
        return [slice(i * length // terms, (i + 1) * length // terms) for i in batch]

    def _gram(self, block: int, other: Array, batch: Indices | None) -> Array:
        if batch is None:
            return self._square(block, other)
        sampled = np.concatenate([other[:, part] for part in self._parts(block, batch)], 1)
        return sampled @ sampled.T * (self.terms(block) / len(batch))

    def _square(self, block: int, other: Array) -> Array:
        if block not in self._squares or self._squares[block][0] is not other:
            self._squares[block] = other, other @ other.T
        return self._squares[block][1]

    def _whole(self, block: int, other: Array) -> tuple[Array, Array]:
        """The other factor's Gram matrix and product with the data, kept while it stands still."""
        if block not in self._products or self._products[block][0] is not other:
            sums = self.matrix.weighted_sums(other, block, slice(0, other.shape[1]))
            self._products[block] = other, self._square(block, other), sums
        return self._products[block][1:]
