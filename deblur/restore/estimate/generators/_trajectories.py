"""A hand's trajectory is smooth, so a few cosines of time describe it. Many are fitted at once."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from deblur._typing import Array, Indices
from deblur.optim import Inertia, Method, Metric, Point, Stop, solve

_METHOD = Method(Metric(), inertia=Inertia(centre=(0.7, 0), ramp=False))
_FALL = 1.6  # the power of its order by which a cosine's size falls
_MEMORY, _LAST_PACE = 0.8, 0.2


class Trajectories(ABC):
    """The one block is (trajectories, cosines, axes), and the objective is their total cost.

    The costs have many minima, and no useful curvature. So the metric gives each a step of
    about `pace` pixels, whatever its gradient, and the step shrinks as the run goes on.
    """

    def __init__(self, *, cosines: int, instants: int, steps: int, pace: float) -> None:
        self.cosines, self.steps, self._pace = cosines, steps, pace
        self._basis = _basis(instants, cosines)
        self._ease = np.arange(1, cosines + 1, dtype=np.float32)[:, None] ** -0.5
        self._power: Array = np.zeros((), np.float32)
        self._done = 0

    @abstractmethod
    def measure(self, points: Array) -> tuple[Array, Array]:
        """The cost of each of (trajectories, instants, axes), and its gradient at each point."""

    def costs(self, trajectories: Array) -> Array:
        return self.measure(self._basis @ trajectories)[0]

    def terms(self, block: int) -> int:
        return 1

    def objective(self, point: Point) -> float:
        return float(self.costs(point[0]).sum())

    def gradient(self, block: int, point: Point, batch: Indices | None) -> Array:
        return self._basis.T @ self.measure(self._basis @ point[0])[1]

    def metric_step(
        self, block: int, point: Point, centre: Array, gradient: Array, step: float
    ) -> Array:
        pace = step * self._pace * (1 - (1 - _LAST_PACE) * self._done / self.steps)
        gradient, self._done = gradient * self._ease, self._done + 1
        power = np.square(gradient).mean((1, 2), keepdims=True)
        self._power = _MEMORY * self._power + (1 - _MEMORY) * power
        usual = np.sqrt(self._power / (1 - _MEMORY**self._done) + 1e-20)
        return np.asarray(centre - pace * self._ease * gradient / usual)


def random_trajectories(rng: np.random.Generator, lengths: Array, cosines: int, axes: int) -> Array:
    """Each spans its length, along its longest axis."""
    orders = np.arange(1, cosines + 1)[:, None]
    trajectories = rng.standard_normal((len(lengths), cosines, axes)) / orders**_FALL
    spans = np.ptp(trace(trajectories, 32), axis=1).max(1)
    return np.asarray(trajectories * (lengths / spans)[:, None, None], np.float32)


def race(trajectories: Array, rounds: Iterable[Trajectories], kept: float) -> tuple[Array, float]:
    """The best trajectory and its cost. Only the share `kept` goes on to each finer round."""
    for problem in rounds:
        trajectories = np.pad(
            trajectories, [(0, 0), (0, problem.cosines - trajectories.shape[1]), (0, 0)]
        )
        stop = Stop(problem.steps, check_every=problem.steps, scored=False)
        (trajectories,) = solve(problem, [trajectories], _METHOD, stop=stop, restart=None).point
        costs = problem.costs(trajectories)
        trajectories = trajectories[np.argsort(costs)[: max(2, int(kept * len(trajectories)))]]
    return trajectories[0], float(costs.min())


def trace(trajectories: Array, instants: int) -> Array:
    """(..., instants, axes): the points, at even times. Their mean is zero."""
    return _basis(instants, trajectories.shape[-2]) @ trajectories


def _basis(instants: int, cosines: int) -> Array:
    times = (np.arange(instants) + 0.5) / instants
    return np.asarray(np.cos(np.pi * np.outer(times, np.arange(1, cosines + 1))), np.float32)
