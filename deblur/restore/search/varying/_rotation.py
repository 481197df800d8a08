"""A camera that also rotated about its axis, so that every place has a kernel of its own."""

from itertools import product
from typing import NamedTuple

import numpy as np

from deblur._typing import Array
from deblur.restore.imaging import kernels
from deblur.restore.search._context import Context
from deblur.restore.search._scales import WHOLE
from deblur.restore.search.blind import descend, recipe, refine
from deblur.restore.search.generators import Candidate, Source
from deblur.restore.search.varying._projections import poses_for
from deblur.restore.survey import View

_LEAST_SIDE = 200  # pixels: a smaller picture has too little for so many kernels
_PROBE, _WINDOWS, _FREED = 45_000, 100_000, 170_000  # pixels in each step's view
_WINDOW, _LONGEST = 0.46, 0.085  # of the shorter side: a window, and the longest kernel in one
_WIDTHS = 0.7, 0.3  # pixels: of a window's kernel, and of the poses'
_RATIO = 2.0


class Rotation(NamedTuple):
    candidate: Candidate
    start: Candidate  # the trajectory that the windows showed
    discord: float  # the log share of a usual window's kernel that it leaves unexplained


def probed_sweep(context: Context, single: Candidate) -> float:
    """How far one kernel spreads over angles when it is free to, as a share of its own spread."""
    scales = context.scales
    if min(scales.survey.shape) * scales.finest < _LEAST_SIDE:
        return 0.0
    view = scales.entire(_PROBE)
    poses = _refined(context, single, view, "rotation").poses
    return poses.sweep(view.whole) / (kernels.spread(poses.kernel) + 1.5)


def rotation_in(context: Context) -> Rotation:
    """Free poses move too slowly from one angle to another, and gather haze. So they start on the
    trajectory that best explains some windows' own kernels, and are put back on one once.
    """
    scales, seed = context.scales, context.seed
    view = scales.entire(_WINDOWS)
    seen, places = _in_windows(context, view)
    poses, discord = poses_for(seen, places, _WIDTHS[0], seed)
    start = Candidate(Source.ROTATION, poses, view.zoom)
    freed = _refined(context, start, scales.entire(_FREED), "rotation")
    places = places * (freed.zoom / view.zoom)
    poses, _ = poses_for(freed.poses.centred().at(places), places, _WIDTHS[1], seed)
    found = _refined(context, freed._replace(poses=poses), scales.entire(WHOLE), "refine_rotation")
    return Rotation(found._replace(poses=found.poses.centred()), start, discord)


def at_finest(context: Context, found: Candidate) -> Candidate:
    """At the finest scale that is worth having. That is dear, so only the chosen one gets it."""
    scales, start = context.scales, found.zoom
    length = kernels.length(found.poses.around(start * np.array(scales.survey.shape)).max(0))
    for zoom in scales.ladder(start, length, _RATIO):
        if zoom > found.zoom:
            view = scales.study(zoom, length * zoom / start, WHOLE)
            found = _refined(context, found, view, "refine_rotation")
    return found


def _refined(context: Context, start: Candidate, view: View, name: str) -> Candidate:
    given = start.zoom, context.scales.room(view.zoom, 1.2), recipe(name)
    poses, history = refine(
        view, start.poses, *given, context.seed, context.each, scored=name != "rotation"
    )
    context.progress(view.visible.size / 150_000)
    return Candidate(Source.ROTATION, poses, view.zoom, history)


def _in_windows(context: Context, view: View) -> tuple[Array, Array]:
    """The kernels of nine windows that overlap, each centred, and their places."""
    side = int(_WINDOW * min(view.shape))
    tops, lefts = (np.linspace(0, length - side, 3, dtype=int) for length in view.shape)
    corners = np.array(list(product(tops, lefts)))
    size = min(context.scales.room(view.zoom), int(_LONGEST * min(view.shape)) | 1)

    def kernel_at(corner: Array) -> Array:
        box = np.s_[..., corner[0] : corner[0] + side, corner[1] : corner[1] + side]
        window = view._replace(planes=view.planes[box], visible=view.visible[box])
        kernel = descend(window, size, recipe("window"), context.seed, map).poses.kernel
        context.progress(0.3)
        return kernels.magnify(kernel, 1, size + 4, kernels.centroid(kernel))

    return np.stack(list(context.each(kernel_at, corners))), view.places + corners + side / 2
