"""Gradient estimators. Each is a value; `start` makes the function that holds a run's state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from deblur._typing import Array
from deblur.optim._oracle import Oracle
from deblur.optim._problem import Point, Problem

Estimate: TypeAlias = Callable[[Point], Array]


class Estimator(Protocol):
    """Estimates one block's gradient at each point of a sequence."""

    def start(self, oracle: Oracle[Problem], /) -> Estimate: ...


@dataclass(frozen=True)
class Full:
    """The exact gradient."""

    def start(self, oracle: Oracle[Problem]) -> Estimate:
        return oracle.gradient


@dataclass(frozen=True)
class _Sampling:
    batch: float = 0.05

    def __post_init__(self) -> None:
        if not 0 < self.batch <= 1:
            raise ValueError(f"batch is a share of the terms, in (0, 1], not {self.batch}")


@dataclass(frozen=True)
class SGD(_Sampling):
    """The mean gradient of a random share, `batch`, of the terms."""

    def start(self, oracle: Oracle[Problem]) -> Estimate:
        return lambda point: oracle.gradient(point, oracle.sample(self.batch))


@dataclass(frozen=True)
class SAGA(_Sampling):
    """g = mean over the batch of (grad_i(x) - table_i) + mean of the table.

    The table holds each term's latest gradient, so it is as large as the block times the terms.
    """

    def start(self, oracle: Oracle[Problem]) -> Estimate:
        table: list[Array] = []
        mean: Array

        def estimate(point: Point) -> Array:
            nonlocal mean
            if not table:
                table.extend(oracle.gradient(point, np.array([i])) for i in range(oracle.terms))
                mean = sum(table[1:], table[0]) / oracle.terms
                return mean
            batch, change = oracle.sample(self.batch), np.zeros_like(mean)
            for i in batch:
                fresh = oracle.gradient(point, np.array([i]))
                change += fresh - table[i]
                table[i] = fresh
            result, mean = mean + change / len(batch), mean + change / oracle.terms
            return result

        return estimate


@dataclass(frozen=True)
class _Refreshing(_Sampling):
    period: int = 20
    loopless: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.period < 1:
            raise ValueError(f"period must be at least 1, not {self.period}")

    def _refresh(self, oracle: Oracle[Problem], age: int) -> bool:
        return oracle.rng.random() < 1 / self.period if self.loopless else age >= self.period

    def _start(self, oracle: Oracle[Problem], *, recursive: bool) -> Estimate:
        anchor: tuple[Point, Array] | None = None
        age = 0

        def estimate(point: Point) -> Array:
            nonlocal anchor, age
            age += 1
            if anchor is None or self._refresh(oracle, age):
                anchor, age = (point, oracle.gradient(point)), 0
                return anchor[1]
            batch = oracle.sample(self.batch)
            result = oracle.gradient(point, batch) - oracle.gradient(anchor[0], batch)
            result += anchor[1]
            if recursive:
                anchor = point, result
            return result

        return estimate


@dataclass(frozen=True)
class SARAH(_Refreshing):
    """g_k = g_{k-1} + mean over the batch of (grad_i(x_k) - grad_i(x_{k-1})).

    The full gradient takes its place with probability 1 / `period`, or exactly every `period`
    steps if `loopless` is false.
    """

    def start(self, oracle: Oracle[Problem]) -> Estimate:
        return self._start(oracle, recursive=True)


@dataclass(frozen=True)
class SVRG(_Refreshing):
    """g = grad(z) + mean over the batch of (grad_i(x) - grad_i(z)), with z renewed as in SARAH."""

    def start(self, oracle: Oracle[Problem]) -> Estimate:
        return self._start(oracle, recursive=False)


@dataclass(frozen=True)
class WarmStart:
    """`first` for an epoch, then `then`. SGD first keeps a poor start out of SARAH's memory."""

    first: Estimator
    then: Estimator

    def start(self, oracle: Oracle[Problem]) -> Estimate:
        first, then = self.first.start(oracle), self.then.start(oracle)
        return lambda point: first(point) if oracle.epochs < 1 - 1e-9 else then(point)
