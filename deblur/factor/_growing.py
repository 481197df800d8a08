"""Sparse NMF on a random sample of the images that grows until it is all of them.

A basis has few numbers beside a large set, so a small sample finds nearly all of it. What is left
is the sample's own error, which a few steps on a larger one remove.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from deblur._typing import Array
from deblur.factor import _starts
from deblur.factor._problem import COMPONENTS, Factorisation
from deblur.optim import (
    SARAH,
    Estimator,
    Full,
    History,
    Inertia,
    Method,
    Metric,
    Point,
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


def grow(
    problem: Factorisation, rank: int, epochs: float, seed: int, progress: Callable[[float], object]
) -> tuple[Point, History]:
    """The history is on the scale of the whole set, and its epochs count passes over that."""
    whole, rng = problem.matrix, np.random.default_rng(seed)
    order, sizes = rng.permutation(whole.shape[0]), _sizes(whole.shape, rank)
    history = History(*np.empty((3, 0)))
    point: Point = ()
    for stage, size in enumerate(sizes):
        share = size / whole.shape[0]
        matrix = whole if share == 1 else whole.sample(order[:size])
        terms = _TERMS * (size >= max(_FEWEST, _PLENTY * rank))
        part = Factorisation(matrix, problem.penalties, sweeps=_SWEEPS, interleaved=terms)
        if not part.matrix.squared_norm:
            continue
        legs = list(_legs(size / rank, share, _SARAH if terms else Full(), alone=len(sizes) == 1))
        point = _joined(part, point[COMPONENTS]) if point else _starts.regions(part, rank, rng)
        for leg, (methods, stop) in enumerate(legs, 1):
            stop = replace(stop, epochs=max(0, epochs - history.epochs[-1:].sum()) / share)
            found = solve(part, point, methods, stop=stop, restart=None, seed=rng)
            objective = found.history.objective * (whole.squared_norm / part.matrix.squared_norm)
            later = History(objective, share * found.history.epochs, found.history.seconds)
            point, history = found.point, history.then(later)
            progress((stage + leg / len(legs)) / len(sizes))
    return point, history


def _legs(
    plenty: float, share: float, estimator: Estimator, *, alone: bool
) -> Iterator[tuple[list[Method[Factorisation]], Stop]]:
    """The runs on one sample, which has `plenty` images for each component."""
    # Steps on a small sample are cheap, so it goes further.
    tolerance, check = _TOLERANCE * (1 if alone else 3 * share**0.5), _CHECKS[plenty > _AMPLE]
    for weights in _INERTIA if alone else _INERTIA[1:2] if share == 1 else _INERTIA[:1]:
        inertia = Inertia.momentum(*weights)
        methods = [Method[Factorisation](Metric(), each, inertia) for each in (estimator, Full())]
        yield methods, Stop(2000, tolerance=tolerance * check, check_every=check, or_rising=True)


def _sizes(shape: tuple[int, int], rank: int) -> list[int]:
    most = min(shape[0] / _GROWTH, _MOST_COPIED / shape[1])
    sizes = (_FIRST * rank * _GROWTH**stage for stage in range(20))
    return [*(size for size in sizes if size <= most), shape[0]]


def _joined(problem: Factorisation, components: Array) -> Point:
    """The components, with coefficients for this problem's images. It takes one product."""
    start = components, np.zeros((len(components), problem.matrix.shape[0]), components.dtype)
    method = Method(Metric(), inertia=Inertia.momentum(0.5))
    return solve(
        problem, start, [None, method], stop=Stop(_ENCODING, check_every=_ENCODING), restart=None
    ).point
