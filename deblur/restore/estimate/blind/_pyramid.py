"""Solving the blind problem: from coarse to fine for a candidate, and at one scale to refine it."""

import math

import numpy as np

from deblur._native import native
from deblur._threads import Map
from deblur._typing import Array
from deblur.optim import (
    SARAH,
    Full,
    History,
    Inertia,
    Method,
    Metric,
    Point,
    Solution,
    Stop,
    solve_compiled,
)
from deblur.restore.arrays import kernels, local_mean, resample
from deblur.restore.estimate.blind._parameters import parameters_for
from deblur.restore.estimate.blind._problem import IMAGE, KERNEL, BlindProblem
from deblur.restore.estimate.blind._recipe import Recipe
from deblur.restore.estimate.blind._rotating import blind_problem_for
from deblur.restore.measure import View
from deblur.restore.model import Poses

_COARSEST_KERNEL, _COARSEST_SIDE, _FIRST_ROOM = 2.5, 36, 9  # pixels
_COARSE_EFFORT = 0.62  # the steps grow by this power of a level's reduction
_WARMING_STEPS, _CHECK = 6, 2  # and the steps between two points of a history
_SMALL, _MOST_EFFORT = 60_000, 2.5  # fewer pixels converge more slowly, and their steps are cheap
_BROAD, _LEAST_CONTRAST = 0.11, 0.05
_FIELD_BATCH = 0.35  # patches that differ in their kernels say less about each other
_BATCH, _EVEN_EDGES = 0.15, 0.4  # shares of the patches: sampled, and informative as a rule


def methods(batch: float, inertia: float) -> list[Method["native.Blind"]]:
    """STiBPALM-SARAH, for the image and for the kernel."""
    return [
        Method(Metric(), Full(), Inertia.momentum(0.66, 0.32)),
        Method(Metric(), SARAH(batch, 3, loopless=False), Inertia(centre=(inertia, 0.1))),
    ]


def grow_kernel(view: View, size: int, recipe: Recipe, seed: int, pool: Map) -> Array:
    """Grow a kernel of at most `size` from nothing."""
    levels = _levels(view, recipe, size / _COARSEST_KERNEL)
    taps = np.array([0.3, 0.4, 0.3], np.float32)
    side = min(_room(size, recipe.ratio ** (1 - len(levels))), _FIRST_ROOM)
    start = Poses.of(kernels.resize(np.outer(taps, taps), side))
    return _climb(view, levels, start, size, recipe, seed, pool)[0].kernel


def refine(
    view: View,
    start: Poses,
    zoom: float,
    size: int,
    recipe: Recipe,
    seed: int,
    pool: Map,
    reduction: float = 1,
    *,
    scored: bool = False,
) -> tuple[Poses, History]:
    """Improve poses of the scale `zoom`, from an image that is started afresh.

    With a `reduction`, the work begins that many times smaller, where more can still change.
    Unless it is `scored`, the history has no objective.
    """
    levels = _levels(view, recipe, reduction)
    scale = recipe.ratio ** (1 - len(levels))
    start, _ = _with_room(start.centre(), scale * view.zoom / zoom, scale, view, size, recipe)
    return _climb(view, levels, start, size, recipe, seed, pool, warm=True, scored=scored)


def _climb(
    view: View,
    levels: list[tuple[Array, Array]],
    poses: Poses,
    size: int,
    recipe: Recipe,
    seed: int,
    pool: Map,
    *,
    warm: bool = False,
    scored: bool = False,
) -> tuple[Poses, History]:
    """From the coarsest level, which the poses are for, to the view's own."""
    rng, steps = np.random.default_rng(seed), recipe.steps * _effort(view)
    images: Array | None = None
    offset: Array = np.zeros(2)
    for depth, (observed, weights) in reversed(list(enumerate(levels))):
        scale = recipe.ratio**-depth
        if images is not None:
            poses, offset = _with_room(poses, recipe.ratio, scale, view, size, recipe)
        parameters = parameters_for(recipe, observed, poses.around(scale * view.whole), scale)
        problem, block = blind_problem_for(
            observed, weights, poses, scale * view.places, parameters
        )
        if images is not None:
            shape = [length + problem.size - 1 for length in observed.shape[1:]]
            images = resample(images, shape, recipe.ratio, -offset)
        else:
            images = problem.first_images()
            images = (
                settle_images(problem, (images, block), _WARMING_STEPS, pool) if warm else images
            )
        count = int(steps / max(scale, 0.2) ** _COARSE_EFFORT)
        stop = Stop(count, check_every=_CHECK if scored else count, scored=scored)
        found = _fit(problem, (images, block), stop, recipe, rng, pool)
        images = found.point[IMAGE]
        poses = poses._replace(weights=found.point[KERNEL].reshape(poses.weights.shape))
        poses = poses.prune(recipe.faint / scale**0.11, recipe.island / scale**0.4)
    return poses, found.history


def settle_images(problem: BlindProblem, start: Point, steps: int, pool: Map) -> Array:
    """The images after some steps of their own."""
    stop = Stop(steps, check_every=steps, scored=False)
    alone = [methods(1, 0)[IMAGE], None]
    return solve_compiled(problem.compiled, start, alone, stop=stop, pool=pool).point[IMAGE]


def _fit(
    problem: BlindProblem,
    start: Point,
    stop: Stop,
    recipe: Recipe,
    rng: np.random.Generator,
    pool: Map,
) -> Solution:
    """The kernel fits its own weighting of the data, so the objective may rise."""
    # Where a few patches hold all the edges, a small batch is far off, and the kernel diverges.
    batch = _FIELD_BATCH if recipe.rotation else _BATCH
    batch = min(1, batch * max(1, _EVEN_EDGES / problem.reweigh(start)) ** 2)
    both = methods(batch, recipe.inertia)
    return solve_compiled(problem.compiled, start, both, stop=stop, seed=rng, pool=pool)


def _usable_pixels(view: View, recipe: Recipe) -> Array:
    return np.where(view.clipped_pixels(), np.float32(recipe.clipped), 1) * view.weights


def _standardise(view: View, recipe: Recipe) -> Array:
    grey = view.grey(recipe.gamma)
    if recipe.flattening or recipe.levelling:
        # A filter commutes with the blur, and so, nearly, does a gain that changes slowly.
        broad = min(view.shape) * _BROAD
        shading = local_mean(grey, broad)
        detail = grey - shading
        contrast = local_mean(np.square(detail - local_mean(detail, 3)), broad)
        contrast = contrast / (contrast.mean() + 1e-20) + _LEAST_CONTRAST
        gain = np.exp(-recipe.levelling / 2 * np.log(contrast))  # faster than np.power
        grey = detail * gain + (1 - recipe.flattening) * shading
    return np.asarray((grey - grey.mean()) / (grey.std() + np.float32(1e-12)))


def _effort(view: View) -> float:
    return min(max(_SMALL / view.weights.size, 1), _MOST_EFFORT)


def _levels(view: View, recipe: Recipe, reduction: float) -> list[tuple[Array, Array]]:
    """Ever smaller copies, until they are that many times smaller or too little picture is left."""
    windows, weights, ratio = _standardise(view, recipe), _usable_pixels(view, recipe), recipe.ratio
    full, levels = windows.shape[1:], [(windows, weights)]
    reduction = min(reduction, min(full) / _COARSEST_SIDE)
    for depth in range(1, math.ceil(math.log(reduction, ratio)) + 1):
        shape = [int(side / ratio**depth) for side in full]
        windows = resample(windows, shape, 1 / ratio)
        weights = (
            np.ones_like(windows) if weights.min() == 1 else resample(weights, shape, 1 / ratio)
        )
        levels.append((windows, np.square(np.square(weights))))
    return levels


def _room(size: int, scale: float) -> int:
    return max(3, math.ceil(size * scale - 1e-9) | 1)


def _with_room(
    poses: Poses, zoom: float, scale: float, view: View, size: int, recipe: Recipe
) -> tuple[Poses, Array]:
    """The poses magnified for a level, centred and with room to grow, and their old centre."""
    kernel, room = poses.kernel, _room(size, scale)
    offset = kernels.middle(kernel, (room // 2 - 1) / zoom)
    offset = offset.round() if zoom == 1 else offset  # a part of a pixel would blur it
    first, last = kernels.extent(kernel)
    reach = max(*(offset - first), *(last - offset))
    side = min(room, 2 * math.ceil(zoom * reach + recipe.growth) + 1)
    spacing = recipe.rotation / float(np.hypot(*scale * view.whole / 2))
    return poses.magnify(zoom, side, offset, spacing), offset
