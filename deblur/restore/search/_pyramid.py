"""Solving the blind problem: from coarse to fine for a proposal, and at one scale to refine it."""

import math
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
    solve,
)
from deblur.restore.imaging import LocalMean, Map, kernels, resample
from deblur.restore.search._blind import IMAGE, KERNEL, BlindProblem, Weights, slope_variance
from deblur.restore.search._fitted import Recipe
from deblur.restore.survey import View, white_noise

METHODS = (
    Method(Metric(), Full(), Inertia.momentum(0.55, 0.32)),
    Method(Metric(), SARAH(batch=0.15, period=3, loopless=False), Inertia.momentum(0.67, 0.1)),
)
"""For the image, and for the kernel."""

_RATIO = 1.22  # between levels
_COARSEST_KERNEL, _COARSEST_SIDE, _FIRST_ROOM = 3.4, 36, 9  # pixels
_GROWTH = 2.6  # pixels that a kernel may reach beyond its last level's
_WARMING_STEPS, _CHECK_EVERY = 6, 14
_SMALL, _MOST_EFFORT = 60_000, 2.5  # fewer pixels converge more slowly, and their steps are cheap
_FAINT, _FINALLY_FAINT = 0.05, 0.07  # of the peak
_BROAD, _LEAST_CONTRAST = 0.11, 0.05
_NOISE_SHARE = 0.3
_COARSE_SPARSITY = 0.008
_EVEN_EVIDENCE = 0.4  # the share of informative patches that SARAH's batch is sized for


class Estimate(NamedTuple):
    """A kernel, and the history of the last pass over it."""

    kernel: Array
    history: History


def descend(view: View, size: int, recipe: Recipe, seed: int, each: Map) -> Estimate:
    """Grow a kernel of at most `size` from nothing."""
    size = min(size, max(_FIRST_ROOM, int(size * recipe.room) | 1))
    levels, rng = (
        _shrink(_standardised(view, recipe), view.visible, size),
        np.random.default_rng(seed),
    )
    point: Point = ()
    for depth, (observed, usable) in reversed(list(enumerate(levels))):
        scale = _RATIO**-depth
        room = max(3, math.ceil(size * scale - 1e-9) | 1)
        point = _enlarge(point, observed, room) if point else _first_guess(observed, room)
        weights = _weights(recipe, observed, point[KERNEL], scale)
        problem = BlindProblem(observed, usable, len(point[KERNEL]), weights, each)
        found = _fit(problem, point, recipe.steps * _effort(view) / max(scale, 0.2) ** 0.5, rng)
        pruned = kernels.prune(
            found.point[KERNEL], _FAINT / scale**0.11, recipe.island / scale**0.4
        )
        point = found.point[IMAGE], pruned
    return Estimate(point[KERNEL], found.history)


def refine(view: View, kernel: Array, size: int, recipe: Recipe, seed: int, each: Map) -> Estimate:
    """Improve a kernel of the view's scale, from an image that is started afresh."""
    observed, (kernel, _) = _standardised(view, recipe), _with_room(kernel, 1, size)
    weights = _weights(recipe, observed, kernel, 1)
    problem = BlindProblem(observed, view.visible, len(kernel), weights, each)
    warm = settle(problem, (problem.first_images(), kernel), _WARMING_STEPS)
    found = _fit(problem, warm.point, recipe.steps * _effort(view), np.random.default_rng(seed))
    pruned = kernels.prune(found.point[KERNEL], _FINALLY_FAINT, recipe.island)
    return Estimate(pruned, warm.history.then(found.history))


def settle(problem: BlindProblem, start: Point, steps: int) -> Solution:
    """Move the image alone."""
    stop = Stop(steps, check_every=steps)
    return solve(problem, start, [METHODS[IMAGE], None], stop=stop, restart=None)


def _fit(problem: BlindProblem, start: Point, steps: float, rng: np.random.Generator) -> Solution:
    image, kernel = METHODS
    # Where a few patches hold all the evidence, a small batch is far off, and the kernel diverges.
    if (share := problem.reweigh(start)) < _EVEN_EVIDENCE and isinstance(kernel.estimator, SARAH):
        batch = min(1, kernel.estimator.batch * (_EVEN_EVIDENCE / share) ** 2)
        kernel = replace(kernel, estimator=replace(kernel.estimator, batch=batch))
    # The kernel fits its own weighting of the data, so the objective may rise a little.
    stop, restart = Stop(int(steps), check_every=_CHECK_EVERY), Restart(slack=1)
    return solve(problem, start, (image, kernel), stop=stop, restart=restart, seed=rng)


def _weights(recipe: Recipe, observed: Array, kernel: Array, scale: float) -> Weights:
    """Coarse levels see only the strongest edges, and keep their kernels small."""
    coarse = scale**-recipe.coarsening
    unexplained = recipe.texture * slope_variance(observed) * coarse
    unexplained += _NOISE_SHARE * white_noise(observed) ** 2
    # A wider kernel hides steeper edges behind the same picture.
    concentration = 10 * float(np.square(kernel).sum())
    deviation = float(observed.std())
    return Weights(
        eta=2 * unexplained,
        sigma=recipe.sharpness * concentration / unexplained,
        edges=recipe.edges,
        bounds=(
            float(observed.min()) - recipe.footroom * deviation,
            float(observed.max()) + recipe.headroom * deviation,
        ),
        spreading=recipe.spreading * unexplained * coarse,
        damping=recipe.damping * coarse,
        smoothness=recipe.smoothness,
        sparsity=recipe.sparsity + _COARSE_SPARSITY * (1 - scale),
        compactness=recipe.compactness * (1 - scale) ** 2,
        distrust=recipe.distrust,
        dominance=recipe.dominance,
    )


def _standardised(view: View, recipe: Recipe) -> Array:
    grey = view.grey(recipe.gamma)
    if recipe.flattening or recipe.levelling:
        # A filter commutes with the blur, and so, nearly, does a gain that changes slowly.
        broad = LocalMean(grey, min(view.shape) * _BROAD)
        shading = broad(grey)
        detail = grey - shading
        contrast = broad(np.square(detail - LocalMean(grey, 3)(detail))).clip(0)
        contrast = contrast / (contrast.mean() + 1e-20) + _LEAST_CONTRAST
        grey = (
            detail * contrast ** np.float32(-recipe.levelling / 2)
            + (1 - recipe.flattening) * shading
        )
    return np.asarray((grey - grey.mean()) / (grey.std() + np.float32(1e-12)))


def _effort(view: View) -> float:
    return min(max(_SMALL / view.visible.size, 1), _MOST_EFFORT)


def _shrink(windows: Array, usable: Array, size: int) -> list[tuple[Array, Array]]:
    """Ever smaller copies, until the kernel is a few pixels wide or too little picture is left."""
    full, levels = windows.shape[1:], [(windows, usable)]
    reduction = min(size / _COARSEST_KERNEL, min(full) / _COARSEST_SIDE)
    for depth in range(1, math.ceil(math.log(reduction, _RATIO)) + 1):
        shape = [int(side / _RATIO**depth) for side in full]
        windows = resample(windows, shape, 1 / _RATIO)
        usable = np.ones_like(windows) if usable.min() == 1 else resample(usable, shape, 1 / _RATIO)
        levels.append((windows, np.square(np.square(usable))))
    return levels


def _first_guess(observed: Array, room: int) -> Point:
    side, taps = min(room, _FIRST_ROOM), np.array([0.3, 0.4, 0.3], np.float32)
    images = np.pad(observed, [(0, 0), (side // 2,) * 2, (side // 2,) * 2], "edge")
    return images, kernels.resize(np.outer(taps, taps), side)


def _enlarge(point: Point, observed: Array, room: int) -> Point:
    """Carry a point to the next level."""
    kernel, offset = _with_room(point[KERNEL], _RATIO, room)
    shape = [length + len(kernel) - 1 for length in observed.shape[1:]]
    return resample(point[IMAGE], shape, _RATIO, -offset), kernel


def _with_room(kernel: Array, zoom: float, room: int) -> tuple[Array, Array]:
    """The kernel magnified and centred, with a little room to grow, and where its centre was."""
    offset = kernels.middle(kernel, (room // 2 - 1) / zoom)
    offset = offset.round() if zoom == 1 else offset  # a part of a pixel would blur it
    first, last = kernels.extent(kernel)
    reach = max(*(offset - first), *(last - offset))
    side = min(room, 2 * math.ceil(zoom * reach + _GROWTH) + 1)
    return kernels.magnify(kernel, zoom, side, offset), offset
