"""The solver loop: Algorithm 3.1 of Guo, Zhao and Dong, over any number of blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Generic, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from deblur._typing import Array
from deblur.optim._estimators import Estimator, Full
from deblur.optim._inertia import Inertia, Trail
from deblur.optim._monitor import Check, Monitor, Restart, Solution, Stop
from deblur.optim._oracle import Oracle
from deblur.optim._problem import Point, Problem
from deblur.optim._steps import P_contra, Step

P = TypeVar("P", bound=Problem)


@dataclass(frozen=True)
class Method(Generic[P_contra]):
    """How one block moves. With a Euclidean step and the defaults, this is PALM.

    `order` must be the same for all blocks. In a "cyclic" iteration each block sees the new
    values of those before it; in a "simultaneous" one, the old; a "random" one moves one block.
    """

    step: Step[P_contra]
    estimator: Estimator = field(default_factory=Full)
    inertia: Inertia = field(default_factory=Inertia)
    order: Literal["cyclic", "simultaneous", "random"] = "cyclic"


def iterate(
    start: Point, parts: Sequence[tuple[Method[P], Oracle[P]]], step_factor: float
) -> Iterator[Point]:
    """Yield the points of the recursion. For each block x in turn, with the others as they are:

    u       = x_k + gamma_1 (x_k - x_{k-1}) + gamma_2 (x_{k-1} - x_{k-2})
    c       = the same, with the centre's weights
    g       = estimate(u) - alpha_1 (x_k - x_{k-1}) - alpha_2 (x_{k-1} - x_{k-2})
    x_{k+1} = argmin f(x) + <g, x> + D(x, c)
    """
    point = start
    trails = [Trail(value, value, value) for value in start]
    blocks = [
        (oracle, method.inertia, method.estimator.start(oracle), method.step.start(oracle))
        for method, oracle in parts
    ]
    order, rng = parts[0][0].order, parts[0][1].rng
    for age in count():
        old = point
        turn = [blocks[rng.integers(len(blocks))]] if order == "random" else blocks
        for oracle, inertia, estimate, move in turn:
            trail = trails[oracle.block]
            ahead, centre = inertia._points(trail, age)
            here = oracle.moved(old if order == "simultaneous" else point, ahead)
            gradient = inertia._push(estimate(here), trail, age)
            value = move(here, centre, gradient, step_factor)
            point = oracle.moved(point, np.ascontiguousarray(value, ahead.dtype))
        trails = [trail.then(value) for trail, value in zip(trails, point, strict=True)]
        yield point


def solve(
    problem: P,
    start: Sequence[ArrayLike],
    method: Method[P] | Sequence[Method[P] | None],
    *,
    stop: Stop = Stop(),
    restart: Restart | None = Restart(),
    seed: int | np.random.Generator = 0,
    callback: Callable[[Check], object] | None = None,
    anneal: Callable[[int], object] | None = None,
) -> Solution:
    """Minimise a problem's objective.

    Parameters
    ----------
    problem
        What to minimise.
    start
        A first value for each block. float32 stays float32; the rest becomes float64.
    method
        One for all blocks, or one for each. None holds a block fixed.
    stop
        When to end, and how often to check the objective.
    restart
        How to recover from divergence. With None the objective may rise freely, and the run
        ends as diverged once it is no longer finite.
    seed
        Decides the batches.
    callback
        Called after each check.
    anneal
        Called with the number of finished iterations before each new one, so that a problem
        can change its weights as the run goes on.
    """
    methods = [method] * len(start) if isinstance(method, Method) else method
    if len(methods) != len(start) or not any(methods):
        raise ValueError(f"give a method for each of the {len(start)} blocks, not all of them None")
    if len({each.order for each in methods if each}) > 1:
        raise ValueError("give every block's method the same order")
    rng = np.random.default_rng(seed)
    parts = [(each, Oracle(problem, block, rng)) for block, each in enumerate(methods) if each]

    with np.errstate(all="ignore"):  # overflow is how divergence shows; the monitor sees to it
        monitor = Monitor(problem, tuple(map(as_block, start)), stop, restart, callback)
        points, iteration = iterate(monitor.point, parts, 1.0), 0
        while monitor.status is None:
            if anneal:
                anneal(iteration)
            point, iteration = next(points), iteration + 1
            epochs = sum(oracle.epochs for _, oracle in parts) / len(parts)
            if monitor.due(iteration, epochs) and not monitor.accepts(point, iteration, epochs):
                points = iterate(monitor.point, parts, monitor.step_factor)
    return monitor.solution()


def as_block(value: ArrayLike) -> Array:
    array = np.asarray(value)
    return np.ascontiguousarray(array, np.float32 if array.dtype == np.float32 else np.float64)
