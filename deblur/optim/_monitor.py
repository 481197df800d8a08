"""Scoring a run: its history, and the decision to go on, roll back or stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from deblur._typing import Array
from deblur.optim._problem import Point, Problem

Status: TypeAlias = Literal["finished", "converged", "diverged"]


@dataclass(frozen=True)
class Stop:
    """When a run ends: at the first of these limits.

    Attributes
    ----------
    iterations
        Passes over the blocks.
    epochs
        Gradient work. One full gradient of every moving block is one epoch.
    tolerance
        The relative change of the objective, from one check to the next, that counts as none.
    check_every
        Iterations between checks. A check evaluates the objective.
    or_rising
        Whether a rise of any size counts as no change too.
    scored
        If false, a check asks only whether the point is finite, and takes the objective for 0.
    """

    iterations: int = 1000
    epochs: float = math.inf
    tolerance: float = 0.0
    check_every: int = 1
    or_rising: bool = False
    scored: bool = True

    def __post_init__(self) -> None:
        if min(self.iterations, self.epochs, self.tolerance, self.check_every - 1) < 0:
            raise ValueError("limits cannot be negative, and check_every must be at least 1")


@dataclass(frozen=True)
class Restart:
    """What happens when a check finds the objective too high, or not a number.

    The run returns to its best point, forgets its inertia and its gradient estimates, and
    multiplies its steps by `shrink`.

    Attributes
    ----------
    slack
        How far above its best the objective may be, as a share of it.
    limit
        The number of restarts after which the run ends as diverged.
    """

    slack: float = 0.1
    shrink: float = 0.5
    limit: int = 30


class Check(NamedTuple):
    """A run at one check, as the callback sees it."""

    iteration: int
    objective: float
    epochs: float
    seconds: float


@dataclass(frozen=True, eq=False)
class History:
    """The objective at each accepted check, against the work done.

    The clock stops while the objective is evaluated and while the callback runs.
    """

    objective: Array
    epochs: Array
    seconds: Array

    def then(self, later: "History") -> "History":
        """This run followed by another."""
        return History(
            np.concatenate([self.objective, later.objective]),
            np.concatenate([self.epochs, self.epochs[-1:].sum() + later.epochs]),
            np.concatenate([self.seconds, self.seconds[-1:].sum() + later.seconds]),
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """The last accepted point, which is always finite, and how the run reached it.

    `best` is the point with the lowest objective at any check.
    """

    point: Point
    history: History
    status: Status
    restarts: int
    best: Point


class Monitor:
    """Checks a run. `point` is where the run should go on from; `status` is set when it ends."""

    def __init__(
        self,
        problem: Problem,
        start: Point,
        stop: Stop,
        restart: Restart | None,
        callback: Callable[[Check], object] | None,
    ) -> None:
        self._problem, self._stop, self._restart, self._callback = problem, stop, restart, callback
        self._checks = [Check(0, self._score(start), 0.0, 0.0)]
        if not math.isfinite(self._checks[0].objective):
            raise ValueError("the start, and the objective there, must be finite")
        self.point = start
        self._best = self._checks[0].objective, start
        self.restarts, self.step_factor = 0, 1.0
        self.status: Status | None = "finished" if self._spent(0, 0) else None
        self._seconds, self._resumed = 0.0, time.perf_counter()

    def due(self, iteration: int, epochs: float) -> bool:
        return iteration % self._stop.check_every == 0 or self._spent(iteration, epochs)

    def accepts(self, point: Point, iteration: int, epochs: float) -> bool:
        self._seconds += time.perf_counter() - self._resumed
        objective = self._score(point)
        slack = self._restart.slack * abs(self._best[0]) if self._restart else math.inf
        accepted = math.isfinite(objective) and objective <= self._best[0] + slack
        if accepted:
            self._accept(point, objective)
        else:
            objective = self._roll_back()
        self._checks.append(Check(iteration, objective, epochs, self._seconds))
        if self.status is None and self._spent(iteration, epochs):
            self.status = "finished"
        if self._callback:
            self._callback(self._checks[-1])
        self._resumed = time.perf_counter()
        return accepted

    def solution(self) -> Solution:
        _, objective, epochs, seconds = np.array(self._checks).T
        history = History(objective, epochs, seconds)
        status = self.status or "finished"
        return Solution(self.point, history, status, self.restarts, self._best[1])

    def _accept(self, point: Point, objective: float) -> None:
        self.point = point
        if objective <= self._best[0]:
            self._best = objective, point
        fall = self._checks[-1].objective - objective
        if (fall if self._stop.or_rising else abs(fall)) < self._stop.tolerance * abs(objective):
            self.status = "converged"

    def _roll_back(self) -> float:
        objective, self.point = self._best
        if self._restart is None or self.restarts >= self._restart.limit:
            self.status = "diverged"
        else:
            self.restarts += 1
            self.step_factor *= self._restart.shrink
        return objective

    def _score(self, point: Point) -> float:
        if not all(np.isfinite(value).all() for value in point):
            return math.nan
        return float(self._problem.objective(point)) if self._stop.scored else 0.0

    def _spent(self, iteration: int, epochs: float) -> bool:
        return iteration >= self._stop.iterations or epochs >= self._stop.epochs - 1e-9
