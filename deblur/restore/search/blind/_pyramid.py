"""Solving the blind problem: from coarse to fine for a candidate, and at one scale to refine it."""

import math
from typing import NamedTuple

import numpy as np

from deblur._native import native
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
from deblur.restore.imaging import Map, kernels, local_mean, resample
from deblur.restore.search.blind._poses import Poses
from deblur.restore.search.blind._problem import IMAGE, KERNEL, BlindProblem
from deblur.restore.search.blind._recipe import Recipe
from deblur.restore.search.blind._rotating import posed
from deblur.restore.search.blind._weights import weights_for
from deblur.restore.survey import View

_COARSEST_KERNEL, _COARSEST_SIDE, _FIRST_ROOM = 2.5, 36, 9  # pixels
_COARSE_EFFORT = 0.62  # the steps grow by this power of a level's reduction
_WARMING_STEPS, _CHECK = 6, 2  # and the steps between two points of a history
_SMALL, _MOST_EFFORT = 60_000, 2.5  # fewer pixels converge more slowly, and their steps are cheap
_BROAD, _LEAST_CONTRAST = 0.11, 0.05
_FIELD_BATCH = 0.35  # patches that differ in their kernels say less about each other
_BATCH, _EVEN_EDGES = 0.15, 0.4  # shares of the patches: sampled, and informative as a rule


class Estimate(NamedTuple):
    """Poses, and the history of the last pass over them."""

    poses: Poses
    history: History


def methods(batch: float, inertia: float) -> list[Method["native.Blind"]]:
    """STiBPALM-SARAH, for the image and for the kernel."""
    return [
        Method(Metric(), Full(), Inertia.momentum(0.66, 0.32)),
        Method(Metric(), SARAH(batch, 3, loopless=False), Inertia(centre=(inertia, 0.1))),
    ]


def descend(view: View, size: int, recipe: Recipe, seed: int, each: Map) -> Estimate:
    """Grow a kernel of at most `size` from nothing."""
    levels = _levels(view, recipe, size / _COARSEST_KERNEL)
    taps = np.array([0.3, 0.4, 0.3], np.float32)
    side = min(_room(size, recipe.ratio ** (1 - len(levels))), _FIRST_ROOM)
    return _climb(
        view, levels, Poses.of(kernels.resize(np.outer(taps, taps), side)), size, recipe, seed, each
    )


def refine(
    view: View,
    start: Poses,
    zoom: float,
    size: int,
    recipe: Recipe,
    seed: int,
    each: Map,
    reduction: float = 1,
    *,
    scored: bool = False,
) -> Estimate:
    """Improve poses of the scale `zoom`, from an image that is started afresh.

    With a `reduction`, the work begins that many times smaller, where more can still change.
    Unless it is `scored`, the history has no objective.
    """
    levels = _levels(view, recipe, reduction)
    scale = recipe.ratio ** (1 - len(levels))
    start, _ = _with_room(start.centred(), scale * view.zoom / zoom, scale, view, size, recipe)
    return _climb(view, levels, start, size, recipe, seed, each, warm=True, scored=scored)


def _climb(
    view: View,
    levels: list[tuple[Array, Array]],
    poses: Poses,
    size: int,
    recipe: Recipe,
    seed: int,
    each: Map,
    *,
    warm: bool = False,
    scored: bool = False,
) -> Estimate:
    """From the coarsest level, which the poses are for, to the view's own."""
    rng, steps = np.random.default_rng(seed), recipe.steps * _effort(view)
    images: Array | None = None
    offset: Array = np.zeros(2)
    for depth, (observed, usable) in reversed(list(enumerate(levels))):
        scale = recipe.ratio**-depth
        if images is not None:
            poses, offset = _with_room(poses, recipe.ratio, scale, view, size, recipe)
        weights = weights_for(recipe, observed, poses.around(scale * view.whole), scale)
        problem, block = posed(observed, usable, poses, scale * view.places, weights)
        if images is not None:
            shape = [length + problem.size - 1 for length in observed.shape[1:]]
            images = resample(images, shape, recipe.ratio, -offset)
        else:
            images = problem.first_images()
            images = settled(problem, (images, block), _WARMING_STEPS, each) if warm else images
        count = int(steps / max(scale, 0.2) ** _COARSE_EFFORT)
        stop = Stop(count, check_every=_CHECK if scored else count, scored=scored)
        found = _fit(problem, (images, block), stop, recipe, rng, each)
        images, faint, island = (
            found.point[IMAGE],
            recipe.faint / scale**0.11,
            recipe.island / scale**0.4,
        )
        poses = poses._replace(weights=found.point[KERNEL].reshape(poses.weights.shape))
        poses = poses.pruned(faint, island)
    return Estimate(poses, found.history)


def settled(problem: BlindProblem, start: Point, steps: int, each: Map) -> Array:
    """The images after some steps of their own."""
    stop = Stop(steps, check_every=steps, scored=False)
    alone = [methods(1, 0)[IMAGE], None]
    return solve_compiled(problem.compiled, start, alone, stop=stop, each=each).point[IMAGE]


def _fit(
    problem: BlindProblem,
    start: Point,
    stop: Stop,
    recipe: Recipe,
    rng: np.random.Generator,
    each: Map,
) -> Solution:
    """The kernel fits its own weighting of the data, so the objective may rise."""
    # Where a few patches hold all the edges, a small batch is far off, and the kernel diverges.
    batch = _FIELD_BATCH if recipe.rotation else _BATCH
    batch = min(1, batch * max(1, _EVEN_EDGES / problem.reweigh(start)) ** 2)
    both = methods(batch, recipe.inertia)
    return solve_compiled(problem.compiled, start, both, stop=stop, seed=rng, each=each)


def _usable(view: View, recipe: Recipe) -> Array:
    return np.where(view.clipped(), np.float32(recipe.clipped), 1) * view.visible


def _standardised(view: View, recipe: Recipe) -> Array:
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
    return min(max(_SMALL / view.visible.size, 1), _MOST_EFFORT)


def _levels(view: View, recipe: Recipe, reduction: float) -> list[tuple[Array, Array]]:
    """Ever smaller copies, until they are that many times smaller or too little picture is left."""
    windows, usable, ratio = _standardised(view, recipe), _usable(view, recipe), recipe.ratio
    full, levels = windows.shape[1:], [(windows, usable)]
    reduction = min(reduction, min(full) / _COARSEST_SIDE)
    for depth in range(1, math.ceil(math.log(reduction, ratio)) + 1):
        shape = [int(side / ratio**depth) for side in full]
        windows = resample(windows, shape, 1 / ratio)
        usable = np.ones_like(windows) if usable.min() == 1 else resample(usable, shape, 1 / ratio)
        levels.append((windows, np.square(np.square(usable))))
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
    return poses.magnified(zoom, side, offset, spacing), offset
