"""`solve` for a compiled problem, whose iterations then need neither Python nor new memory."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from deblur._native import native
from deblur._threads import Map
from deblur._typing import Indices
from deblur.optim._estimators import SARAH, Full
from deblur.optim._inertia import NONE, Inertia
from deblur.optim._monitor import Monitor, Solution, Stop
from deblur.optim._oracle import batch_size
from deblur.optim._problem import Point
from deblur.optim._solver import Method, as_block
from deblur.optim._steps import Metric

_MOST_THREADS = 4


class _Rule(NamedTuple):
    """A `Method` as the compiled loop takes it. The batches are drawn beforehand."""

    inertia: Inertia
    period: int
    batches: Indices
    share: float  # of the terms, in a batch

    def epochs(self, iterations: int) -> float:
        full = -(-iterations // self.period)
        return full + 2 * self.share * (iterations - full)


def solve_compiled(
    problem: "native.Problem",
    start: Point,
    methods: Sequence[Method[Any] | None],
    *,
    stop: Stop,
    seed: int | np.random.Generator = 0,
    pool: Map = map,
) -> Solution:
    """As `solve` with no restarts, and with the problem's own `anneal`.

    Threads of `pool` that have nothing else to do assist with the problem's parts.
    """
    rules = [
        _rule(method, problem.terms(block), stop.iterations, seed) if method else None
        for block, method in enumerate(methods)
    ]
    moving = list(filter(None, rules))
    if sum(rule.period > 1 for rule in moving) > 1:
        raise ValueError("the compiled loop samples the terms of one block at most")

    def run() -> Solution:
        monitor = Monitor(problem, tuple(map(as_block, start)), stop, None, None)
        loop, done = native.Run(problem, monitor.point, rules, stop.iterations), 0
        while monitor.status is None:
            done = min(done + stop.check_every, stop.iterations)
            epochs = sum(rule.epochs(done) for rule in moving) / len(moving)
            monitor.accepts(loop.until(done), done, epochs)
        return monitor.solution()

    return run() if pool is map or problem.parts < 2 else _assistance(run, problem, pool)


def _rule(
    method: Method[Any], terms: int, iterations: int, seed: int | np.random.Generator
) -> _Rule:
    inertia, estimator = method.inertia, method.estimator
    is_plain = (method.step, method.order, inertia.linear) == (Metric(), "cyclic", NONE)
    if is_plain and inertia.ramp and estimator == Full():
        return _Rule(inertia, 1, np.empty((0, 0), np.intp), 1)
    if not (is_plain and inertia.ramp and isinstance(estimator, SARAH)) or estimator.loopless:
        raise ValueError(f"the compiled loop has no {method}; use solve")
    count, sampled = (
        batch_size(estimator.batch, terms),
        iterations + -iterations // estimator.period,
    )
    orders = np.random.default_rng(seed).permuted(np.arange(terms)[None].repeat(sampled, 0), axis=1)
    return _Rule(inertia, estimator.period, np.sort(orders[:, :count]), count / terms)


def _assistance(run: Callable[[], Solution], problem: "native.Problem", pool: Map) -> Solution:
    """A map begins its pieces in order, so no assistant waits for a run that has not begun."""

    def lead() -> Solution:
        try:
            return run()
        finally:
            problem.dismiss()

    problem.engage()
    roles = [lead, *[problem.assist] * (min(problem.parts, _MOST_THREADS) - 1)]
    found: Solution = next(iter(list(pool(lambda role: role(), roles))))
    return found
