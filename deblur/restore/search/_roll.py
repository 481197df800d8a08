"""Looking for a camera's roll, once the search for one kernel is over."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from deblur._typing import Array
from deblur.optim import History
from deblur.restore.imaging import Map, kernels
from deblur.restore.search._evidence import Evidence, Trials
from deblur.restore.search._fitted import recipe
from deblur.restore.search._judge import case_for_roll
from deblur.restore.search._poses import Poses
from deblur.restore.search._proposals import Proposal
from deblur.restore.search._pyramid import Estimate, descend, refine
from deblur.restore.search._scales import GLANCE, WHOLE, Scales
from deblur.restore.search._turning import poses_for
from deblur.restore.survey import View

_LEAST_SIDE = 200  # pixels: a smaller picture has too little for so many kernels
_PROBE, _FREED = 45_000, 170_000  # pixels in a view: for the quick test, and to free the poses
_WINDOW, _LONGEST = 0.46, 0.085  # of the shorter side: a window, and the longest kernel in one
_WIDTHS = 0.7, 0.3  # pixels: of a window's kernel, and of the poses'
_HINT, _LEAST_SWEEPS = 0.2, (1.0, 0.8)  # pixels of sweep: in the quick test, and of each path
_HINTED_SHARES = 0.05, 0.21  # and the first, of the kernel's spread, at no confidence and at full
_MOST_DISCORD = -1.15  # the path then explains over two thirds of a usual window's kernel
_LEAST_STABILITY = 0.5  # poses that stray further from their first path have found something else
_RATIO = 2.0


class Roll(NamedTuple):
    poses: Poses
    zoom: float
    history: History
    case: Evidence


def may_roll(scales: Scales, single: Proposal, confidence: float, seed: int, each: Map) -> bool:
    """A quick test: whether one kernel spreads over several angles when it is free to.

    A long kernel always does a little, and one that the judge trusts is harder to beat.
    """
    if min(scales.survey.shape) * scales.finest < _LEAST_SIDE:
        return False
    view = scales.entire(_PROBE)
    start, room = Poses.of(single.kernel), scales.room(view.zoom, 1.2)
    poses, _ = refine(view, start, single.zoom, room, recipe("roll"), seed, each)
    share = float(np.interp(confidence, (0, 1), _HINTED_SHARES))
    return poses.sweep(view.whole) >= max(_HINT, share * kernels.spread(poses.kernel))


def find_roll(
    scales: Scales, seed: int, each: Map, progress: Callable[[float], object]
) -> Roll | None:
    """Poses, with their case for the judge. None if no path fits, or it hardly rolls.

    Free poses move too slowly from one angle to another, and gather haze. So they start on the
    path that best explains some windows' own kernels, and are put back on a path once.
    """
    view = scales.entire(GLANCE)
    seen, places = _in_windows(view, scales.room(view.zoom), seed, each, progress)
    poses, discord = poses_for(seen, places, _WIDTHS[0], seed)
    if discord > _MOST_DISCORD or poses.sweep(view.whole) < _LEAST_SWEEPS[0]:
        return None
    progress(0.4)
    first, closer = poses.around(view.whole), scales.entire(_FREED)
    zoom, room = closer.zoom, scales.room(closer.zoom)
    poses, _ = refine(closer, poses, view.zoom, room, recipe("roll"), seed, each)
    places = places * (zoom / view.zoom)
    poses, _ = poses_for(poses.centred().at(places), places, _WIDTHS[1], seed)
    if poses.sweep(view.whole) < _LEAST_SWEEPS[1]:
        return None
    progress(1.5)
    closer = scales.entire(WHOLE)
    poses, history = _refined(scales, closer, poses, zoom, seed, each)
    progress(2)
    last = (kernels.magnify(each, view.zoom / closer.zoom) for each in poses.around(closer.whole))
    stability = float(np.mean(list(map(kernels.likeness, first, last))))
    if stability < _LEAST_STABILITY:
        return None
    case = case_for_roll(Trials(closer, each), poses.centred())
    return Roll(poses, closer.zoom, history, case | {"stability": stability, "discord": discord})


def finest(scales: Scales, roll: Roll, seed: int, each: Map) -> Roll:
    """At the finest scale that is worth having. That is dear, so only an accepted roll gets it."""
    whole = roll.zoom * np.array(scales.survey.shape)
    start, length = roll.zoom, kernels.length(roll.poses.around(whole).max(0))
    for zoom in scales.ladder(start, length, _RATIO):
        if zoom > roll.zoom:
            view = scales.study(zoom, length * zoom / start, WHOLE)
            poses, history = _refined(scales, view, roll.poses, roll.zoom, seed, each)
            roll = roll._replace(poses=poses, zoom=zoom, history=history)
    return roll


def _refined(
    scales: Scales, view: View, poses: Poses, zoom: float, seed: int, each: Map
) -> Estimate:
    return refine(view, poses, zoom, scales.room(view.zoom, 1.2), recipe("refine_roll"), seed, each)


def _in_windows(
    view: View, room: int, seed: int, each: Map, progress: Callable[[float], object]
) -> tuple[Array, Array]:
    """The kernels of nine windows that overlap, each centred, and their places."""
    side = int(_WINDOW * min(view.shape))
    tops, lefts = (np.linspace(0, length - side, 3, dtype=int) for length in view.shape)
    corners = np.array(list(product(tops, lefts)))
    size = min(room, int(_LONGEST * min(view.shape)) | 1)

    def kernel_at(corner: Array) -> Array:
        box = np.s_[..., corner[0] : corner[0] + side, corner[1] : corner[1] + side]
        window = view._replace(planes=view.planes[box], visible=view.visible[box])
        kernel = descend(window, size, recipe("window"), seed, map).poses.kernel
        progress(0.4)
        return kernels.magnify(kernel, 1, size + 4, kernels.centroid(kernel))

    return np.stack(list(each(kernel_at, corners))), view.places + corners + side / 2
