"""A camera that also rotated about its axis, so that every place has a kernel of its own."""

from dataclasses import replace
from itertools import product

import numpy as np

from deblur._typing import Array
from deblur.restore.arrays import kernels
from deblur.restore.estimate._search import WHOLE, Search
from deblur.restore.estimate.blind import grow_kernel, recipe, refine
from deblur.restore.estimate.varying._projections import poses_for
from deblur.restore.measure import View
from deblur.restore.model import BlurEstimate, Source

_LEAST_SIDE = 200  # pixels: a smaller picture has too little for so many kernels
_PROBE, _WINDOWS, _FREED = 45_000, 100_000, 170_000  # pixels in each step's view
_WINDOW, _LONGEST = 0.46, 0.085  # of the shorter side: a window, and the longest kernel in one
_WIDTHS = 0.7, 0.3  # pixels: of a window's kernel, and of the poses'
_RATIO = 2.0


class Rotation(Source):
    name, tries_responses = "rotation", False


def probe_sweep(search: Search, single: BlurEstimate) -> float:
    """How far one kernel spreads over angles when it is free to, as a share of its own spread."""
    if min(search.survey.shape) * search.finest < _LEAST_SIDE:
        return 0.0
    view = search.entire(_PROBE)
    poses = _refine(search, single, view, "rotation").poses
    return poses.sweep(view.whole) / (kernels.spread(poses.kernel) + 1.5)


def estimate_rotation(search: Search, score: float) -> BlurEstimate:
    """Free poses move too slowly from one angle to another, and gather haze. So they start on the
    trajectory that best explains some windows' own kernels, and are put back on one once.

    That trajectory counts as a start with this `score`.
    """
    view, seed = search.entire(_WINDOWS), search.options.seed
    seen, places = _in_windows(search, view)
    poses, disagreement = poses_for(seen, places, _WIDTHS[0], seed)
    start = BlurEstimate(
        poses, view.zoom, Rotation(), window_disagreement=disagreement, score=score
    )
    freed = _refine(search, start, search.entire(_FREED), "rotation")
    places = places * (freed.zoom / view.zoom)
    poses, _ = poses_for(freed.poses.centre().at(places), places, _WIDTHS[1], seed)
    found = _refine(search, replace(freed, poses=poses), search.entire(WHOLE), "refine_rotation")
    return replace(found, poses=found.poses.centre(), start=start)


def refine_rotation(search: Search, found: BlurEstimate) -> BlurEstimate:
    """At the finest scale that is worth having. That is dear, so only the chosen one gets it."""
    start = found.zoom
    length = kernels.length(found.poses.around(start * np.array(search.survey.shape)).max(0))
    for zoom in search.ladder(start, length, _RATIO):
        if zoom > found.zoom:
            view = search.study(zoom, length * zoom / start, WHOLE)
            found = _refine(search, found, view, "refine_rotation")
    return found


def _refine(search: Search, start: BlurEstimate, view: View, name: str) -> BlurEstimate:
    given = start.zoom, search.room(view.zoom, 1.2), recipe(name)
    poses, history = refine(
        view, start.poses, *given, search.options.seed, search.pool, scored=name != "rotation"
    )
    search.progress(view.weights.size / 150_000)
    return replace(start, poses=poses, zoom=view.zoom, history=history)


def _in_windows(search: Search, view: View) -> tuple[Array, Array]:
    """The kernels of nine windows that overlap, each centred, and their places."""
    side = int(_WINDOW * min(view.shape))
    tops, lefts = (np.linspace(0, length - side, 3, dtype=int) for length in view.shape)
    corners = np.array(list(product(tops, lefts)))
    size = min(search.room(view.zoom), int(_LONGEST * min(view.shape)) | 1)

    def kernel_at(corner: Array) -> Array:
        box = np.s_[..., corner[0] : corner[0] + side, corner[1] : corner[1] + side]
        window = view._replace(planes=view.planes[box], weights=view.weights[box])
        kernel = grow_kernel(window, size, recipe("window"), search.options.seed, map)
        search.progress(0.3)
        return kernels.magnify(kernel, 1, size + 4, kernels.centroid(kernel))

    return np.stack(list(search.pool(kernel_at, corners))), view.places + corners + side / 2
