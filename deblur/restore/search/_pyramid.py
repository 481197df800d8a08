"""Finding a kernel from coarse to fine. docs/method.md gives the reason for each choice."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deblur._typing import Array
from deblur.optim import (
    SARAH,
    Full,
    History,
    Inertia,
    Method,
    Metric,
    Point,
    Restart,
    Solution,
    Stop,
    prox,
    solve,
)
from deblur.restore.imaging import Map, kernels, resample
from deblur.restore.search._blind import IMAGE, KERNEL, BlindProblem, Weights

METHODS = (
    Method(Metric(), Full(), Inertia.momentum(0.6, 0.32)),
    Method(Metric(), SARAH(batch=0.15, period=3, loopless=False), Inertia.momentum(0.45, 0.1)),
)
"""For the image, and for the kernel."""

_RATIO = 1.22
_COARSEST_KERNEL, _COARSEST_SIDE = 3.5, 36
_FIRST_ROOM, _GROWTH = 9, 2.4


class Attempt(NamedTuple):
    """What to look for, and where."""

    windows: Array
    usable: Array
    noise: float
    size: int
    headroom: float  # how far the sharp image may exceed the blurred one's peak
    effort: float  # multiplies the iterations
    cautious: bool = False  # for a picture with few edges: trust them all, and keep fewer taps
    boldness: float = 1.0  # above 1, more of the picture's texture is ignored


class Estimate(NamedTuple):
    """A kernel, and the history of the last pass that refined it."""

    kernel: Array
    history: History
    cautious: bool


def find_kernel(
    attempt: Attempt, seed: int, each: Map, progress: Callable[[float], object]
) -> Estimate:
    gain = _contrast_gain(attempt.windows)
    attempt = attempt._replace(windows=gain * attempt.windows, noise=gain * attempt.noise)
    levels, rng = _shrink(attempt), np.random.default_rng(seed)
    point: Point = ()
    for depth, (observed, usable) in reversed(list(enumerate(levels))):
        scale = _RATIO**-depth
        room = max(3, math.ceil(attempt.size * scale - 1e-9) | 1)
        point = _enlarge(point, observed, room) if point else _first_guess(observed, room)
        problem = BlindProblem(observed, usable, len(point[KERNEL]), _weights(attempt, scale), each)
        stop = Stop(
            int(10 * attempt.effort / max(scale, 0.2) ** 0.6), check_every=14
        )  # coarse steps are cheap
        images, kernel = _fit(problem, point, stop, rng).point
        point = images, kernels.prune(kernel, 0.05 / scale**0.11, 0.05 / scale**0.4)
        progress(0.65 * scale**2)
    return _polish(attempt, point[KERNEL], rng, each)


def _polish(attempt: Attempt, kernel: Array, rng: np.random.Generator, each: Map) -> Estimate:
    """Start the image afresh, under a weak penalty that keeps its finer detail."""
    side, variance = len(kernel), attempt.noise**2
    weights = Weights(
        eta=7e-5 + 1.4 * variance,
        sigma=6000 / (1 + 1600 * variance),
        edges=3,
        distrust=0 if attempt.cautious else 2,
        damping=1.8,
        headroom=attempt.headroom,
        smoothness=0.003 + 170 * variance,
        sparsity=0.004 if attempt.cautious else 0,
    )
    problem = BlindProblem(attempt.windows, attempt.usable, side, weights, each)
    start = (
        _padded(attempt.windows, side),
        _recentre(kernel, side, 1, kernels.middle(kernel, side // 2, 0.12)),
    )
    warm = solve(problem, start, [METHODS[IMAGE], None], stop=Stop(6, check_every=6), restart=None)
    found = _fit(problem, warm.point, Stop(int(25 * attempt.effort), check_every=4), rng)
    island = 0.15 if attempt.cautious else 0.018
    kernel, polished = (kernels.prune(p[KERNEL], 0.045, island) for p in (start, found.point))
    # With little detail to find, a weak penalty lets the kernel spread into the noise.
    descended = found.history.objective[-1] < found.history.objective[0]
    if descended and kernels.spread(polished) < 1.2 * kernels.spread(kernel) + 0.5:
        kernel = polished
    return Estimate(
        kernels.resize(kernel, attempt.size), warm.history.then(found.history), attempt.cautious
    )


def _fit(problem: BlindProblem, start: Point, stop: Stop, rng: np.random.Generator) -> Solution:
    image, kernel = METHODS
    # Where a few patches hold all the evidence, a small batch is far off, and the kernel diverges.
    if (share := problem.reweigh(start)) < 0.4 and isinstance(kernel.estimator, SARAH):
        batch = min(1, kernel.estimator.batch * (0.4 / share) ** 2)
        kernel = replace(kernel, estimator=replace(kernel.estimator, batch=batch))
    # The kernel fits its own weighting of the data, so the objective may rise a little.
    return solve(problem, start, (image, kernel), stop=stop, restart=Restart(slack=1), seed=rng)


def _weights(attempt: Attempt, scale: float) -> Weights:
    """Coarse levels see only the strongest edges, and keep their kernels small."""
    variance = (attempt.noise * scale) ** 2
    return Weights(
        eta=min(2.6e-4 * attempt.boldness / scale, 3.2e-3) + 1.4 * variance,
        sigma=5000 * max(scale, 0.15) ** 0.88,
        edges=1.9 * scale**0.33,
        distrust=0 if attempt.cautious else 6,
        damping=1.5 / scale**0.3,
        headroom=attempt.headroom,
        smoothness=0.02 * max(1, attempt.boldness) + 150 * variance,
        sparsity=(0.012 if attempt.cautious else 0.003) * (1 - scale),
        compactness=1.3e-4 * (1 - scale) ** 2,
    )


def _contrast_gain(windows: Array) -> float:
    """The factor that gives any picture the same contrast, so that one set of weights serves."""
    down, across = windows[:, 8:] - windows[:, :-8], windows[..., 8:] - windows[..., :-8]
    overall, local = windows.std() + 1e-9, np.hypot(down.std(), across.std()) + 1e-9
    return float((0.22 / overall) ** 0.57 * (0.155 / local) ** 0.43)


def _shrink(attempt: Attempt) -> list[tuple[Array, Array]]:
    """Ever smaller copies, until the kernel is a few pixels wide or too little picture is left."""
    windows, usable, full = attempt.windows, attempt.usable, attempt.windows.shape[1:]
    levels, reduction = (
        [(windows, usable)],
        min(attempt.size / _COARSEST_KERNEL, min(full) / _COARSEST_SIDE),
    )
    for depth in range(1, math.ceil(math.log(reduction, _RATIO)) + 1):
        shape = [int(side / _RATIO**depth) for side in full]
        windows = resample(windows, shape, 1 / _RATIO)
        usable = np.ones_like(windows) if usable.min() == 1 else resample(usable, shape, 1 / _RATIO)
        levels.append((windows, np.square(np.square(usable))))
    return levels


def _first_guess(observed: Array, room: int) -> Point:
    side, taps = min(room, _FIRST_ROOM), np.array([0.3, 0.4, 0.3], np.float32)
    return _padded(observed, side), kernels.resize(np.outer(taps, taps), side)


def _enlarge(point: Point, observed: Array, room: int) -> Point:
    """Carry a point to the next level, with the kernel centred and given a little room to grow."""
    images, kernel = point
    offset = kernels.middle(kernel, (room // 2 - 1) / _RATIO)
    first, last = kernels.extent(kernel)
    reach = max(*(offset - first), *(last - offset))
    side = min(room, 2 * math.ceil(_RATIO * reach + _GROWTH) + 1)
    shape = [length + side - 1 for length in observed.shape[1:]]
    return resample(images, shape, _RATIO, -offset), _recentre(kernel, side, _RATIO, offset)


def _recentre(kernel: Array, side: int, zoom: float, offset: Array) -> Array:
    return prox.clip_and_rescale(resample(kernel[None], (side, side), zoom, offset, "constant")[0])


def _padded(observed: Array, side: int) -> Array:
    return np.pad(observed, [(0, 0), (side // 2,) * 2, (side // 2,) * 2], "edge")
