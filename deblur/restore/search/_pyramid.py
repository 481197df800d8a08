"""Solving the blind problem: from coarse to fine for a proposal, and at one scale to refine it."""

import math
from typing import NamedTuple

import numpy as np

from deblur._typing import Array
from deblur.optim import SARAH, Full, History, Inertia, Method, Metric, Point, Solution, Stop, solve
from deblur.restore.imaging import LocalMean, Map, kernels, resample
from deblur.restore.search._blind import IMAGE, KERNEL, BlindProblem
from deblur.restore.search._fitted import Recipe
from deblur.restore.search._weights import weights_for
from deblur.restore.survey import View

_COARSEST_KERNEL, _COARSEST_SIDE, _FIRST_ROOM = 2.5, 36, 9  # pixels
_COARSE_EFFORT = 0.62  # the steps grow by this power of a level's reduction
_WARMING_STEPS = 6
_SMALL, _MOST_EFFORT = 60_000, 2.5  # fewer pixels converge more slowly, and their steps are cheap
_BROAD, _LEAST_CONTRAST = 0.11, 0.05
_BATCH, _EVEN_EVIDENCE = 0.15, 0.4  # shares of the patches: sampled, and informative as a rule


class Estimate(NamedTuple):
    """A kernel, and the history of the last pass over it."""

    kernel: Array
    history: History


def methods(batch: float, inertia: float) -> list[Method[BlindProblem]]:
    """STiBPALM-SARAH, for the image and for the kernel."""
    return [
        Method(Metric(), Full(), Inertia.momentum(0.66, 0.32)),
        Method(Metric(), SARAH(batch, 3, loopless=False), Inertia(centre=(inertia, 0.1))),
    ]


def descend(view: View, size: int, recipe: Recipe, seed: int, each: Map) -> Estimate:
    """Grow a kernel of at most `size` from nothing."""
    levels = _shrink(_standardised(view, recipe), _usable(view, recipe), size, recipe.ratio)
    rng, steps = np.random.default_rng(seed), recipe.steps * _effort(view)
    point: Point = ()
    for depth, (observed, usable) in reversed(list(enumerate(levels))):
        scale = recipe.ratio**-depth
        room = max(3, math.ceil(size * scale - 1e-9) | 1)
        point = _enlarge(point, observed, room, recipe) if point else _first_guess(observed, room)
        weights = weights_for(recipe, observed, point[KERNEL], scale)
        problem = BlindProblem(observed, usable, len(point[KERNEL]), weights, each)
        found = _fit(problem, point, steps / max(scale, 0.2) ** _COARSE_EFFORT, recipe, rng)
        faint, island = recipe.faint / scale**0.11, recipe.island / scale**0.4
        point = found.point[IMAGE], kernels.prune(found.point[KERNEL], faint, island)
    return Estimate(point[KERNEL], found.history)


def refine(view: View, kernel: Array, size: int, recipe: Recipe, seed: int, each: Map) -> Estimate:
    """Improve a kernel of the view's scale, from an image that is started afresh."""
    observed, (kernel, _) = _standardised(view, recipe), _with_room(kernel, 1, size, recipe)
    weights = weights_for(recipe, observed, kernel, 1)
    problem = BlindProblem(observed, _usable(view, recipe), len(kernel), weights, each)
    warm = settle(problem, (problem.first_images(), kernel), _WARMING_STEPS)
    steps = recipe.steps * _effort(view)
    found = _fit(problem, warm.point, steps, recipe, np.random.default_rng(seed))
    pruned = kernels.prune(found.point[KERNEL], recipe.faint, recipe.island)
    return Estimate(pruned, warm.history.then(found.history))


def settle(problem: BlindProblem, start: Point, steps: int) -> Solution:
    """Move the image alone."""
    stop = Stop(steps, check_every=steps)
    return solve(problem, start, [methods(1, 0)[IMAGE], None], stop=stop, restart=None)


def _fit(
    problem: BlindProblem, start: Point, steps: float, recipe: Recipe, rng: np.random.Generator
) -> Solution:
    """The kernel fits its own weighting of the data, so the objective may rise."""
    # Where a few patches hold all the evidence, a small batch is far off, and the kernel diverges.
    batch = min(1, _BATCH * max(1, _EVEN_EVIDENCE / problem.reweigh(start)) ** 2)
    stop = Stop(int(steps), check_every=int(steps))
    return solve(problem, start, methods(batch, recipe.inertia), stop=stop, restart=None, seed=rng)


def _usable(view: View, recipe: Recipe) -> Array:
    return np.where(view.clipped(), np.float32(recipe.clipped), 1) * view.visible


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


def _shrink(windows: Array, usable: Array, size: int, ratio: float) -> list[tuple[Array, Array]]:
    """Ever smaller copies, until the kernel is a few pixels wide or too little picture is left."""
    full, levels = windows.shape[1:], [(windows, usable)]
    reduction = min(size / _COARSEST_KERNEL, min(full) / _COARSEST_SIDE)
    for depth in range(1, math.ceil(math.log(reduction, ratio)) + 1):
        shape = [int(side / ratio**depth) for side in full]
        windows = resample(windows, shape, 1 / ratio)
        usable = np.ones_like(windows) if usable.min() == 1 else resample(usable, shape, 1 / ratio)
        levels.append((windows, np.square(np.square(usable))))
    return levels


def _first_guess(observed: Array, room: int) -> Point:
    side, taps = min(room, _FIRST_ROOM), np.array([0.3, 0.4, 0.3], np.float32)
    images = np.pad(observed, [(0, 0), (side // 2,) * 2, (side // 2,) * 2], "edge")
    return images, kernels.resize(np.outer(taps, taps), side)


def _enlarge(point: Point, observed: Array, room: int, recipe: Recipe) -> Point:
    """Carry a point to the next level."""
    kernel, offset = _with_room(point[KERNEL], recipe.ratio, room, recipe)
    shape = [length + len(kernel) - 1 for length in observed.shape[1:]]
    return resample(point[IMAGE], shape, recipe.ratio, -offset), kernel


def _with_room(kernel: Array, zoom: float, room: int, recipe: Recipe) -> tuple[Array, Array]:
    """The kernel magnified and centred, with a little room to grow, and where its centre was."""
    offset = kernels.middle(kernel, (room // 2 - 1) / zoom)
    offset = offset.round() if zoom == 1 else offset  # a part of a pixel would blur it
    first, last = kernels.extent(kernel)
    reach = max(*(offset - first), *(last - offset))
    side = min(room, 2 * math.ceil(zoom * reach + recipe.growth) + 1)
    return kernels.magnify(kernel, zoom, side, offset), offset
