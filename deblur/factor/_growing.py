"""Sparse NMF on a random sample of the images that grows until it is all of them.

A basis has few numbers beside a large set, so a small sample finds nearly all of it. What is left
is the sample's own error, which a few steps on a larger one remove.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from deblur._typing import Array
from deblur.factor import _starts
from deblur.factor._matrix import Matrix
from deblur.factor._problem import COEFFICIENTS, COMPONENTS, Factorisation
from deblur.optim import (
    SARAH,
    Estimator,
    Full,
    History,
    Inertia,
    Method,
    Metric,
    Point,
    Restart,
    Stop,
    solve,
)

_FIRST, _GROWTH = 20, 4  # images for each component, and the ratio of one sample to the last
_MOST_COPIED = 64_000_000  # entries
_TERMS, _SARAH = 7, SARAH(1 / 7, 6, loopless=False)
_CHECKS, _AMPLE = (6, 2), 100  # steps between checks, up to and beyond so many images a component
_FEWEST, _PLENTY = 150, 2  # images to sample from: in all, and for each component
_SWEEPS = 3, 2  # a sweep costs little beside a product, and more of them make a step nearly exact
# Under a sparsity constraint inertia lets the objective creep up, so it ebbs as the run goes on.
_INERTIA = (0.7, 0.25), (0.7, 0), (0.4, 0)
_TOLERANCE = 4e-4  # the relative gain in a step at which a leg of the run ends
_ENCODING = 12  # steps
_FAIR = 0.4  # a set that is less even than this needs larger samples in proportion
_UNEVEN = 0.4  # the share of a component's curvature that one batch may hold
_SAFEGUARD = Restart(slack=0.01)
_WORTH_AN_EXCHANGE = 0.005  # of the objective


def grow(
    problem: Factorisation, rank: int, epochs: float, seed: int, progress: Callable[[float], object]
) -> tuple[Point, History]:
    """The history is on the scale of the whole set, and its epochs count passes over that."""
    whole, rng = problem.matrix, np.random.default_rng(seed)
    order, sizes = rng.permutation(whole.shape[0]), _sizes(whole, rank)
    history = History(*np.empty((3, 0)))
    point: Point = ()
    for stage, size in enumerate(sizes):
        share = size / whole.shape[0]
        matrix = whole if share == 1 else whole.sample(order[:size])
        terms = _TERMS * (size >= max(_FEWEST, _PLENTY * rank))
        part = Factorisation(matrix, problem.penalties, sweeps=_SWEEPS, interleaved=terms)
        if not matrix.squared_norm:
            continue
        legs = list(_legs(size / rank, share, alone=len(sizes) == 1))
        point = (
            _add_coefficients(part, point[COMPONENTS])
            if point
            else _starts.regions(part, rank, rng)
        )
        run = _Run(part, point, (epochs - history.epochs[-1:].sum()) / share, rng)
        for leg, (inertia, stop) in enumerate(legs, 1):
            if not (terms and _are_even(run.point) and run.advance(_SARAH, inertia, stop)):
                run.advance(Full(), inertia, stop)
            progress((stage + leg / len(legs)) / len(sizes))
        if share == 1 and not _are_even(run.best):
            _exchange_components(run, *legs[0])
        point, own = run.best, run.history
        objective = own.objective * (whole.squared_norm / matrix.squared_norm)
        history = history.then(History(objective, share * own.epochs, own.seconds))
        del run  # with its sample, before a larger one is drawn
    return point, history


class _Run:
    """Legs on one problem. They share a budget of epochs, and the best point that any has met."""

    def __init__(
        self, problem: Factorisation, start: Point, epochs: float, rng: np.random.Generator
    ) -> None:
        self.problem, self._epochs, self._rng = problem, epochs, rng
        self.point = self.best = start
        self.history, self.lowest = History(*np.empty((3, 0))), np.inf

    def advance(self, estimator: Estimator, inertia: Inertia, stop: Stop) -> bool:
        """Run a leg from `point`, and say whether it could be trusted to its end.

        SARAH gives way at its first restart, since shorter steps do not mend uneven batches.
        """
        methods = [Method[Factorisation](Metric(), each, inertia) for each in (estimator, Full())]
        stop = replace(stop, epochs=max(0, self._epochs - self.history.epochs[-1:].sum()))
        restart = _SAFEGUARD if estimator == Full() else replace(_SAFEGUARD, limit=0)
        found = solve(self.problem, self.point, methods, stop=stop, restart=restart, seed=self._rng)
        self.point, self.history = found.point, self.history.then(found.history)
        if (lowest := found.history.objective.min()) < self.lowest:
            self.best, self.lowest = found.best, lowest
        return found.status != "diverged" and _are_even(found.point)


def _are_even(point: Point) -> bool:
    """Whether no batch holds most of a component's curvature. SARAH would overshoot along it."""
    squares = np.square(point[COEFFICIENTS])
    curvatures = np.array([squares[:, first::_TERMS].sum(1) for first in range(_TERMS)])
    return bool((curvatures.max(0) < _UNEVEN * curvatures.sum(0)).all())


def _exchange_components(run: _Run, inertia: Inertia, stop: Stop) -> None:
    """Components that each serve few images end in poor minima, as when two share one part.

    So the one that is missed least starts again on the worst image, for as long as that pays.
    """
    for _ in run.best[COMPONENTS]:
        before = run.lowest
        run.point = _starts.exchange_component(run.problem, run.best)
        run.advance(Full(), inertia, stop)
        if run.lowest >= (1 - _WORTH_AN_EXCHANGE) * before:
            return


def _legs(plenty: float, share: float, *, alone: bool) -> Iterator[tuple[Inertia, Stop]]:
    """The runs on one sample, which has `plenty` images for each component."""
    # Steps on a small sample are cheap, so it goes further.
    tolerance, check = _TOLERANCE * (1 if alone else 3 * share**0.5), _CHECKS[plenty > _AMPLE]
    stop = Stop(2000, tolerance=tolerance * check, check_every=check, or_rising=True)
    for weights in _INERTIA if alone else _INERTIA[1:2] if share == 1 else _INERTIA[:1]:
        yield Inertia.momentum(*weights), stop


def _sizes(matrix: Matrix, rank: int) -> list[int]:
    """A sample would miss the few bright images of an uneven set."""
    images, pixels = matrix.shape
    least = _FIRST * rank * _FAIR / matrix.evenness
    most = min(images / _GROWTH, _MOST_COPIED / pixels)
    sizes = (_FIRST * rank * _GROWTH**stage for stage in range(20))
    return [*(size for size in sizes if least <= size <= most), images]


def _add_coefficients(problem: Factorisation, components: Array) -> Point:
    """The components, with coefficients for this problem's images. It takes one product."""
    start = components, np.zeros((len(components), problem.matrix.shape[0]), components.dtype)
    method = Method(Metric(), inertia=Inertia.momentum(0.5))
    return solve(
        problem, start, [None, method], stop=Stop(_ENCODING, check_every=_ENCODING), restart=None
    ).point
